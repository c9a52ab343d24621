//! Tells the turns of a run as ours. One of the crate's may take several events; ours take one each.

use std::vec;

use foldhash::HashMap;
use syndicate_runtime::Value;
use syndicate_runtime::trace::{Kind, Payload, Step};
use syndicate_tracer_format::header::{Header, Lack};

use super::actor::Actors;
use super::entry::{Action, Cause, Entry, Event, Item, Turn};
use super::router::{Interpreted, Router};
use super::run::Run;
use super::values::{Entity, Values};
use crate::read::collector::Collector;
use crate::read::import::chronicle::{Because, Chronicle, Source};

const LACKS: [Lack; 4] =
    [Lack::Discards, Lack::InitialAssertions, Lack::Nesting, Lack::TurnLengths];

/// What later turns may ask of one that has been told.
struct Past {
    actor: usize,
    /// Its last step, and the beginning of the part of it that set its timers.
    end: Option<Step>,
    timers: Because,
}

pub(in crate::read::import) struct Replay {
    entries: vec::IntoIter<Entry>,
    zero: u64,
    actors: Actors,
    router: Router,
    turns: HashMap<Value, Past>,
    /// The name of each task, and the turn that started it.
    tasks: HashMap<Value, (Option<Value>, Step)>,
}

/// The part of a turn that follows from one event.
#[derive(Default)]
struct Part {
    /// What sets it off, and its beginning once there is anything to tell.
    why: Because,
    begin: Option<Step>,
    /// Its actions, which are told after its end.
    outbox: Vec<Action>,
    /// If the event was for a dataspace: that, the event's author, and what it did.
    admitted: Option<(Entity, usize, Interpreted)>,
}

/// One turn as it is being told.
struct OpenTurn<'a> {
    run: &'a mut Replay,
    chronicle: &'a mut Chronicle,
    actor: usize,
    id: Value,
    /// The turn whose events it takes.
    sender: Option<Value>,
    part: Part,
    timers: Because,
}

impl Replay {
    pub(super) fn new(run: Run, values: Values, collector: &mut Collector) -> Replay {
        let entries = run.in_order(collector);
        let zero = entries.iter().map(|entry| entry.nanos).min().unwrap_or(0);
        let (actors, router) = (Actors::of(&entries), Router::new(&entries, values));
        let (turns, tasks) = Default::default();
        Replay { entries: entries.into_iter(), zero, actors, router, turns, tasks }
    }

    /// What woke an actor, and the step behind that.
    fn stimulus(&self, cause: &Cause) -> Option<(Value, Because)> {
        Some(match cause {
            Cause::Delay(turn, seconds) => {
                let why = self.turns.get(turn).map_or(Because::Unknown, |turn| turn.timers);
                (Value::record("timer", [seconds.clone()]), why)
            }
            Cause::Periodic(seconds) => (
                Value::record("timer", [Value::record("every", [seconds.clone()])]),
                Because::Unknown,
            ),
            Cause::External(what) => (Value::record("external", [what.clone()]), Because::Unknown),
            Cause::TaskEnd(task, how) => {
                let (name, step) = self.tasks.get(task).cloned().unzip();
                let name = name.flatten().unwrap_or_else(|| task.clone());
                (Value::record("task-ended", [name, how.clone()]), step.into())
            }
            _ => return None,
        })
    }

    /// A turn that fails is not written. So the first event that was never taken is likely to have set it off.
    fn exit(&mut self, number: usize, chronicle: &mut Chronicle) -> Step {
        if let Some(exit) = self.actors[number].exit {
            return exit;
        }
        let (actor, last_turn) = (&self.actors[number], self.actors[number].last_turn);
        let (why, crash) = match actor.crash() {
            None => (last_turn.into(), None),
            Some((crash, is_guess)) => {
                let letter = self.router.take_untaken(number).map(|mut letter| {
                    letter.enqueued = letter.enqueued.doubted();
                    chronicle.deliver(letter)
                });
                let cause = letter.or(last_turn.filter(|_| is_guess));
                (Because::from(cause).doubted(), Some(Box::new(crash)))
            }
        };
        let exit = chronicle.write(&actor.path, why, Kind::Exit(crash));
        *self.actors[number].exit.insert(exit)
    }

    fn turn(&mut self, actor: usize, Turn { id, cause, actions }: Turn, chronicle: &mut Chronicle) {
        let birth = self.actors[actor].ensure_spawned(chronicle);
        let stimulus = self.stimulus(&cause).filter(|_| birth.is_none());
        // Every timer is a task too, whose end tells nothing.
        let is_idle = actions.is_empty() && matches!(cause, Cause::TaskEnd(..));
        let sender = if let Cause::Turn(id) = &cause { Some(id.clone()) } else { None };
        let why = match (&cause, stimulus.filter(|_| !is_idle)) {
            (Cause::Cleanup, _) => self.exit(actor, chronicle).into(),
            (_, Some((source, why))) => {
                chronicle.write(&self.actors[actor].path, why, Kind::Stimulus(source)).into()
            }
            _ => birth.or_else(|| self.turns.get(sender.as_ref()?)?.end).into(),
        };
        let part = Part { why, ..Part::default() };
        let mut turn =
            OpenTurn { run: self, chronicle, actor, id, sender, part, timers: Because::Unknown };
        actions.into_iter().for_each(|action| turn.take(action));
        turn.finish();
    }
}

impl OpenTurn<'_> {
    fn write(&mut self, why: Because, kind: Kind) -> Step {
        self.chronicle.write(&self.run.actors[self.actor].path, why, kind)
    }

    fn begin(&mut self) -> Step {
        if let Some(begin) = self.part.begin {
            return begin;
        }
        let untraced = || Kind::Stimulus(Value::record("untraced", []));
        let why = self.part.why.step().unwrap_or_else(|| self.write(Because::Unknown, untraced()));
        let begin = self.write(why.into(), Kind::TurnBegin);
        *self.part.begin.insert(begin)
    }

    fn within_turn(&mut self, kind: Option<Kind>) {
        if let Some(kind) = kind {
            let begin = self.begin();
            self.write(begin.into(), kind);
        }
    }

    fn take(&mut self, action: Action) {
        let Replay { actors, router, .. } = &mut *self.run;
        match action {
            Action::Dequeue(target, event) => self.dequeue(target, event),
            Action::Enqueue(target, event)
                if let Some((dataspace, _, interpreted)) = &self.part.admitted
                    && router.observes(target, *dataspace) =>
            {
                router.pass_on(
                    ((self.id.clone(), target), event),
                    interpreted,
                    actors,
                    self.chronicle,
                )
            }
            Action::FacetStart(id, parent) => {
                let kind = actors[self.actor].start_facet(&id, parent.as_ref());
                self.within_turn(Some(kind));
            }
            Action::FacetStop(id) => {
                let kind = actors[self.actor].stop_facet(&id);
                self.within_turn(kind);
            }
            Action::TaskStart(task, name) => {
                let begin = self.begin();
                // A timer names only the turn, so with tasks in two parts of it the last is a guess.
                let is_guess =
                    self.timers.is_guess() || self.timers.step().is_some_and(|it| it != begin);
                self.timers = Because::new(begin, is_guess);
                self.run.tasks.insert(task, (name, begin));
            }
            Action::Enqueue(..) | Action::Spawn(_) => self.part.outbox.push(action),
        }
    }

    fn dequeue(&mut self, target: Entity, event: Event) {
        self.close_part();
        let Replay { actors, router, turns, .. } = &mut *self.run;
        let senders = self.sender.iter().chain([&self.id]);
        let route =
            senders.map(|turn| (turn.clone(), target)).find(|route| router.has_sent(route, &event));
        // What a failed turn has sent still arrives, in the name of the turn that cleans up after it.
        let route = route.or_else(|| {
            let (route, sender) =
                ((self.sender.clone()?, target), turns.get(self.sender.as_ref()?)?);
            let author = (sender.actor, Because::Probably(sender.end?));
            router.send((route.clone(), event.clone()), author, actors, self.chronicle);
            Some(route)
        });
        match route {
            Some(route) if router.is_for_a_dataspace(target, &event) => {
                let admitted = router.admit(&route, &event, actors, self.chronicle);
                self.part.why = admitted.as_ref().map(|(_, interpreted)| interpreted.step).into();
                self.part.admitted =
                    admitted.map(|(author, interpreted)| (target, author, interpreted));
            }
            Some(route) if let Some(letter) = router.take_letter(&route, &event) => {
                self.part.why = self.chronicle.deliver(letter).into();
                self.begin();
            }
            _ => {
                let source = Value::record("untraced", [event.described()]);
                self.part.why = self.write(Because::Unknown, Kind::Stimulus(source)).into();
            }
        }
    }

    fn close_part(&mut self) {
        let has_exited = self.run.actors[self.actor].exit.is_some();
        if !self.part.outbox.is_empty() && !has_exited {
            self.begin();
        }
        let Part { mut why, begin, outbox, admitted } = std::mem::take(&mut self.part);
        if let Some(begin) = begin {
            let end = self.write(begin.into(), Kind::TurnEnd);
            (why, self.run.actors[self.actor].last_turn) = (end.into(), Some(end));
        }
        for action in outbox {
            match action {
                Action::Enqueue(target, event) => {
                    let (Replay { actors, router, .. }, route) =
                        (&mut *self.run, (self.id.clone(), target));
                    router.send((route, event), (self.actor, why), actors, self.chronicle);
                }
                Action::Spawn(id) => self.spawn(&id, why),
                _ => {}
            }
        }
        admitted
            .into_iter()
            .for_each(|(_, author, _)| self.run.actors[author].leave_if_done(self.chronicle));
    }

    /// The request is interpreted just before the new actor's first turn.
    fn spawn(&mut self, id: &Value, why: Because) {
        let child = self.run.actors.number(id);
        let request = Payload::Spawn(self.run.actors[child].name.clone());
        let produced = self.write(why, Kind::Produced(request, None));
        let enqueued = self.write(produced.into(), Kind::Enqueued);
        let actors = &mut self.run.actors;
        actors[child].request = Some((actors[self.actor].path.clone(), enqueued));
        if !actors[child].has_turns {
            actors[child].ensure_spawned(self.chronicle);
        }
    }

    fn finish(mut self) {
        self.close_part();
        let actor = &self.run.actors[self.actor];
        let past =
            Past { actor: self.actor, end: actor.exit.or(actor.last_turn), timers: self.timers };
        self.run.turns.entry(self.id).or_insert(past);
    }
}

impl Source for Replay {
    fn is_empty(&self) -> bool {
        self.entries.len() == 0
    }

    fn header(&self) -> Header {
        Header::imported("the syndicate crate", &LACKS, Some(self.zero))
    }

    fn advance(&mut self, chronicle: &mut Chronicle) -> bool {
        let Some(Entry { nanos, actor, item }) = self.entries.next() else {
            self.actors.spawn_the_rest(chronicle);
            return false;
        };
        let actor = self.actors.number(&actor);
        chronicle.reach(nanos - self.zero);
        match item {
            Item::Start(_) => {}
            Item::Turn(turn) => self.turn(actor, turn, chronicle),
            Item::Stop(_) => {
                self.actors[actor].ensure_spawned(chronicle);
                self.exit(actor, chronicle);
                self.actors[actor].has_stopped = true;
                self.actors[actor].leave_if_done(chronicle);
            }
        }
        true
    }
}
