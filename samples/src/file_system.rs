//! Files whose contents are asserted only while someone is interested (thesis figure 33).

use std::collections::BTreeMap;

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct File {
    name: String,
    content: Option<String>,
}

#[derive(Record)]
struct Save(String, String);

#[derive(Record)]
struct Delete(String);

pub(crate) fn main(t: &mut Turn) {
    t.spawn("file-system", |t| {
        let files = t.field(BTreeMap::<String, String>::new());
        t.during(pat!(Observe(File { name, .. })), move |t, name| {
            t.assert_with(move || File {
                content: files.with(|files| files.get(&name).cloned()),
                name: name.clone(),
            });
        });
        t.on_message(pat!(Save(name, content)), move |_, (name, content)| {
            files.update(|files| _ = files.insert(name, content));
        });
        t.on_message(pat!(Delete(name)), move |_, name| {
            files.update(|files| _ = files.remove(&name));
        });
    });
    t.spawn("reader", |t| {
        t.on_asserted(pat!(File { name: "novel.txt", content }), |_, content| match content {
            Some(text) => println!("novel.txt: {text}"),
            None => println!("novel.txt does not exist"),
        });
    });
    t.spawn("writer", |t| {
        t.stop_when_asserted(pat!(File { name: "novel.txt", .. }), |t, ()| {
            t.send(Save("novel.txt".into(), "Call me Ishmael.".into()));
            t.send(Save("shopping.txt".into(), "Harpoons".into()));
            t.send(Save("novel.txt".into(), "It was a dark and stormy night.".into()));
            t.send(Delete("novel.txt".into()));
        });
    });
}
