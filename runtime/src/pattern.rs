//! Patterns with typed captures.

use std::any::type_name;
use std::rc::Rc;

use smallvec::SmallVec;

use crate::set::{Alternatives, Position, Projection};
use crate::value::{Symbol, ToValue, Value};

/// The structure of a [`Pattern`]. [`pat!`](crate::pat) writes these for you.
#[derive(Clone, Default)]
pub struct Shape {
    node: Node,
    capture: Option<usize>,
}

#[derive(Clone)]
enum Node {
    Is(Value),
    Follows(Rc<dyn Fn() -> Value>),
    Compound(Option<Symbol>, Vec<Shape>),
    /// Never empty.
    Either(Vec<Shape>),
}

/// Goes through the ways to choose among a shape's alternatives, as an odometer does.
#[derive(Default)]
struct Choices {
    /// For each choice on the way: which alternative is taken, and how many there are.
    made: Vec<(usize, usize)>,
    next: usize,
}

impl Choices {
    fn choose(&mut self, count: usize) -> usize {
        if self.next == self.made.len() {
            self.made.push((0, count));
        }
        self.next += 1;
        self.made[self.next - 1].0
    }

    /// Says `false` once every way has been taken.
    #[inline]
    fn advance(&mut self) -> bool {
        self.next = 0;
        while self.made.pop_if(|(taken, count)| *taken + 1 == *count).is_some() {}
        self.made.last_mut().map(|(taken, _)| *taken += 1).is_some()
    }
}

impl Default for Node {
    fn default() -> Node {
        Node::Is(Value::WILDCARD)
    }
}

impl Shape {
    fn new(node: Node) -> Shape {
        Shape { node, capture: None }
    }

    /// Matches anything.
    pub fn any() -> Shape {
        Shape::default()
    }

    /// Matches `value`, whose own wildcards match anything.
    pub fn equal_to<T: ToValue>(value: T) -> Shape {
        Shape::new(Node::Is(value.to_value()))
    }

    /// Matches what `compute` returns, and changes when a field that it reads does.
    pub fn following(compute: impl Fn() -> Value + 'static) -> Shape {
        Shape::new(Node::Follows(Rc::new(compute)))
    }

    /// Matches a record with this label and these fields.
    pub fn record(label: impl Into<Symbol>, fields: impl IntoIterator<Item = Shape>) -> Shape {
        Shape::new(Node::Compound(Some(label.into()), fields.into_iter().collect()))
    }

    /// Matches a sequence of just these items.
    pub fn sequence(items: impl IntoIterator<Item = Shape>) -> Shape {
        Shape::new(Node::Compound(None, items.into_iter().collect()))
    }

    /// Matches what any of these does. Each must have the same captures.
    pub fn either(first: Shape, others: impl IntoIterator<Item = Shape>) -> Shape {
        Shape::new(Node::Either([first].into_iter().chain(others).collect()))
    }

    /// Also captures what this matches. Captures are handed over in order of `index`.
    #[must_use]
    pub fn captured(self, index: usize) -> Shape {
        Shape { capture: Some(index), ..self }
    }

    fn resolve(
        &self,
        position: &mut Position,
        captures: &mut SmallVec<[(usize, Position); 4]>,
        choices: &mut Choices,
    ) -> Value {
        if let Some(index) = self.capture {
            captures.push((index, Position::from_slice(position)));
        }
        match &self.node {
            Node::Is(value) => value.clone(),
            Node::Follows(compute) => compute(),
            Node::Either(all) => {
                all[choices.choose(all.len())].resolve(position, captures, choices)
            }
            Node::Compound(label, fields) => {
                let mut values = SmallVec::<[Value; 4]>::new();
                for (field, index) in fields.iter().zip(0..) {
                    if let Shape { node: Node::Is(value), capture: None } = field {
                        values.push(value.clone());
                        continue;
                    }
                    position.push(index);
                    values.push(field.resolve(position, captures, choices));
                    position.pop();
                }
                Value::compound(*label, values)
            }
        }
    }

    /// The shape as it stands now.
    pub(crate) fn alternatives(&self) -> Alternatives {
        let mut choices = Choices::default();
        let first = self.projection(&mut choices);
        let mut others = Vec::new();
        while choices.advance() {
            others.push(self.projection(&mut choices));
        }
        Alternatives { first, others }
    }

    fn projection(&self, choices: &mut Choices) -> Projection {
        let mut captures = SmallVec::new();
        let mut projection =
            Projection::new(self.resolve(&mut Position::new(), &mut captures, choices));
        if !captures.is_sorted() {
            captures.sort();
        }
        captures.iter().for_each(|(_, position)| projection.add_capture(position));
        projection
    }
}

impl From<&Projection> for Shape {
    fn from(projection: &Projection) -> Shape {
        let mut whole = Shape::equal_to(projection.pattern());
        for (index, position) in projection.positions().enumerate() {
            let part = position.iter().try_fold(&mut whole, |shape, field| {
                if let Node::Is(value) = &shape.node {
                    shape.node = Node::Compound(
                        value.label(),
                        value.fields().iter().map(Shape::equal_to).collect(),
                    );
                }
                let Node::Compound(_, fields) = &mut shape.node else { return None };
                fields.get_mut(*field as usize)
            });
            part.into_iter().for_each(|part| part.capture = Some(index));
        }
        whole
    }
}

/// When a handler runs, among those that one event sets off. Equals run in the order declared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Priority {
    /// Before queries are brought up to date.
    First,
    /// After queries.
    #[default]
    Normal,
    /// When nothing else is left to do in the turn: the place to check an invariant.
    Last,
}

/// What an endpoint listens for, and what its handler gets: `()`, one capture, or a tuple of them.
///
/// As a value, a pattern has a wildcard for each capture, so it can be asserted or sent. One with
/// alternatives is several values: it can be asserted, and any other use as a value panics.
///
/// ```
/// use syndicate_runtime::prelude::*;
///
/// #[derive(Record)]
/// struct Price { item: String, cents: u32 }
///
/// Ground::new().run(|t| {
///     let item = "tea".to_owned();
///     t.assert(Price { item: item.clone(), cents: 250 });
///     t.on_asserted(pat!(Price { ^item, cents }), |_, cents| println!("tea costs {cents}"));
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Pattern<C> {
    pub(crate) interest: Interest,
    pub(crate) extract: Extractor<C>,
}

/// Turns the captured values into what a handler gets.
pub(crate) enum Extractor<C> {
    ByHand(fn(&[Value]) -> Option<C>),
    Typed(fn(&[Value]) -> Result<C, Misfit>),
}

/// A captured value that is not of the type asked for.
#[derive(Clone, Copy)]
pub struct Misfit {
    /// Which capture, if that is known.
    pub(crate) capture: Option<u32>,
    pub(crate) wanted: fn() -> &'static str,
}

impl<C> Clone for Extractor<C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Extractor<C> {}

impl<C> Extractor<C> {
    #[inline(always)]
    pub(crate) fn read(self, captures: &[Value]) -> Result<C, Misfit> {
        match self {
            Extractor::Typed(extract) => extract(captures),
            Extractor::ByHand(extract) => {
                extract(captures).ok_or(Misfit { capture: None, wanted: type_name::<C> })
            }
        }
    }
}

/// A pattern, less the types of its captures.
#[derive(Clone, Default)]
pub(crate) struct Interest {
    pub(crate) shape: Shape,
    pub(crate) condition: Option<Rc<dyn Fn() -> bool>>,
    pub(crate) priority: Priority,
    pub(crate) skips_wildcards: bool,
}

impl Interest {
    /// `None` while the condition does not hold.
    pub(crate) fn alternatives(&self) -> Option<Alternatives> {
        self.condition.as_ref().is_none_or(|holds| holds()).then(|| self.shape.alternatives())
    }
}

impl<C> Pattern<C> {
    /// `extract` gets the captures. If it returns `None`, the value does not match.
    pub fn new(shape: Shape, extract: fn(&[Value]) -> Option<C>) -> Pattern<C> {
        Pattern::with(shape, Extractor::ByHand(extract))
    }

    #[inline]
    pub(crate) fn with(shape: Shape, extract: Extractor<C>) -> Pattern<C> {
        Pattern { interest: Interest { shape, ..Interest::default() }, extract }
    }

    /// Listens only while `condition` holds. It is checked again when a field that it reads changes.
    #[must_use]
    pub fn when(mut self, condition: impl Fn() -> bool + 'static) -> Pattern<C> {
        let earlier = self.interest.condition.take();
        self.interest.condition =
            Some(Rc::new(move || earlier.as_ref().is_none_or(|holds| holds()) && condition()));
        self
    }

    /// Changes when the handler runs.
    #[must_use]
    pub fn priority(mut self, priority: Priority) -> Pattern<C> {
        self.interest.priority = priority;
        self
    }

    /// Ignores a match that has a wildcard in a captured place, where otherwise the actor crashes.
    /// A service that must outlive careless clients wants this.
    ///
    /// A wildcard hides what it covers. A match that begins or ends under one is told when that goes.
    #[must_use]
    pub fn skip_wildcards(mut self) -> Pattern<C> {
        self.interest.skips_wildcards = true;
        self
    }
}

impl<C> Clone for Pattern<C> {
    fn clone(&self) -> Self {
        Pattern { interest: self.interest.clone(), extract: self.extract }
    }
}

impl<C> ToValue for Pattern<C> {
    fn to_value(&self) -> Value {
        let Alternatives { first, others } = self.interest.shape.alternatives();
        assert!(
            others.is_empty(),
            "a pattern with `|` is not one value, so it can be asserted but not sent or put in a record"
        );
        first.pattern().clone()
    }

    fn alternative_values(&self) -> Option<Vec<Value>> {
        Some(self.interest.shape.alternatives().iter().map(|it| it.pattern().clone()).collect())
    }
}
