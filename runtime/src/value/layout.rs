//! What `#[derive(Record)]` knows of a type, and the list of the types that the process has used.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;

use super::Symbol;
use crate::complaint::complain;

/// The label and the fields of a struct, or of one variant of an enum.
pub struct Layout {
    pub(crate) name: &'static str,
    label: &'static str,
    pub(crate) fields: &'static [&'static str],
    secret_fields: u64,
    /// The type's path and its place in the source. `None` if other types may have its label.
    owner: Option<&'static str>,
    symbol: OnceLock<Symbol>,
}

/// The types that have one label and one number of fields.
#[derive(Default)]
struct Users {
    owner: Option<&'static str>,
    has_warned: bool,
    field_names: Option<&'static [&'static str]>,
}

static USERS: LazyLock<Mutex<HashMap<(Symbol, usize), Users>>> = LazyLock::new(Mutex::default);

/// How many entries of [`USERS`] have names for their fields.
static NAMED: AtomicUsize = AtomicUsize::new(0);

impl Layout {
    /// `secret_fields` has a bit for each field, the first lowest.
    pub const fn new(
        name: &'static str,
        label: &'static str,
        fields: &'static [&'static str],
        secret_fields: u64,
        owner: Option<&'static str>,
    ) -> Layout {
        Layout { name, label, fields, secret_fields, owner, symbol: OnceLock::new() }
    }

    /// The label. The first call makes the type known to the process.
    #[inline]
    pub fn label(&self) -> Symbol {
        *self.symbol.get_or_init(|| self.register())
    }

    #[cold]
    fn register(&self) -> Symbol {
        let label = Symbol::new(self.label);
        label.declare_secret(self.secret_fields);
        let mut all = USERS.lock().unwrap_or_else(PoisonError::into_inner);
        let users = all.entry((label, self.fields.len())).or_default();
        if self.fields.first().is_some_and(|first| *first != "0") && users.field_names.is_none() {
            users.field_names = Some(self.fields);
            NAMED.fetch_add(1, Relaxed);
        }
        if let (Some(first), Some(second), false) = (users.owner, self.owner, users.has_warned) {
            users.has_warned = true;
            let pattern = format!("{label}({})", vec!["_"; self.fields.len()].join(", "));
            complain(format_args!(
                "warning: {first} and {second} are both {pattern}, so a pattern for one matches \
                 the other. Give one #[record(label = \"another-name\")], or #[record(shared)] if that is meant"
            ));
        }
        users.owner = users.owner.or(self.owner);
        label
    }
}

/// The names of the fields of such a record, if its type has any.
pub(crate) fn field_names(label: Symbol, arity: usize) -> Option<&'static [&'static str]> {
    USERS.lock().unwrap_or_else(PoisonError::into_inner).get(&(label, arity))?.field_names
}

/// For how many labels [`field_names`] has an answer so far.
#[inline]
pub(crate) fn labels_with_field_names() -> usize {
    NAMED.load(Relaxed)
}
