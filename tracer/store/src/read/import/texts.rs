//! Gives each text a number, in order of appearance.

use std::sync::Arc;

use foldhash::HashMap;

#[derive(Default)]
pub(super) struct Texts {
    pub(super) all: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, u32>,
}

impl Texts {
    pub(super) fn number(&mut self, text: &str) -> u32 {
        self.numbers.get(text).copied().unwrap_or_else(|| {
            let (text, number) = (Arc::<str>::from(text), self.all.len() as u32);
            self.all.push(text.clone());
            self.numbers.insert(text, number);
            number
        })
    }
}
