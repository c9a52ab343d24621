//! A server that spawns each worker twice (the first bug of thesis section 7.4.1).

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Batch(Vec<String>);

#[derive(Record)]
struct Printer(String);

pub(crate) fn main(t: &mut Turn, fixed: bool) {
    t.spawn("print-server", move |t| {
        t.on_message(pat!(Batch(pages)), move |t, pages| {
            let mut waiting = Vec::new();
            for page in pages {
                waiting.push(page);
                for page in waiting.clone() {
                    t.spawn(Printer(page.clone()), move |_| println!("printing {page}"));
                }
                // Without this, the next round uses the stale list again.
                if fixed {
                    waiting.clear();
                }
            }
        });
    });
    t.spawn("client", |t| t.send(Batch(vec!["cover".into(), "letter".into()])));
}
