//! A server that adds one, and a client that asks it (thesis figure 50).

use syndicate_runtime::*;

const ANY: Value = Value::WILDCARD;

fn one_plus(n: impl ToValue, m: impl ToValue) -> Value {
    Value::record("one-plus", [n.to_value(), m.to_value()])
}

fn solver(n: i64) -> Actor {
    let withdrawn =
        |event: &Event| matches!(event, Event::Patch(patch) if !patch.removed().is_empty());
    Actor::new(move |event| Ok(withdrawn(event).then_some(Action::Quit).into_iter().collect()))
        .named(Value::record("solving", [n.to_value()]))
        .initially(&AssertionSet::of(Observe(Observe(one_plus(n, ANY)))))
        .first([Action::Patch(Patch::assert(one_plus(n, n + 1)))])
}

pub(crate) fn actors() -> Vec<Actor> {
    let server = Actor::new(|event| {
        let Event::Patch(patch) = event else { return Ok(vec![]) };
        let asked = patch
            .added()
            .project(&Projection::new(Observe(one_plus(ANY, ANY)).to_value()).capture(&[0, 0]))?;
        Ok(asked
            .iter()
            .filter_map(|row| i64::from_value(&row[0]))
            .map(|n| Action::Spawn(solver(n)))
            .collect())
    });
    let client = Actor::new(|event| {
        let Event::Patch(patch) = event else { return Ok(vec![]) };
        patch.added().only_member().inspect(|answer| println!("1 + 3 = {}", answer.fields()[1]));
        Ok(vec![Action::Quit])
    });
    vec![
        server
            .named("add1-server")
            .initially(&AssertionSet::of(Observe(Observe(one_plus(ANY, ANY))))),
        client.named("client-process").initially(&AssertionSet::of(Observe(one_plus(3, ANY)))),
    ]
}
