//! The primitives of the binary encoding, read with every bound checked.

use crate::sets::Malformed;

/// Boxed, so that results stay small.
pub(super) type Fault = Box<Malformed>;

pub(super) type Decoded<T> = Result<T, Fault>;

#[cold]
pub(super) fn fault(what: &'static str) -> Fault {
    Box::new(what.into())
}

pub(super) struct Input<'a>(pub(super) &'a [u8]);

impl<'a> Input<'a> {
    #[inline]
    pub(super) fn byte(&mut self) -> Decoded<u8> {
        self.0.split_off_first().copied().ok_or_else(|| fault("a record runs past its chunk"))
    }

    #[inline(always)]
    pub(super) fn number(&mut self) -> Decoded<u64> {
        let first = self.byte()?;
        let mut n = u64::from(first & 0x7f);
        let (mut shift, mut more) = (7, first >= 0x80);
        while more {
            let byte = self.byte()?;
            if shift == 63 && byte > 1 {
                return Err(fault("a number is too large"));
            }
            n |= u64::from(byte & 0x7f) << shift;
            (shift, more) = (shift + 7, byte >= 0x80);
        }
        Ok(n)
    }

    /// The length of something whose items each take at least a byte.
    #[inline]
    pub(super) fn count(&mut self) -> Decoded<usize> {
        let count = usize::try_from(self.number()?).ok();
        count
            .filter(|count| *count <= self.0.len())
            .ok_or_else(|| fault("a length runs past its chunk"))
    }

    pub(super) fn blob(&mut self) -> Decoded<&'a [u8]> {
        let count = self.count()?;
        Ok(self.0.split_off(..count).unwrap_or_default())
    }

    pub(super) fn text(&mut self) -> Decoded<&'a str> {
        str::from_utf8(self.blob()?).map_err(|_| fault("text is not UTF-8"))
    }

    pub(super) fn flag(&mut self) -> Decoded<bool> {
        match self.byte()? {
            byte @ (0 | 1) => Ok(byte == 1),
            _ => Err(fault("a flag is neither 0 nor 1")),
        }
    }

    pub(super) fn optional<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Decoded<T>,
    ) -> Decoded<Option<T>> {
        self.flag()?.then(|| read(self)).transpose()
    }
}
