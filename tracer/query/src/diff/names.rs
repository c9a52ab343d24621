//! Gives the values that each run makes up for itself the same names in both.

use foldhash::HashMap;
use syndicate_runtime::{Term, Value, View};

use super::ports::Ports;
use super::spelling::Spelling;

/// Racket has used hundreds of gensyms before a program starts, so `client2` is not one.
const MIN_GENSYM_DIGITS: usize = 3;

/// A term, borrowed: its pattern and its exceptions.
pub(super) type TermRef<'a> = (&'a Value, &'a [Term]);

/// Numbers one run's generated values in order of appearance.
#[derive(Default)]
pub(super) struct Names {
    numbers: HashMap<Value, u64>,
    pub(super) gensyms: bool,
    pub(super) ports: Ports,
}

impl Names {
    /// Spells a set, with its generated values renamed.
    ///
    /// A set's own order depends on the generated values, so it must not decide their numbers.
    /// Those in terms that look alike stay unnumbered until a later record tells them apart.
    pub(super) fn spell_set<'a>(
        &mut self,
        terms: impl ExactSizeIterator<Item = TermRef<'a>> + Clone,
        out: &mut Spelling,
    ) {
        let start = out.number(terms.len() as u64).0.len();
        if terms.len() <= 1 {
            let mut fresh = Vec::new();
            terms.clone().for_each(|term| self.spell_term(term, &mut fresh, out));
            if fresh.is_empty() {
                return;
            }
            out.0.truncate(start);
        }
        let (mut spelt, known) = (self.in_order(terms.clone()), self.numbers.len());
        // Only some runs spell a record a second time, so that must number nothing.
        for alike in spelt.chunk_by(|a, b| a.0 == b.0).filter(|_| !self.ports.is_loose) {
            let [(_, fresh)] = alike else { continue };
            for value in fresh {
                let next = self.numbers.len() as u64;
                self.numbers.entry(value.clone()).or_insert(next);
            }
        }
        if self.numbers.len() > known {
            spelt = self.in_order(terms);
        }
        spelt.iter().for_each(|(term, _)| out.0.extend_from_slice(&term.0));
    }

    /// Each term's spelling, with the unnumbered values in its pattern.
    fn in_order<'a>(
        &mut self,
        terms: impl Iterator<Item = TermRef<'a>>,
    ) -> Vec<(Spelling, Vec<Value>)> {
        let mut spelt = Vec::from_iter(terms.map(|term| {
            let (mut spelling, mut fresh) = (Spelling(Vec::with_capacity(64)), Vec::new());
            self.spell_term(term, &mut fresh, &mut spelling);
            (spelling, fresh)
        }));
        spelt.sort_by(|a, b| a.0.cmp(&b.0));
        spelt
    }

    fn spell_term(
        &mut self,
        (pattern, except): TermRef<'_>,
        fresh: &mut Vec<Value>,
        out: &mut Spelling,
    ) {
        self.spell(pattern, fresh, out);
        out.number(except.len() as u64);
        let mut spelt = Vec::new();
        for term in except {
            self.spell_term(
                (&term.pattern, &term.except),
                &mut fresh.clone(),
                spelt.push_mut(Spelling::default()),
            );
        }
        spelt.sort();
        spelt.iter().for_each(|term| out.0.extend_from_slice(&term.0));
    }

    fn spell(&mut self, value: &Value, fresh: &mut Vec<Value>, out: &mut Spelling) {
        let out = match value.view() {
            View::Id(_) => return self.spell_generated(value, fresh, out.mark(b'#')),
            View::Sealed(sealed) => {
                return self.spell_generated(value, fresh, out.mark(b'<').text(sealed.kind()));
            }
            View::Symbol(symbol) => match self.stem_of_gensym(symbol.as_str()) {
                Some(stem) => return self.spell_generated(value, fresh, out.mark(b'g').text(stem)),
                None => out.mark(b's').number(symbol.index() as u64),
            },
            View::String(text) => return self.ports.spell_text(text.as_bytes(), out.mark(b'"')),
            View::Bytes(bytes) => return self.ports.spell_text(bytes, out.mark(b'b')),
            View::Int(n) => return self.ports.spell_integer(n, out),
            View::Wildcard => out.mark(b'_'),
            View::Bool(is_true) => out.mark(b'?').number(is_true.into()),
            View::Float(x) => out.mark(b'f').number(x.to_bits()),
            View::Record(label, fields) => {
                out.mark(b'(').number(label.index() as u64).number(fields.len() as u64)
            }
            View::Sequence(items) => out.mark(b'[').number(items.len() as u64),
        };
        value.fields().iter().for_each(|field| self.spell(field, fresh, out));
    }

    fn stem_of_gensym<'a>(&self, name: &'a str) -> Option<&'a str> {
        let stem = self.gensyms.then(|| name.trim_end_matches(|c: char| c.is_ascii_digit()))?;
        (name.len() - stem.len() >= MIN_GENSYM_DIGITS).then_some(stem)
    }

    fn spell_generated(&self, value: &Value, fresh: &mut Vec<Value>, out: &mut Spelling) {
        if let Some(number) = self.numbers.get(value) {
            out.mark(b'=').number(*number);
            return;
        }
        let place = fresh.iter().position(|other| other == value).unwrap_or_else(|| {
            fresh.push(value.clone());
            fresh.len() - 1
        });
        out.mark(b'+').number(place as u64);
    }
}
