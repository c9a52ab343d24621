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
    pub(super) fn new_symbol(&mut self, symbol: Symbol) {
        self.symbol_codes.resize(self.symbol_codes.len().max(symbol.index() + 1), 0);
        self.symbols.push(symbol);
        self.symbol_codes[symbol.index()] = self.symbols.len() as u32;
        self.out.push(0);
        self.blob(symbol.as_str().as_bytes());
    }

    #[inline(always)]
    pub(super) fn natural(&mut self, n: u64) {
        if n < 128 {
            self.out.push(tag::value::SMALL | n as u8)
        } else {
            self.tagged(tag::value::NATURAL, n)
        }
    }

    pub(super) fn value(&mut self, value: &Value, depth: usize) {
        match value.view() {
            View::Wildcard => self.out.push(tag::value::WILDCARD),
            View::Bool(b) => self.out.push(if b { tag::value::TRUE } else { tag::value::FALSE }),
            View::Int(n @ 0..) => self.natural(n as u64),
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
                self.value(&crate::sets::too_deep(), depth)
            }
            View::Record(label, fields) => {
                self.out.push(tag::value::RECORD);
                self.symbol(label);
                self.list(fields, |this, field| match field.view() {
                    View::Int(n @ 0..) => this.natural(n as u64),
                    _ => this.value(field, depth + 1),
                });
            }
            View::Sequence(items) => {
                self.out.push(tag::value::SEQUENCE);
                self.list(items, |this, item| this.value(item, depth + 1));
            }
        }
    }

    pub(super) fn set(&mut self, set: &AssertionSet) {
        match set.only_member() {
            Some(value) => {
                self.list(std::slice::from_ref(value), |this, value| this.value(value, 0))
            }
            None => self.list(&set.terms(), Encoder::term),
        }
    }

    pub(super) fn term(&mut self, term: &Term) {
        if term.except.is_empty() {
            return self.value(&term.pattern, 0);
        }
        self.out.push(tag::value::EXCEPT);
        self.value(&term.pattern, 0);
        self.list(&term.except, Encoder::term);
    }
}
