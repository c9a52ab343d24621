//! The actor of one connection, at either end. It has no facets, since it passes whole patches on.

use std::collections::VecDeque;
use std::mem;
use std::time::Duration;

use mio::Interest;
use tungstenite::Message;
use tungstenite::protocol::frame::coding::CloseCode;

use super::opening::{Opening, Progress};
use super::protocol::BrokerClosed;
use super::side::Side;
use super::socket::{Closing, Heard, Socket};
use super::wire::{self, Allowance, Frame};
use crate::actor::{Action, Actor, Behaviour, Body, Context, Failure};
use crate::event::Event;
use crate::reactor::{Wait, WaitId};
use crate::set::{AssertionSet, Patch};
use crate::trace::remote::{self, BROKER_LINK};
use crate::trace::{self, Level};
use crate::value::{Id, ToValue, Value};

/// How much one turn reads, so that a fast peer does not crowd out the rest.
const READ_BYTES: usize = 16 << 10;
/// What a frame counts for besides its text.
const FRAME_COST: usize = 32;
/// The peer is pinged this often within the time that it may be silent.
const PINGS: u32 = 3;

#[derive(Default)]
enum Stage {
    Opening(Opening),
    Open(Socket),
    Closing(Closing),
    #[default]
    Over,
}

/// What has come from the socket. In a trace each has a turn of its own, which names its cause.
enum News {
    Frame(Frame),
    End(String),
}

struct Waits {
    socket: Wait,
    flush: Wait,
    tick: Wait,
}

pub(super) struct Link {
    id: Id,
    stage: Stage,
    side: Side,
    allowance: Allowance,
    /// Asserted while the connection is open.
    status: Value,
    patience: Duration,
    silent_ticks: u32,
    is_flush_due: bool,
    news: VecDeque<News>,
    waits: Option<Waits>,
}

impl Link {
    #[track_caller]
    pub(super) fn actor(
        id: Id,
        opening: Opening,
        side: Side,
        status: impl ToValue,
        patience: Duration,
    ) -> Actor {
        let is_server = matches!(side, Side::Server(..));
        let link = Link {
            id,
            stage: Stage::Opening(opening),
            side,
            allowance: if is_server { Allowance::for_a_peer() } else { Allowance::unlimited() },
            status: status.to_value(),
            patience,
            silent_ticks: 0,
            is_flush_due: false,
            news: VecDeque::new(),
            waits: None,
        };
        Actor::with_body(Body::Leaf(Box::new(link)))
            .named(Value::record(BROKER_LINK, [id.to_value()]))
    }

    fn wait(&self, label: &str, delay: Option<Duration>, cx: &mut Context) -> Wait {
        let deadline = delay.map(|delay| cx.reactor.now().saturating_add(delay));
        cx.reactor.wait(cx.member, Value::record(label, [self.id.to_value()]), deadline)
    }

    fn next_tick(&self, cx: &mut Context) -> Wait {
        self.wait("timer", Some(self.patience / PINGS), cx)
    }

    fn watch(&mut self, mut opening: Opening, cx: &Context) -> Result<(), String> {
        let (stream, both) = (opening.stream(), Interest::READABLE | Interest::WRITABLE);
        let _ = stream.set_nodelay(true);
        let token = self.waits.as_ref().ok_or("it has not started")?.socket.id().token();
        cx.reactor.registry().register(stream, token, both).map_err(|error| error.to_string())?;
        self.stage = Stage::Opening(opening);
        Ok(())
    }

    /// Does what the socket has become ready for.
    fn serve(&mut self, wait: WaitId, cx: &mut Context) -> Result<(), String> {
        match mem::take(&mut self.stage) {
            Stage::Opening(opening) => match opening.advance()? {
                Progress::Waiting(opening) => self.stage = Stage::Opening(opening),
                Progress::Redialling(opening) => self.watch(opening, cx)?,
                Progress::Open(socket) => {
                    let own = self.side.interests().union(&AssertionSet::of(&self.status));
                    cx.act(Action::Patch(Patch::new(own, AssertionSet::new())));
                    (self.stage, self.silent_ticks) = (Stage::Open(Socket(socket)), 0);
                    // The first frames may have come with the handshake.
                    cx.reactor.wake_again(wait);
                }
                Progress::Answered(stream, unsent, reason) => {
                    if let Some(reason) = reason {
                        self.announce_end(reason, cx);
                    }
                    self.linger(Some(Closing { stream, unsent: Some(unsent) }), cx);
                }
            },
            Stage::Open(mut socket) => {
                let outcome = self.read(&mut socket, wait, cx).and_then(|()| socket.flush());
                self.stage = Stage::Open(socket);
                outcome?;
            }
            Stage::Closing(closing) => self.linger(Some(closing), cx),
            Stage::Over => {}
        }
        Ok(())
    }

    fn read(&mut self, socket: &mut Socket, wait: WaitId, cx: &Context) -> Result<(), String> {
        let mut cost = 0;
        while cost < READ_BYTES {
            let Some(heard) = socket.read()? else { return Ok(()) };
            (self.silent_ticks, cost) = (0, cost + FRAME_COST);
            if let Heard::Text(text) = heard {
                cost += text.len();
                let frame = wire::read(&text, &mut self.allowance);
                let frame = frame.map_err(|why| format!("a frame cannot be read: {why}"))?;
                self.news.push_back(News::Frame(frame));
            }
        }
        cx.reactor.wake_again(wait);
        Ok(())
    }

    fn tick(&mut self, cx: &mut Context) -> Result<(), String> {
        self.silent_ticks += 1;
        let (is_out_of_time, patience) = (self.silent_ticks > PINGS, self.patience);
        match &mut self.stage {
            Stage::Open(_) if is_out_of_time => Err(format!("no answer to pings for {patience:?}")),
            Stage::Open(socket) => {
                socket.write(Message::Ping(Default::default())).and_then(|()| socket.flush())
            }
            Stage::Opening(_) if is_out_of_time => Err(format!("no handshake within {patience:?}")),
            Stage::Closing(_) if is_out_of_time => {
                self.linger(None, cx);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Untraced, it takes all at once. The actions are the same, and in the same order.
    fn take_news(&mut self, cx: &mut Context) {
        while let Some(news) = self.news.pop_front() {
            let action = match news {
                News::Frame(frame) => self.side.inward(frame.event),
                News::End(reason) => Err(reason),
            };
            match action {
                Ok(Action::Patch(patch)) if patch.is_empty() => {}
                Ok(action) => cx.act(action),
                Err(reason) => self.end(reason, cx),
            }
            if cx.journal.is_some() {
                return;
            }
        }
    }

    fn announce_end(&self, reason: String, cx: &mut Context) {
        cx.act(Action::Send(BrokerClosed { id: self.id, reason }.to_value()));
    }

    fn end(&mut self, reason: String, cx: &mut Context) {
        self.news.clear();
        if let Side::Server(held) = &mut self.side {
            held.release();
        }
        let closing = match mem::take(&mut self.stage) {
            Stage::Open(socket) => Some(socket.close(CloseCode::Policy, &reason)),
            _ => None,
        };
        self.announce_end(reason, cx);
        cx.act(Action::Patch(Patch::retract(Value::WILDCARD)));
        self.silent_ticks = PINGS - 1;
        self.linger(closing, cx);
    }

    fn linger(&mut self, mut closing: Option<Closing>, cx: &mut Context) {
        closing.take_if(|closing| closing.is_over());
        self.stage = closing.map_or(Stage::Over, Stage::Closing);
        if matches!(self.stage, Stage::Over) {
            cx.act(Action::Quit);
        }
    }
}

impl Behaviour for Link {
    fn boot(&mut self, _: &AssertionSet, cx: &mut Context) -> Result<(), Failure> {
        let (socket, flush) = (self.wait("socket", None, cx), self.wait("socket", None, cx));
        self.waits = Some(Waits { socket, flush, tick: self.next_tick(cx) });
        if let Stage::Opening(opening) = mem::take(&mut self.stage)
            && let Err(reason) = self.watch(opening, cx)
        {
            self.end(reason, cx);
        }
        Ok(())
    }

    /// What is written waits until the ground next polls, so that a burst is one system call.
    fn event(&mut self, event: &Event, cx: &mut Context) -> Result<(), Failure> {
        let (Stage::Open(socket), Some(waits)) = (&mut self.stage, &self.waits) else {
            return Ok(());
        };
        let Some(event) = self.side.outward(event) else { return Ok(()) };
        let written = wire::write(&event, cx.traced(|journal| journal.running_turn()).flatten());
        for why in written.omissions {
            trace::log(Level::Warn, || format!("left out of what is sent: {why}"));
        }
        let outcome = written.frames.into_iter().try_for_each(|it| socket.write(Message::text(it)));
        if !mem::replace(&mut self.is_flush_due, true) {
            cx.reactor.wake_again(waits.flush.id());
        }
        if let Err(reason) = outcome {
            self.end(reason, cx);
        }
        Ok(())
    }

    fn wake(&mut self, wait: WaitId, cx: &mut Context) -> Result<(), Failure> {
        let Some(waits) = &self.waits else { return Ok(()) };
        let (is_tick, is_untraced) = (wait == waits.tick.id(), cx.journal.is_none());
        let outcome = if !self.news.is_empty() {
            self.take_news(cx);
            Ok(())
        } else if is_tick {
            self.tick(cx)
        } else if wait == waits.socket.id() {
            self.serve(wait, cx)
        } else {
            self.is_flush_due = false;
            // A failure also wakes the socket, whose last frames are then read first.
            if let Stage::Open(socket) = &mut self.stage {
                let _ = socket.flush();
            }
            Ok(())
        };
        self.news.extend(outcome.err().map(News::End));
        if is_untraced {
            self.take_news(cx);
        }
        cx.wakes_again = !self.news.is_empty();
        if is_tick && !cx.wakes_again {
            let tick = self.next_tick(cx);
            self.waits = self.waits.take().map(|waits| Waits { tick, ..waits });
        }
        Ok(())
    }

    fn source(&self) -> Option<Value> {
        Some(match self.news.front()? {
            News::Frame(Frame { cause: Some(cause), .. }) => cause.to_value(),
            News::Frame(_) => Value::symbol(remote::LABEL),
            News::End(reason) => Value::record("disconnection", [reason.to_value()]),
        })
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        if let Stage::Open(socket) = mem::take(&mut self.stage) {
            socket.close(CloseCode::Away, "").is_over();
        }
    }
}
