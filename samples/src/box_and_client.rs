//! A cell, and a client that keeps raising its value (thesis figure 26).

use syndicate_runtime::*;

const ANY: Value = Value::WILDCARD;

pub(crate) fn actors() -> Vec<Actor> {
    let (state, set) =
        (|value| Value::record("box-state", [value]), |value| Value::record("set-box", [value]));
    let cell = Actor::new(move |event| {
        let Event::Message(request) = event else { return Ok(vec![]) };
        Ok(vec![Action::Patch(
            Patch::retract(state(ANY)).then(&Patch::assert(state(request.fields()[0].clone()))),
        )])
    });
    let client = Actor::new(move |event| {
        let Event::Patch(patch) = event else { return Ok(vec![]) };
        let value =
            patch.added().only_member().and_then(|state| i64::from_value(&state.fields()[0]));
        value.inspect(|value| println!("client: the box holds {value}"));
        Ok(value
            .filter(|value| *value < 5)
            .map(|value| Action::Send(set((value + 1).to_value())))
            .into_iter()
            .collect())
    });
    vec![
        cell.named("box")
            .initially(&[state(0.to_value()), Observe(set(ANY)).to_value()].into_iter().collect()),
        client.named("client").initially(&AssertionSet::of(Observe(state(ANY)))),
    ]
}
