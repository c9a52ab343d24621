//! Reads a frame. A trie nests three lists for each token, so it is built without a tree of JSON.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::place::Place;
use super::values::{Allowance, Item, ItemReader, Text};
use crate::drivers::broker::limits::MAX_CROSSINGS;
use crate::event::Event;
use crate::meter;
use crate::set::{AssertionSet, Patch};
use crate::trace::{RemoteStep, Step};
use crate::trie::{Token, Trie};

#[derive(Debug, PartialEq)]
pub(crate) struct Frame {
    pub(crate) event: Event,
    /// The turn that sent it, if that was being recorded.
    pub(crate) cause: Option<RemoteStep>,
}

/// The error says what is wrong with it.
pub(crate) fn read(text: &str, allowance: &mut Allowance) -> Result<Frame, String> {
    let mut parser = serde_json::Deserializer::from_str(text);
    parser.disable_recursion_limit();
    let mut reading = Reading { crossings_left: allowance.crossings(), allowance };
    let frame = List(FrameReader(&mut reading)).deserialize(&mut parser);
    frame.and_then(|frame| parser.end().map(|()| frame)).map_err(|error| error.to_string())
}

struct Reading<'r> {
    allowance: &'r mut Allowance,
    crossings_left: usize,
}

/// Something that is written as a JSON list.
trait Listed<'a> {
    const WHAT: &'static str;
    type Value;

    fn read<A: SeqAccess<'a>>(self, list: A) -> Result<Self::Value, A::Error>;
}

struct List<R>(R);

impl<'a, R: Listed<'a>> DeserializeSeed<'a> for List<R> {
    type Value = R::Value;

    fn deserialize<D: Deserializer<'a>>(self, parser: D) -> Result<R::Value, D::Error> {
        meter::with_stack(|| parser.deserialize_seq(self))
    }
}

impl<'a, R: Listed<'a>> Visitor<'a> for List<R> {
    type Value = R::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(R::WHAT)
    }

    fn visit_seq<A: SeqAccess<'a>>(self, list: A) -> Result<R::Value, A::Error> {
        self.0.read(list)
    }
}

fn next<'a, A: SeqAccess<'a>, S: DeserializeSeed<'a>>(
    list: &mut A,
    reader: S,
) -> Result<S::Value, A::Error> {
    list.next_element_seed(reader)?.ok_or_else(|| A::Error::custom("a list ends too early"))
}

struct FrameReader<'s, 'r>(&'s mut Reading<'r>);

impl<'a> Listed<'a> for FrameReader<'_, '_> {
    const WHAT: &'static str = r#"["message", VALUE] or ["patch", [TRIE, TRIE]]"#;
    type Value = Frame;

    fn read<A: SeqAccess<'a>>(self, mut list: A) -> Result<Frame, A::Error> {
        let event = match list.next_element::<Text<'a>>()?.as_ref().map(|it| &*it.0) {
            Some("message") => {
                let reader = ItemReader { allowance: self.0.allowance, depth: 0 };
                Event::Message(next(&mut list, reader)?.whole()?)
            }
            Some("patch") => Event::Patch(next(&mut list, List(PatchReader(self.0)))?),
            _ => return Err(A::Error::custom(format_args!("expected {}", Self::WHAT))),
        };
        let cause = list.next_element_seed(CauseReader)?.flatten();
        while list.next_element::<IgnoredAny>()?.is_some() {}
        Ok(Frame { event, cause })
    }
}

struct CauseReader;

impl<'a> DeserializeSeed<'a> for CauseReader {
    type Value = Option<RemoteStep>;

    fn deserialize<D: Deserializer<'a>>(self, parser: D) -> Result<Self::Value, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'a> Visitor<'a> for CauseReader {
    type Value = Option<RemoteStep>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object with a run and a step")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let (mut run, mut step) = (None, None);
        while let Some(Text(key)) = object.next_key()? {
            match &*key {
                "run" => run = u128::from_str_radix(&object.next_value::<Text<'a>>()?.0, 16).ok(),
                "step" => step = Some(Step::new(object.next_value()?)),
                _ => _ = object.next_value::<IgnoredAny>()?,
            }
        }
        Ok(run.zip(step).map(|(run, step)| RemoteStep { run, step }))
    }
}

struct PatchReader<'s, 'r>(&'s mut Reading<'r>);

impl<'a> Listed<'a> for PatchReader<'_, '_> {
    const WHAT: &'static str = "the tries of what is added and what is removed";
    type Value = Patch;

    fn read<A: SeqAccess<'a>>(self, mut list: A) -> Result<Patch, A::Error> {
        let mut set = || {
            next(&mut list, List(TrieReader(self.0, Place::start()))).map(AssertionSet::from_trie)
        };
        Ok(Patch::new(set()?, set()?))
    }
}

struct TrieReader<'s, 'r>(&'s mut Reading<'r>, Place);

impl<'a> Listed<'a> for TrieReader<'_, '_> {
    const WHAT: &'static str = "a trie with as many tokens as its records have fields";
    type Value = Trie<()>;

    fn read<A: SeqAccess<'a>>(self, mut list: A) -> Result<Trie<()>, A::Error> {
        let (reading, place) = (self.0, self.1);
        if place.is_at_the_end() {
            let leaf = list.next_element::<IgnoredAny>()?;
            if leaf.is_some() && list.next_element::<IgnoredAny>()?.is_some() {
                return Err(A::Error::custom("a trie goes on after the end of a value"));
            }
            return Ok(leaf.map_or(Trie::Empty, |_| Trie::Leaf(())));
        }
        let after_wildcard = place.after(0).map_err(A::Error::custom)?;
        let Some(wild) = list.next_element_seed(List(TrieReader(reading, after_wildcard)))? else {
            return Ok(Trie::Empty);
        };
        let edges = next(&mut list, List(EdgesReader(reading, &place)))?;
        if !wild.is_empty() && !edges.is_empty() {
            reading.crossings_left = reading.crossings_left.checked_sub(1).ok_or_else(|| {
                let fault = "its wildcards have exceptions in more places than the limit";
                A::Error::custom(format_args!("{fault} of {MAX_CROSSINGS}"))
            })?;
        }
        let (items, children): (Vec<_>, Vec<_>) = edges.into_iter().unzip();
        let mut tokens = Vec::from_iter(items.iter().map(token));
        let edges = Vec::from_iter(tokens.iter().copied().zip(children));
        tokens.sort_unstable();
        if tokens.array_windows().any(|[a, b]| a == b) {
            return Err(A::Error::custom("a node of a trie has one token twice"));
        }
        Ok(Trie::node(wild, edges))
    }
}

fn token(item: &Item) -> Token<'_> {
    match item {
        Item::Whole(atom) => Token::Atom(atom),
        Item::Open(label, arity) => Token::Open(*label, *arity),
    }
}

struct EdgesReader<'s, 'r>(&'s mut Reading<'r>, &'s Place);

impl<'a> Listed<'a> for EdgesReader<'_, '_> {
    const WHAT: &'static str = "a list of edges";
    type Value = Vec<(Item, Trie<()>)>;

    fn read<A: SeqAccess<'a>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        let mut edges = Vec::new();
        while let Some(edge) = list.next_element_seed(List(EdgeReader(self.0, self.1)))? {
            edges.push(edge);
        }
        Ok(edges)
    }
}

struct EdgeReader<'s, 'r>(&'s mut Reading<'r>, &'s Place);

impl<'a> Listed<'a> for EdgeReader<'_, '_> {
    const WHAT: &'static str = "[TOKEN, TRIE]";
    type Value = (Item, Trie<()>);

    fn read<A: SeqAccess<'a>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        let item = next(&mut list, ItemReader { allowance: self.0.allowance, depth: 0 })?;
        if matches!(&item, Item::Whole(value) if value.is_wildcard() || value.parts().is_some()) {
            return Err(A::Error::custom("a token must be an atom, or have an `arity`"));
        }
        let place = self.1.after(token(&item).arity()).map_err(A::Error::custom)?;
        Ok((item, next(&mut list, List(TrieReader(self.0, place)))?))
    }
}
