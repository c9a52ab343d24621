//! A search that follows the keys. To lose interest in a request cancels it (thesis figures 81 to 83).

use std::time::Duration;

use syndicate_runtime::prelude::*;

const RESPONSE_TIME: Duration = Duration::from_millis(500);

#[derive(Record)]
struct HttpRequest {
    id: Id,
    url: String,
    body: String,
}

#[derive(Record)]
struct SearchTerm(String);

#[derive(Record)]
struct SearchResults(String);

#[derive(Record)]
struct ShowSpinner;

/// A timer stands for the web.
fn request(t: &mut Turn, (id, url): (Id, String)) {
    println!("GET {url}");
    let (url, is_answered) = (t.field(url), t.field(false));
    t.after(RESPONSE_TIME, move |t| {
        is_answered.set(true);
        t.assert(HttpRequest { id, url: url.get(), body: format!("pages for {}", url.get()) });
    });
    t.on_stop(move |_| {
        if !is_answered.get() {
            println!("cancelled {}", url.get());
        }
    });
}

fn search(t: &mut Turn) {
    t.during(pat!(SearchTerm(term)), |t, term| {
        let (id, url) = (t.fresh_id(), format!("/search?q={term}"));
        t.during(pat!(HttpRequest { ^id, ^url, body }), |t, body| t.assert(SearchResults(body)));
    });
}

fn spinner(t: &mut Turn) {
    let (terms, results) =
        (t.query_count(pat!(SearchTerm(_))), t.query_count(pat!(SearchResults(_))));
    t.assert_when(move || terms.get() > 0 && results.get() == 0, || ShowSpinner);
}

fn screen(t: &mut Turn) {
    t.on_asserted(pat!(SearchResults(body)), |_, body| println!("showing {body}"));
    t.on_asserted(pat!(ShowSpinner {}), |_, ()| println!("spinner on"));
    t.on_retracted(pat!(ShowSpinner {}), |_, ()| println!("spinner off"));
}

pub(crate) fn main(t: &mut Turn) {
    t.spawn("web", |t| t.during_spawn(pat!(Observe(HttpRequest { id, url, .. })), request));
    t.spawn("search", search);
    t.spawn("spinner", spinner);
    t.spawn("screen", screen);
    t.spawn("search-field", |t| {
        let term = t.field("c");
        t.assert_with(move || SearchTerm(term.get().into()));
        t.after(RESPONSE_TIME / 4, move |_| term.set("ca"));
        t.after(RESPONSE_TIME / 2, move |_| term.set("cat"));
    });
}
