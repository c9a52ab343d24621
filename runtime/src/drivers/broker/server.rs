//! The end that listens.

use std::rc::Rc;
use std::time::Duration;

use mio::net::TcpStream;

use super::gate::Gate;
use super::holdings::{Holdings, Wildcards};
use super::limits::PATIENCE;
use super::link::Link;
use super::opening::Opening;
use super::protocol::{BrokerClosed, BrokerPeer, Shared};
use super::side::Side;
use super::wrapper::Wrapper;
use crate::actor::Failure;
use crate::drivers::tcp;
use crate::facet::Turn;
use crate::pat;
use crate::set::AssertionSet;
use crate::value::{Id, ToValue, Value};

/// Shares the dataspace that it starts in.
///
/// As the TCP driver does, it asserts [`TcpListening`](tcp::TcpListening) with its address, or
/// [`TcpListenFailed`](tcp::TcpListenFailed).
#[must_use = "a server does nothing until it is started"]
pub struct Server {
    address: String,
    gate: Gate,
    terms: Terms,
}

/// What holds for each connection.
struct Terms {
    template: Box<dyn Fn(Id) -> Value>,
    firewall: Option<Box<dyn Fn(Id) -> AssertionSet>>,
    patience: Duration,
    wildcards: Wildcards,
}

impl Default for Server {
    fn default() -> Server {
        Server::new()
    }
}

impl Server {
    /// One on loopback, at a port that the system picks, whose wrapper is [`Shared`](type@Shared).
    pub fn new() -> Server {
        let template = Box::new(|_| Shared(Value::WILDCARD).to_value());
        let terms =
            Terms { template, firewall: None, patience: PATIENCE, wildcards: Wildcards::default() };
        Server { address: "127.0.0.1:0".into(), gate: Gate::default(), terms }
    }

    /// Listens at this port, on loopback.
    pub fn port(self, port: u16) -> Server {
        self.address(&format!("127.0.0.1:{port}"))
    }

    /// Listens at `HOST:PORT`. Nothing is encrypted, so beyond loopback put TLS in front.
    pub fn address(self, address: &str) -> Server {
        Server { address: address.into(), ..self }
    }

    /// Takes only the clients that know this token. It is no value, so no trace shows it.
    pub fn token(mut self, token: &str) -> Server {
        self.gate.token = Some(token.into());
        self
    }

    /// Also takes browsers whose page is from this origin, such as `https://example.org`.
    pub fn allow_origin(mut self, origin: &str) -> Server {
        self.gate.origins.push(origin.into());
        self
    }

    /// Gives this HTML to whoever fetches `/`, with or without the token.
    pub fn page(mut self, html: &str) -> Server {
        self.gate.page = Some(html.into());
        self
    }

    /// Chooses what each connection's words are wrapped in: a record whose last field is a
    /// wildcard, as in `|id| Said(id, Value::WILDCARD)`. A connection also hears only what is in
    /// its wrapper. Any other value crashes the server.
    pub fn wrapper<V: ToValue>(mut self, template: impl Fn(Id) -> V + 'static) -> Server {
        self.terms.template = Box::new(move |id| template(id).to_value());
        self
    }

    /// Lets each connection say only what is in a set, without its wrapper. To observe `x`, it
    /// needs `Observe(x)`. The rest is dropped, as a trace shows.
    pub fn firewall(mut self, allowed: impl Fn(Id) -> AssertionSet + 'static) -> Server {
        self.terms.firewall = Some(Box::new(allowed));
        self
    }

    /// Drops a client that has answered no ping for this long, in place of [`PATIENCE`].
    pub fn patience(mut self, patience: Duration) -> Server {
        self.terms.patience = patience;
        self
    }

    /// Spawns its actor.
    #[track_caller]
    pub fn start(self, t: &mut Turn<'_>) {
        let (address, gate, terms) = (self.address, Rc::new(self.gate), self.terms);
        t.spawn("broker-server", move |t| {
            terms.wrapper(Id::new(0))?;
            tcp::listen_with(t, address, move |t, stream, peer| {
                let outcome = terms.admit(t, stream, peer.to_string(), gate.clone());
                t.check(outcome);
            })
        });
    }
}

impl Terms {
    fn wrapper(&self, id: Id) -> Result<Wrapper, Failure> {
        let template = (self.template)(id);
        let fault = "a wrapper must be a record whose last field is its only wildcard";
        Ok(Wrapper::like(&template).ok_or_else(|| format!("{fault}, and {template} is not"))?)
    }

    fn admit(
        &self,
        t: &mut Turn<'_>,
        stream: TcpStream,
        address: String,
        gate: Rc<Gate>,
    ) -> Result<(), Failure> {
        let id = t.fresh_id();
        let wrapper = self.wrapper(id)?;
        let status = BrokerPeer { id, address }.to_value();
        let allowed = self.firewall.as_ref().map(|allowed| {
            let own = AssertionSet::from_iter([status.clone(), any_closing_of(id)]);
            wrapper.inward(&allowed(id)).union(&own)
        });
        let opening = Opening::Listening(stream, Vec::new(), gate);
        let side = Side::Server(Holdings::new(wrapper, self.wildcards.clone()));
        let mut link = Link::actor(id, opening, side, status, self.patience);
        if let Some(allowed) = allowed {
            link.restrict(&allowed);
        }
        t.start(link);
        Ok(())
    }
}

/// The [`BrokerClosed`] of one connection, whatever its reason.
fn any_closing_of(id: Id) -> Value {
    pat!(BrokerClosed { ^id, .. }).to_value()
}
