//! Parts of a record as bytes. Two sequences of parts are spelt alike only if they are the same.

use syndicate_runtime::trace::ActorPath;

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Spelling(pub(super) Vec<u8>);

impl Spelling {
    /// A letter that says what follows.
    #[inline]
    pub(super) fn mark(&mut self, letter: u8) -> &mut Self {
        self.0.push(letter);
        self
    }

    #[inline]
    pub(super) fn number(&mut self, number: u64) -> &mut Self {
        match u8::try_from(number) {
            Ok(small) if small < u8::MAX => self.0.push(small),
            _ => self.mark(u8::MAX).0.extend_from_slice(&number.to_be_bytes()),
        }
        self
    }

    #[inline]
    pub(super) fn text(&mut self, text: impl AsRef<[u8]>) -> &mut Self {
        self.number(text.as_ref().len() as u64).0.extend_from_slice(text.as_ref());
        self
    }

    #[inline]
    pub(super) fn path(&mut self, path: &ActorPath) -> &mut Self {
        path.ancestry().filter_map(ActorPath::id).for_each(|id| _ = self.mark(b'/').number(id));
        self.mark(b'.')
    }
}
