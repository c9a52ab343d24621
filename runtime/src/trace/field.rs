//! The fields of facets, and the names of the fields of records, as a trace tells of them.

use std::fmt::{self, Display, Formatter};

use foldhash::HashMap;

use super::{Location, Step};
use crate::value::{Escaped, Symbol, Value};

/// A field that the program has given a name.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NamedField {
    /// Its number within the run.
    pub id: u64,
    /// Its name.
    pub name: String,
    /// The facet that it ends with. Without one, it lasts as long as its actor.
    pub facet: Option<u64>,
}

impl NamedField {
    /// Puts the parts together.
    pub fn new(id: u64, name: impl Into<String>, facet: Option<u64>) -> NamedField {
        NamedField { id, name: name.into(), facet }
    }
}

/// A change to a named field. It prints as what its actor did: `sets total to 3`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldWrite {
    /// The field.
    pub field: NamedField,
    /// The change.
    pub edit: Edit,
    /// The write before this one. The first, which gives the field its name, has none.
    pub previous: Option<Step>,
    /// Where in the program's source.
    pub location: Option<Location>,
}

impl FieldWrite {
    /// Puts the parts together.
    pub fn new(
        field: NamedField,
        edit: Edit,
        previous: Option<Step>,
        location: Option<Location>,
    ) -> FieldWrite {
        FieldWrite { field, edit, previous, location }
    }
}

/// How a field's value changed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Edit {
    /// The whole value is new.
    Set(Value),
    /// A run of a collection's items was replaced.
    Splice {
        /// How many items come before the run.
        at: u64,
        /// The run as it was.
        removed: Vec<Value>,
        /// The run as it is.
        added: Vec<Value>,
    },
}

/// The items of `all` that are left when each of `others` has taken one like it away.
fn surplus<'a>(all: &'a [Value], others: &[Value]) -> Vec<&'a Value> {
    let mut counts = HashMap::<&Value, usize>::default();
    others.iter().for_each(|other| *counts.entry(other).or_default() += 1);
    let mut is_taken = |item| counts.get_mut(item).filter(|n| **n > 0).map(|n| *n -= 1).is_some();
    all.iter().filter(|item| !is_taken(*item)).collect()
}

impl Edit {
    /// The items that have gone, and those that have come. One that only moved is in neither.
    #[doc(hidden)]
    pub fn net(&self) -> [Vec<&Value>; 2] {
        match self {
            Edit::Set(value) => [Vec::new(), vec![value]],
            Edit::Splice { removed, added, .. } => {
                [surplus(removed, added), surplus(added, removed)]
            }
        }
    }
}

impl Display for FieldWrite {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let name = Escaped(&self.field.name);
        if let Edit::Set(value) = &self.edit {
            return write!(f, "sets {name} to {value}");
        }
        let list =
            |items: &[&Value]| Vec::from_iter(items.iter().map(ToString::to_string)).join(", ");
        match self.edit.net().each_ref().map(Vec::as_slice) {
            [[], []] => write!(f, "reorders {name}"),
            [[], added] => write!(f, "adds {} to {name}", list(added)),
            [removed, []] => write!(f, "takes {} from {name}", list(removed)),
            [removed, added] => {
                write!(f, "replaces {} with {} in {name}", list(removed), list(added))
            }
        }
    }
}

/// A named field in a [`Snapshot`](super::Snapshot).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldState {
    /// The field.
    pub field: NamedField,
    /// What it holds.
    pub value: Value,
    /// The step of its last write.
    pub step: Step,
}

impl FieldState {
    /// Puts the parts together.
    pub fn new(field: NamedField, value: Value, step: Step) -> FieldState {
        FieldState { field, value, step }
    }
}

/// What the program calls the fields of the records with one label and that many fields.
/// It prints as `one-plus(n, m)`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldNames {
    /// The label.
    pub label: Symbol,
    /// The names, in order.
    pub names: Vec<String>,
}

impl FieldNames {
    /// Puts the parts together.
    pub fn new(label: Symbol, names: Vec<String>) -> FieldNames {
        FieldNames { label, names }
    }
}

impl Display for FieldNames {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", self.label, Escaped(&self.names.join(", ")))
    }
}
