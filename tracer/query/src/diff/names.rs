//! Gives the values that each run makes up for itself the same names in both.

use foldhash::HashMap;
use syndicate_runtime::{Sealed, Term, ToValue, Value, View};

use super::ports::Ports;

/// Racket has used hundreds of gensyms before a program starts, so `client2` is not one.
const MIN_GENSYM_DIGITS: usize = 3;

/// A term, with its generated values renamed.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shape(Value, Vec<Shape>);

/// Numbers one run's generated values in order of appearance.
#[derive(Default)]
pub(super) struct Names {
    numbers: HashMap<Value, u64>,
    pub(super) gensyms: bool,
    pub(super) ports: Ports,
}

impl Names {
    /// A set's own order depends on the generated values, so it must not decide their numbers.
    /// Those in terms that look alike stay unnumbered until a later record tells them apart.
    pub(super) fn terms(&mut self, terms: &[Term]) -> Vec<Shape> {
        let mut shapes: Vec<_> = terms.iter().map(|term| self.shape(term, Vec::new())).collect();
        shapes.sort_by(|a, b| a.0.cmp(&b.0));
        let known = self.numbers.len();
        for alike in shapes.chunk_by(|a, b| a.0 == b.0) {
            let [(_, fresh)] = alike else { continue };
            for value in fresh {
                let next = self.numbers.len() as u64;
                self.numbers.entry(value.clone()).or_insert(next);
            }
        }
        if self.numbers.len() > known {
            shapes = terms.iter().map(|term| self.shape(term, Vec::new())).collect();
            shapes.sort_by(|a, b| a.0.cmp(&b.0));
        }
        shapes.into_iter().map(|(shape, _)| shape).collect()
    }

    /// Also returns `fresh`, extended by the unnumbered values in the term's pattern.
    fn shape(&self, term: &Term, mut fresh: Vec<Value>) -> (Shape, Vec<Value>) {
        let pattern = self.rename(&term.pattern, &mut fresh);
        let mut except: Vec<_> =
            term.except.iter().map(|t| self.shape(t, fresh.clone()).0).collect();
        except.sort();
        (Shape(pattern, except), fresh)
    }

    fn rename(&self, value: &Value, fresh: &mut Vec<Value>) -> Value {
        let class = match value.view() {
            View::Id(_) => "id".to_owned(),
            View::Sealed(sealed) => format!("sealed {}", sealed.kind()),
            View::Symbol(symbol) if self.gensyms => {
                let stem = symbol.as_str().trim_end_matches(|c: char| c.is_ascii_digit());
                if symbol.as_str().len() - stem.len() < MIN_GENSYM_DIGITS {
                    return value.clone();
                }
                format!("gensym {stem}")
            }
            View::String(_) | View::Bytes(_) | View::Int(_) => return self.ports.rename(value),
            _ => return value.map_fields(|_, field| self.rename(field, fresh)),
        };
        if let Some(number) = self.numbers.get(value) {
            return Sealed::empty(&class, *number).to_value();
        }
        let place = fresh.iter().position(|other| other == value).unwrap_or_else(|| {
            fresh.push(value.clone());
            fresh.len() - 1
        });
        Sealed::empty(&format!("fresh {class}"), place as u64).to_value()
    }
}
