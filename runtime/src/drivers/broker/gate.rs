//! Decides what a server answers to an HTTP request.

use std::net::IpAddr;

use percent_encoding::percent_decode_str;
use tungstenite::handshake::server::{Request, create_response, write_response};

#[derive(Default)]
pub(super) struct Gate {
    pub(super) token: Option<String>,
    pub(super) origins: Vec<String>,
    pub(super) page: Option<String>,
}

/// Each has the bytes to write.
pub(super) enum Answer {
    Upgrade(Vec<u8>),
    /// With the reason, unless it is only a browser that fetches something.
    Last(Vec<u8>, Option<String>),
}

fn response(status: &str, content_type: &str, body: &str) -> Vec<u8> {
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {content_type}; charset=utf-8\r\n\
         Content-Length: {}\r\nX-Frame-Options: DENY\r\nConnection: close\r\n\r\n",
        body.len()
    );
    (head + body).into()
}

pub(super) fn refusal(status: &str, reason: &str) -> Answer {
    Answer::Last(response(status, "text/plain", &format!("{reason}\n")), Some(reason.into()))
}

fn header<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    request.headers().get(name).map(|value| value.to_str().unwrap_or_default())
}

/// Takes as long wherever the two differ.
fn is_same_secret(given: &[u8], own: &[u8]) -> bool {
    let differences = given.iter().zip(own).fold(0, |all, (a, b)| all | (a ^ b));
    std::hint::black_box(differences) == 0 && given.len() == own.len()
}

impl Gate {
    pub(super) fn answer(&self, request: &Request) -> Answer {
        if header(request, "upgrade").is_none() {
            let fetched = match self.page.as_ref().filter(|_| request.uri().path() == "/") {
                Some(page) => response("200 OK", "text/html", page),
                None => response("404 Not Found", "text/plain", "connect with a WebSocket\n"),
            };
            return Answer::Last(fetched, None);
        }
        if !self.allows_origin(request) {
            return refusal("403 Forbidden", "pages of that origin are not allowed");
        }
        if !self.has_token(request) {
            return refusal("401 Unauthorized", "the token is missing or wrong");
        }
        let mut bytes = Vec::new();
        match create_response(request).and_then(|upgrade| write_response(&mut bytes, &upgrade)) {
            Ok(()) => Answer::Upgrade(bytes),
            Err(error) => refusal("400 Bad Request", &error.to_string()),
        }
    }

    /// Only browsers send an origin. A page of the server's own is trusted only under an address or
    /// `localhost`, since anybody can make another name lead here.
    fn allows_origin(&self, request: &Request) -> bool {
        let Some(origin) = header(request, "origin") else { return true };
        let host = header(request, "host").unwrap_or_default();
        let name = host.rsplit_once(':').filter(|_| !host.ends_with(']')).map_or(host, |it| it.0);
        let is_fixed =
            name == "localhost" || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        let is_listed = |it: &String| it.trim_end_matches('/').eq_ignore_ascii_case(origin);
        (is_fixed && origin.strip_prefix("http://") == Some(host))
            || self.origins.iter().any(is_listed)
    }

    /// A browser cannot set a header, so the token may be in the query.
    fn has_token(&self, request: &Request) -> bool {
        let Some(own) = &self.token else { return true };
        let bearer = header(request, "authorization").and_then(|it| it.strip_prefix("Bearer "));
        let query = request.uri().query().unwrap_or_default().split('&');
        let in_query = query.filter_map(|pair| pair.strip_prefix("token=")).take(1);
        let mut given = bearer.into_iter().chain(in_query).map(percent_decode_str);
        bearer.is_some_and(|it| is_same_secret(it.as_bytes(), own.as_bytes()))
            || given.any(|it| is_same_secret(&Vec::from_iter(it), own.as_bytes()))
    }
}
