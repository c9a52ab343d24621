//! Interned names.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::{fmt, ptr};

/// An interned name: a record's label, or a value by itself.
///
/// Symbols are never freed. Data that a program makes up as it runs belongs in strings or
/// [`Id`](crate::Id)s.
#[derive(Clone, Copy)]
pub struct Symbol(&'static Entry);

struct Entry {
    text: &'static str,
    index: usize,
    /// Bit `i` is set if field `i` of the records with this label must not be traced.
    secret_fields: AtomicU64,
}

const fn entry(text: &'static str, index: usize) -> Entry {
    Entry { text, index, secret_fields: AtomicU64::new(0) }
}

static BUILT_IN: [Entry; 5] = [
    entry("observe", 0),
    entry("inbound", 1),
    entry("outbound", 2),
    entry("broker/from-server", 3),
    entry("broker/to-server", 4),
];

static TABLE: LazyLock<Mutex<HashMap<&'static str, Symbol>>> =
    LazyLock::new(|| Mutex::new(BUILT_IN.iter().map(|e| (e.text, Symbol(e))).collect()));

impl Symbol {
    /// The label of an interest.
    pub const OBSERVE: Symbol = Symbol(&BUILT_IN[0]);
    /// The label of what comes from the dataspace outside.
    pub const INBOUND: Symbol = Symbol(&BUILT_IN[1]);
    /// The label of what goes to the dataspace outside.
    pub const OUTBOUND: Symbol = Symbol(&BUILT_IN[2]);
    /// The label of what comes from a broker's server. Tools see through it, so it has a prefix
    /// that no label derived from a type's name has.
    #[doc(hidden)]
    pub const FROM_SERVER: Symbol = Symbol(&BUILT_IN[3]);
    /// The label of what goes to a broker's server.
    #[doc(hidden)]
    pub const TO_SERVER: Symbol = Symbol(&BUILT_IN[4]);

    /// The symbol with this text.
    pub fn new(text: &str) -> Symbol {
        let mut table = TABLE.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(symbol) = table.get(text) {
            return *symbol;
        }
        let symbol = Symbol(Box::leak(Box::new(entry(Box::leak(text.into()), table.len()))));
        table.insert(symbol.as_str(), symbol);
        symbol
    }

    /// The same, unless it would be a new one.
    #[cfg(feature = "broker")]
    pub(crate) fn known(text: &str) -> Option<Symbol> {
        TABLE.lock().unwrap_or_else(PoisonError::into_inner).get(text).copied()
    }

    /// The symbol's text.
    #[inline]
    pub fn as_str(self) -> &'static str {
        self.0.text
    }

    /// A small number that no other symbol in this process has, for use as an index.
    #[inline]
    pub fn index(self) -> usize {
        self.0.index
    }

    /// Like [`Symbol::index`], but large, and known without a look at the symbol.
    #[inline]
    pub(crate) fn address(self) -> usize {
        ptr::from_ref(self.0).addr()
    }

    #[inline]
    pub(crate) fn secret_fields(self) -> u64 {
        self.0.secret_fields.load(Relaxed)
    }

    pub(super) fn add_secret_fields(self, mask: u64) {
        self.0.secret_fields.fetch_or(mask, Relaxed);
    }
}

impl From<&str> for Symbol {
    fn from(text: &str) -> Symbol {
        Symbol::new(text)
    }
}

impl PartialEq for Symbol {
    #[inline]
    fn eq(&self, other: &Symbol) -> bool {
        ptr::eq(self.0, other.0)
    }
}

impl Eq for Symbol {}

impl Hash for Symbol {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        ptr::hash(self.0, state);
    }
}

/// By text, so that no order depends on when a symbol was first used.
impl Ord for Symbol {
    fn cmp(&self, other: &Symbol) -> Ordering {
        if self == other { Ordering::Equal } else { self.as_str().cmp(other.as_str()) }
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Symbol) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
