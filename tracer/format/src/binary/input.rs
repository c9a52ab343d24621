//! The primitives of the binary encoding, read with every bound checked.

use super::tag::NUMBER_ASIDE;
use crate::sets::Malformed;

/// Boxed, so that results stay small.
pub(super) type Fault = Box<Malformed>;

pub(super) type Decoded<T> = Result<T, Fault>;

#[cold]
pub(super) fn fault(what: &'static str) -> Fault {
    Box::new(what.into())
}

pub(super) struct Input<'a> {
    pub(super) bytes: &'a [u8],
    /// The numbers that have been set aside, where any are.
    pub(super) aside: Option<&'a [u8]>,
}

#[inline(always)]
fn next_byte(bytes: &mut &[u8]) -> Decoded<u8> {
    bytes.split_off_first().copied().ok_or_else(|| fault("a record runs past its chunk"))
}

#[inline(always)]
fn leb128(bytes: &mut &[u8]) -> Decoded<u64> {
    let (mut n, mut shift) = (0, 0);
    loop {
        let byte = next_byte(bytes)?;
        if shift == 63 && byte > 1 {
            return Err(fault("a number is too large"));
        }
        n |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(n);
        }
        shift += 7;
    }
}

impl<'a> Input<'a> {
    /// For bytes that hold their own numbers.
    pub(super) fn new(bytes: &'a [u8]) -> Input<'a> {
        Input { bytes, aside: None }
    }

    #[inline(always)]
    pub(super) fn byte(&mut self) -> Decoded<u8> {
        next_byte(&mut self.bytes)
    }

    #[inline(always)]
    pub(super) fn number(&mut self) -> Decoded<u64> {
        match self.bytes {
            [small @ ..0x80, rest @ ..] => {
                self.bytes = rest;
                Ok((*small).into())
            }
            _ => self.large_number(),
        }
    }

    fn large_number(&mut self) -> Decoded<u64> {
        if self.aside.is_some() && self.byte()? != NUMBER_ASIDE {
            return Err(fault("a number is malformed"));
        }
        self.number_aside()
    }

    /// A number that is set aside whatever its size.
    #[inline(always)]
    pub(super) fn number_aside(&mut self) -> Decoded<u64> {
        leb128(self.aside.as_mut().unwrap_or(&mut self.bytes))
    }

    /// The length of something whose items each take at least a byte.
    #[inline]
    pub(super) fn count(&mut self) -> Decoded<usize> {
        let count = usize::try_from(self.number()?).ok();
        count
            .filter(|count| *count <= self.bytes.len())
            .ok_or_else(|| fault("a length runs past its chunk"))
    }

    pub(super) fn blob(&mut self) -> Decoded<&'a [u8]> {
        let count = self.count()?;
        Ok(self.bytes.split_off(..count).unwrap_or_default())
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
