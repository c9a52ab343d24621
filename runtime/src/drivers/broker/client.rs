//! The end that connects, and comes back.

use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;
use std::vec;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tungstenite::client::IntoClientRequest;
use tungstenite::handshake::client::Request;
use tungstenite::http::Uri;

use super::limits::PATIENCE;
use super::link::Link;
use super::opening::Opening;
use super::protocol::{BrokerClosed, BrokerConnected, BrokerDisconnected};
use super::side::{Outgoing, Side};
use crate::drivers::tcp::{NO_ADDRESS, Resolver};
use crate::facet::{Field, Turn};
use crate::pat;

const FIRST_DELAY: Duration = Duration::from_millis(100);
const LONGEST_DELAY: Duration = Duration::from_secs(5);

/// Why a text is not the URL of a server. It does not quote the text, which may hold a token.
#[derive(Debug, thiserror::Error)]
#[error("the broker's URL {0}")]
pub struct BadUrl(&'static str);

/// Connects the dataspace that it starts in to a [`Server`](super::Server). A dataspace can have one.
///
/// It tries again whenever it is not connected: after 100 ms, and then after twice as long each
/// time, up to 5 s. Once it is back, the server hears of all that is still asserted.
#[must_use = "a client does nothing until it is started"]
pub struct Client {
    url: Uri,
    /// As in a header.
    token: Option<String>,
    patience: Duration,
}

impl Client {
    /// One for `ws://HOST:PORT`. A path and a query may follow, and no trace shows the query.
    pub fn new(url: &str) -> Result<Client, BadUrl> {
        let url: Uri = url.parse().map_err(|_| BadUrl("is not of the form ws://HOST:PORT"))?;
        match (url.scheme_str(), url.authority()) {
            (Some("wss"), _) => Err(BadUrl("is wss://, which needs a tunnel that does the TLS")),
            (Some("ws"), Some(it)) if it.as_str().contains('@') => {
                Err(BadUrl("has a user's name; give a token instead"))
            }
            (Some("ws"), Some(_)) => Ok(Client { url, token: None, patience: PATIENCE }),
            _ => Err(BadUrl("must start with ws://")),
        }
    }

    /// Gives the server this token. It is no value, so no trace shows it.
    pub fn token(self, token: &str) -> Client {
        Client { token: Some(utf8_percent_encode(token, NON_ALPHANUMERIC).to_string()), ..self }
    }

    /// Gives up a server that has answered no ping for this long, in place of [`PATIENCE`].
    pub fn patience(self, patience: Duration) -> Client {
        Client { patience, ..self }
    }

    /// Spawns its actor, which keeps the ground running.
    #[track_caller]
    pub fn start(self, t: &mut Turn<'_>) {
        crate::drivers::start_once(t, "broker-client", move |t| {
            let url = self.shown_url();
            let (trouble, delay) = (t.field(None), t.field(FIRST_DELAY));
            t.on_asserted(pat!(BrokerConnected { ^url }), move |_, ()| trouble.set(None));
            let url = self.shown_url();
            t.assert_when(
                move || trouble.with(Option::is_some),
                move || BrokerDisconnected {
                    url: url.clone(),
                    reason: trouble.get().unwrap_or_default(),
                },
            );
            Rc::new(Dialler { client: self, resolver: Resolver::default(), trouble, delay })
                .attempt(t);
        });
    }

    fn address(&self) -> String {
        format!("{}:{}", self.url.host().unwrap_or_default(), self.url.port_u16().unwrap_or(80))
    }

    fn shown_url(&self) -> String {
        format!("ws://{}{}", self.address(), self.url.path().trim_end_matches('/'))
    }

    fn request(&self) -> Result<Box<Request>, tungstenite::Error> {
        let mut request = (&self.url).into_client_request()?;
        if let Some(token) = &self.token {
            request.headers_mut().insert("authorization", format!("Bearer {token}").parse()?);
        }
        Ok(Box::new(request))
    }
}

struct Dialler {
    client: Client,
    resolver: Resolver,
    /// Why the last connection or attempt ended, until the next succeeds.
    trouble: Field<Option<String>>,
    delay: Field<Duration>,
}

impl Dialler {
    fn attempt(self: Rc<Self>, t: &mut Turn<'_>) {
        let this = self.clone();
        self.resolver.look_up(t, self.client.address(), move |t, found| {
            let dialled = found.map_err(|error| error.to_string()).and_then(|it| this.dial(it));
            match dialled {
                Ok(opening) => this.clone().follow(t, opening),
                Err(reason) => this.clone().try_again(t, reason),
            }
        });
    }

    fn dial(&self, addresses: vec::IntoIter<SocketAddr>) -> Result<Opening, String> {
        let request = self.client.request().map_err(|error| error.to_string())?;
        Opening::dial(addresses, request, NO_ADDRESS.into())
    }

    fn follow(self: Rc<Self>, t: &mut Turn<'_>, opening: Opening) {
        let (id, began) = (t.fresh_id(), t.now());
        let (status, patience) =
            (BrokerConnected { url: self.client.shown_url() }, self.client.patience);
        t.react(|t| {
            t.stop_when_message(pat!(BrokerClosed { ^id, reason }), move |t, reason| {
                // A server that drops each connection at once must not be called ever faster.
                if self.trouble.with(Option::is_none) && t.now() - began > self.delay.get() {
                    self.delay.set(FIRST_DELAY);
                }
                self.clone().try_again(t, reason);
            });
        });
        t.start(Link::actor(id, opening, Side::Client(Outgoing::default()), status, patience));
    }

    fn try_again(self: Rc<Self>, t: &mut Turn<'_>, reason: String) {
        let delay = self.delay.get();
        self.trouble.set(Some(reason));
        self.delay.set(LONGEST_DELAY.min(delay * 2));
        t.after(delay, move |t| self.attempt(t));
    }
}
