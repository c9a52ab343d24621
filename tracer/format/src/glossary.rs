//! What a program calls the fields of its records.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{FieldNames, Kind, Record};
use syndicate_runtime::{Escaped, Symbol, Value, View};

/// The names of the fields of records, as far as a trace has given them. It is cheap to clone.
///
/// ```
/// use syndicate_runtime::trace::{ActorPath, FieldNames, Kind, Record, Step};
/// use syndicate_tracer::{Glossary, parse_value};
///
/// let names = FieldNames::new(syndicate_runtime::Symbol::new("job"), vec!["id".into()]);
/// let mut glossary = Glossary::default();
/// glossary.observe(&Record::new(Step::new(0), ActorPath::GROUND, Kind::FieldNames(names.into())));
/// assert_eq!(glossary.spell_out(&parse_value("?job(3)")?).as_deref(), Some("?job(id: 3)"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Glossary(Option<Arc<Entries>>);

#[derive(Clone, Debug, Default, PartialEq)]
struct Entries {
    in_order: Vec<FieldNames>,
    places: HashMap<(Symbol, usize), usize>,
}

impl Glossary {
    /// Takes note of the next record.
    #[inline]
    pub fn observe(&mut self, record: &Record) {
        match &record.kind {
            Kind::FieldNames(names) => self.add(names),
            Kind::Snapshot(snapshot) => snapshot.field_names.iter().for_each(|it| self.add(it)),
            _ => {}
        }
    }

    fn add(&mut self, names: &FieldNames) {
        if self.names(names.label, names.names.len()).is_none() {
            let entries = Arc::make_mut(self.0.get_or_insert_default());
            entries.places.insert((names.label, names.names.len()), entries.in_order.len());
            entries.in_order.push(names.clone());
        }
    }

    /// Every entry, in order of appearance.
    pub fn entries(&self) -> &[FieldNames] {
        self.0.as_ref().map_or(&[], |entries| &entries.in_order)
    }

    /// The names of the fields of a record with this label and this many fields.
    pub fn names(&self, label: Symbol, arity: usize) -> Option<&[String]> {
        let entries = self.0.as_ref()?;
        Some(&entries.in_order[*entries.places.get(&(label, arity))?].names)
    }

    /// The value with its fields named, as in `job(id: 3)`. `None` if none of them has a name.
    pub fn spell_out(&self, value: &Value) -> Option<String> {
        self.0.as_ref()?;
        let (label, fields) = match value.view() {
            View::Record(label, [inner]) if label == Symbol::OBSERVE => {
                return self.spell_out(inner).map(|inner| format!("?{inner}"));
            }
            View::Record(label, fields) => (Some(label), fields),
            View::Sequence(items) => (None, items),
            _ => return None,
        };
        let names = label.and_then(|label| self.names(label, fields.len()));
        let spelt: Vec<Option<String>> = fields.iter().map(|it| self.spell_out(it)).collect();
        if names.is_none() && spelt.iter().all(Option::is_none) {
            return None;
        }
        let parts = spelt.into_iter().zip(fields).enumerate().map(|(at, (spelt, field))| {
            let name = names.map(|names| format!("{}: ", Escaped(&names[at])));
            name.unwrap_or_default() + &spelt.unwrap_or_else(|| field.to_string())
        });
        let parts = Vec::from_iter(parts).join(", ");
        Some(label.map_or_else(|| format!("[{parts}]"), |label| format!("{label}({parts})")))
    }
}
