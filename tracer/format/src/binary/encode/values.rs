//! Values and sets, with the dictionary of their symbols.

use syndicate_runtime::{AssertionSet, Symbol, Term, Value, View};

use super::Encoder;
use crate::binary::tag;
use crate::limits::MAX_DEPTH;

impl Encoder {
    #[inline]
    pub(super) fn symbol(&mut self, symbol: Symbol) {
        match self.symbol_codes.get(symbol.index()) {
            Some(&code @ 1..) => self.number(code.into()),
            _ => self.new_symbol(symbol),
        }
    }

    #[cold]
    fn new_symbol(&mut self, symbol: Symbol) {
        self.symbol_codes.resize(self.symbol_codes.len().max(symbol.index() + 1), 0);
        self.symbols.push(symbol);
        self.symbol_codes[symbol.index()] = self.symbols.len() as u32;
        self.out.push(0);
        self.blob(symbol.as_str().as_bytes());
    }

    #[inline(always)]
    fn natural(&mut self, n: u64) {
        if n < 128 {
            self.out.push(tag::value::SMALL | n as u8)
        } else {
            self.tagged(tag::value::NATURAL, n)
        }
    }

    pub(super) fn value(&mut self, mut value: &Value, mut depth: usize) {
        // The last field takes the place of its record, so wrappers cost no call.
        while let (Some(label), fields, ..MAX_DEPTH) = (value.label(), value.fields(), depth) {
            self.open_record(label, fields.len());
            let Some((last, others)) = fields.split_last() else { return };
            others.iter().for_each(|field| self.field(field, depth + 1));
            (value, depth) = (last, depth + 1);
        }
        if !self.simple(value) {
            self.other_value(value, depth);
        }
    }

    #[inline(always)]
    fn open_record(&mut self, label: Symbol, arity: usize) {
        match (self.symbol_codes.get(label.index()), arity) {
            (Some(&code @ 1..0x80), ..0x80) => {
                self.out.extend_from_slice(&[tag::value::RECORD, code as u8, arity as u8])
            }
            _ => self.open_rare_record(label, arity),
        }
    }

    #[inline(never)]
    fn open_rare_record(&mut self, label: Symbol, arity: usize) {
        self.out.push(tag::value::RECORD);
        self.symbol(label);
        self.number(arity as u64);
    }

    #[inline(always)]
    fn field(&mut self, field: &Value, depth: usize) {
        if !self.simple(field) {
            self.value(field, depth);
        }
    }

    /// Writes one of the commonest atoms. Says `false` for any other value.
    #[inline(always)]
    fn simple(&mut self, value: &Value) -> bool {
        match value.view() {
            View::Int(n @ 0..) => self.natural(n as u64),
            View::Wildcard => self.out.push(tag::value::WILDCARD),
            _ => return false,
        }
        true
    }

    #[inline(never)]
    fn other_value(&mut self, value: &Value, depth: usize) {
        match value.view() {
            View::Wildcard | View::Int(0..) => _ = self.simple(value),
            View::Bool(b) => self.out.push(if b { tag::value::TRUE } else { tag::value::FALSE }),
            View::Int(n) => self.tagged(tag::value::NEGATIVE, (-1 - n) as u64),
            View::Float(x) => {
                self.out.extend([tag::value::FLOAT].into_iter().chain(x.to_le_bytes()))
            }
            View::String(text) => {
                self.out.push(tag::value::STRING);
                self.blob(text.as_bytes());
            }
            View::Bytes(bytes) => {
                self.out.push(tag::value::BYTES);
                self.blob(bytes);
            }
            View::Symbol(symbol) => {
                self.out.push(tag::value::SYMBOL);
                self.symbol(symbol);
            }
            View::Id(id) => self.tagged(tag::value::ID, id.get()),
            View::Sealed(sealed) => {
                self.tagged(tag::value::SEALED, sealed.id());
                self.blob(sealed.kind().as_bytes());
            }
            View::Record(..) | View::Sequence(_) if depth >= MAX_DEPTH => {
                self.has_cut_a_value = true;
                self.value(&crate::sets::too_deep(), depth)
            }
            View::Record(..) => self.value(value, depth),
            View::Sequence(items) => {
                self.out.push(tag::value::SEQUENCE);
                self.list(items, |this, item| this.value(item, depth + 1));
            }
        }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, set: &AssertionSet) {
        if set.is_empty() { self.out.push(0) } else { self.terms(set) }
    }

    fn terms(&mut self, set: &AssertionSet) {
        match set.listed() {
            Some(patterns) => self.list(patterns, |this, pattern| this.value(pattern, 0)),
            None => self.list(&set.terms(), Encoder::term),
        }
    }

    fn term(&mut self, term: &Term) {
        if term.except.is_empty() {
            return self.value(&term.pattern, 0);
        }
        self.out.push(tag::value::EXCEPT);
        self.value(&term.pattern, 0);
        self.list(&term.except, Encoder::term);
    }
}
