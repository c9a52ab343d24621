//! Scripted actors: their JSON form, and how they act.

use serde::Deserialize;
use serde_json::Value as Json;
use syndicate_runtime::{Action, Actor, AssertionSet, Patch, ToValue, Value};

/// A value, read from its JSON form.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Json")]
pub(super) struct Pattern(pub(super) Value);

impl TryFrom<Json> for Pattern {
    type Error = String;

    fn try_from(json: Json) -> Result<Pattern, String> {
        value(&json).map(Pattern).ok_or_else(|| {
            format!("{json} is not an integer, a string, null or [label, field, ...]")
        })
    }
}

fn value(json: &Json) -> Option<Value> {
    match json {
        Json::Null => Some(Value::WILDCARD),
        Json::Number(number) => Value::int(number.as_i128()?),
        Json::String(text) => Some(text.to_value()),
        Json::Array(parts) => {
            let (label, fields) = parts.split_first()?;
            let fields: Vec<Value> = fields.iter().map(value).collect::<Option<_>>()?;
            Some(Value::record(label.as_str()?, fields))
        }
        Json::Bool(_) | Json::Object(_) => None,
    }
}

fn set(patterns: &[Pattern]) -> AssertionSet {
    patterns.iter().map(|pattern| pattern.0.clone()).collect()
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Script {
    pub(super) name: String,
    #[serde(default)]
    pub(super) initial: Vec<Pattern>,
    #[serde(default)]
    pub(super) boot: Vec<Move>,
    #[serde(default)]
    pub(super) on: Vec<Vec<Move>>,
    pub(super) dataspace: Option<Vec<Script>>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Json")]
pub(super) enum Move {
    Patch { retract: Vec<Pattern>, assert: Vec<Pattern> },
    Send(Pattern),
    Spawn(Script),
    Quit,
    Crash,
}

// By hand, because an untagged enum would hide what is wrong inside an action.
impl TryFrom<Json> for Move {
    type Error = serde_json::Error;

    fn try_from(json: Json) -> Result<Move, serde_json::Error> {
        let patterns = |key| json.get(key).map_or(Ok(Vec::new()), Vec::deserialize);
        if json == "quit" {
            Ok(Move::Quit)
        } else if json == "crash" {
            Ok(Move::Crash)
        } else if let Some(body) = json.get("send") {
            Pattern::deserialize(body).map(Move::Send)
        } else if let Some(script) = json.get("spawn") {
            Script::deserialize(script).map(Move::Spawn)
        } else if json.get("assert").or(json.get("retract")).is_some() {
            Ok(Move::Patch { retract: patterns("retract")?, assert: patterns("assert")? })
        } else {
            Err(serde::de::Error::custom(format!("{json} is not an action")))
        }
    }
}

/// The actions of one turn, or `None` if it crashes.
fn actions(turn: &[Move]) -> Option<Vec<Action>> {
    let action = |step: &Move| match step {
        Move::Patch { retract, assert } => {
            Some(Action::Patch(Patch::new(set(assert), set(retract))))
        }
        Move::Send(body) => Some(Action::Send(body.0.clone())),
        Move::Spawn(script) => Some(Action::Spawn(script.actor())),
        Move::Quit => Some(Action::Quit),
        Move::Crash => None,
    };
    turn.iter().map(action).collect()
}

impl Script {
    pub(super) fn actor(&self) -> Actor {
        if let Some(members) = &self.dataspace {
            return Actor::dataspace(members.iter().map(Script::actor)).named(&self.name);
        }
        let mut turns = self.on.clone().into_iter();
        Actor::new(move |_| Ok(actions(&turns.next().unwrap_or_default()).ok_or("scripted crash")?))
            .named(&self.name)
            .initially(&set(&self.initial))
            // To its peers, an actor that crashes while booting is one that quits at once.
            .first(actions(&self.boot).unwrap_or_else(|| vec![Action::Quit]))
    }
}
