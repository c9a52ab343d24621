//! Greetings that cross a dataspace's boundary (thesis figure 54).

use syndicate_runtime::*;

const ANY: Value = Value::WILDCARD;

pub(crate) fn actors() -> Vec<Actor> {
    let greeting = |text: Value| Value::record("greeting", [text]);
    let actor = |name: &'static str, assertion: Value| {
        let print = move |event: &Event| {
            println!("{name} learns {event:?}");
            Ok(vec![])
        };
        Actor::new(print).named(name).first([Action::Patch(Patch::assert(assertion))])
    };
    let inner = [
        actor("D", Outbound(greeting("Hi from inner!".to_value())).to_value()),
        actor("E", Observe(Inbound(greeting(ANY))).to_value()),
    ];
    vec![
        actor("A", greeting("Hi from outer space!".to_value())),
        actor("B", Observe(greeting(ANY)).to_value()),
        Actor::dataspace(inner).named("C"),
    ]
}
