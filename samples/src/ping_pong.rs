//! Unicast messages between two actors (thesis 10.2).

use syndicate_runtime::*;

const ANY: Value = Value::WILDCARD;

pub(crate) fn actors(count: i64) -> Vec<Actor> {
    let ping = |to: i64, n: Value| Value::record("ping", [to.to_value(), n]);
    let player = |name: &str, me: i64| {
        let answer = move |event: &Event| {
            let Event::Message(body) = event else { return Ok(vec![]) };
            let next = i64::from_value(&body.fields()[1]).filter(|n| *n != count);
            Ok(next.map(|n| Action::Send(ping(1 - me, (n + 1).to_value()))).into_iter().collect())
        };
        Actor::new(answer).named(name).initially(&AssertionSet::of(Observe(ping(me, ANY))))
    };
    vec![player("pong", 0), player("ping", 1).first([Action::Send(ping(0, 1.to_value()))])]
}
