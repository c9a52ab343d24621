//! Cuts text into lines and JSON objects, whatever its line ends and its layout.

use std::io::{self, BufRead, BufReader};

use smallvec::SmallVec;
use syndicate_tracer_format::limits::MAX_RECORD_BYTES;

use super::Input;

pub(super) struct Scanner {
    input: BufReader<Input>,
    cursor: Cursor,
    /// Why the input ended, if it failed.
    pub(super) failure: Option<io::Error>,
}

/// Where the scanner is.
struct Cursor {
    line: u64,
    /// How many blanks the line began with, until something else comes.
    indent: Option<usize>,
    after_carriage_return: bool,
}

/// A line, or an object.
#[derive(Default)]
pub(super) struct Piece {
    /// It stops growing just past the limit.
    pub(super) text: Vec<u8>,
    pub(super) line: u64,
    /// Whether the input ended before the piece did.
    pub(super) is_unfinished: bool,
    pub(super) deepest: usize,
    pub(super) commas: usize,
}

impl Piece {
    pub(super) fn is_oversized(&self) -> bool {
        self.text.len() > MAX_RECORD_BYTES
    }
}

/// White space, and what other tools put between records: byte-order marks, the separator of
/// `jq --seq`, the end mark of DOS, and the zeros that stand for a truncated part.
fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, 0xef | 0xbb | 0xbf | 0x1e | 0x1a | 0)
}

impl Cursor {
    #[inline]
    fn pass(&mut self, byte: u8) {
        match byte {
            b'\n' if self.after_carriage_return => {}
            b'\n' | b'\r' => (self.line, self.indent) = (self.line + 1, Some(0)),
            b' ' | b'\t' => self.indent = self.indent.map(|indent| indent + 1),
            _ => self.indent = None,
        }
        self.after_carriage_return = byte == b'\r';
    }
}

impl Scanner {
    pub(super) fn new(input: BufReader<Input>) -> Scanner {
        let cursor = Cursor { line: 1, indent: Some(0), after_carriage_return: false };
        Scanner { input, cursor, failure: None }
    }

    pub(super) fn line_number(&self) -> u64 {
        self.cursor.line
    }

    /// Hands `scan` the input, a block at a time, until it says how much of one is its last.
    /// Says `false` if the input ends first.
    #[inline]
    fn scan(&mut self, mut scan: impl FnMut(&[u8], &mut Cursor) -> Option<usize>) -> bool {
        while self.failure.is_none() {
            let block = match self.input.fill_buf() {
                Ok([]) => break,
                Ok(block) => block,
                Err(error) => {
                    self.failure = Some(error).filter(|it| it.kind() != io::ErrorKind::Interrupted);
                    continue;
                }
            };
            let (end, length) = (scan(block, &mut self.cursor), block.len());
            self.input.consume(end.unwrap_or(length));
            syndicate_tracer_format::budget::earn_unpacked(end.unwrap_or(length));
            if end.is_some() {
                return true;
            }
        }
        false
    }

    /// Passes over blanks and `separators`, and tells the byte that comes next.
    pub(super) fn peek_past(&mut self, separators: &[u8]) -> Option<u8> {
        let mut next = None;
        self.scan(|block, cursor| {
            let end = block.iter().position(|byte| !is_blank(*byte) && !separators.contains(byte));
            block[..end.unwrap_or(block.len())].iter().for_each(|byte| cursor.pass(*byte));
            next = end.map(|end| block[end]);
            end
        });
        next
    }

    fn take(
        &mut self,
        piece: &mut Piece,
        mut find_end: impl FnMut(&[u8], &mut Cursor) -> Option<usize>,
    ) {
        piece.text.clear();
        piece.line = self.cursor.line;
        piece.is_unfinished = !self.scan(|block, cursor| {
            let end = find_end(block, cursor);
            let room = (MAX_RECORD_BYTES + 1).saturating_sub(piece.text.len());
            let part = &block[..end.unwrap_or(block.len()).min(room)];
            // Doubling would claim far more memory than a huge line needs.
            if piece.text.len() > 8 << 20 && piece.text.capacity() - piece.text.len() < part.len() {
                piece.text.reserve_exact(8 << 20);
            }
            piece.text.extend_from_slice(part);
            end
        });
    }

    /// Takes the rest of the line, without its end.
    pub(super) fn line(&mut self, piece: &mut Piece) {
        self.take(piece, |block, _| block.iter().position(|byte| matches!(byte, b'\n' | b'\r')));
        self.cursor.pass(b'.');
        (piece.deepest, piece.commas) = (0, 0);
    }

    /// Takes the object that starts here, up to where its brackets close. If it is damaged, or is
    /// no object, this takes all up to where the next one is likely to start.
    pub(super) fn object(&mut self, piece: &mut Piece) {
        let mut shape = Shape { margin: self.cursor.indent.or(Some(0)), ..Shape::default() };
        self.take(piece, |block, cursor| shape.find_end(block, cursor));
        (piece.deepest, piece.commas) = (shape.deepest, shape.commas);
    }
}

/// As much of JSON's syntax as it takes to find the end of an object, before it is parsed.
#[derive(Default)]
struct Shape {
    /// The brackets that are open.
    open: SmallVec<[u8; 32]>,
    deepest: usize,
    commas: usize,
    in_string: bool,
    escaped: bool,
    /// The last two bytes outside strings that were not blank.
    recent: [u8; 2],
    /// A line that starts with `{` no further in than this starts another object.
    margin: Option<usize>,
    /// Whether the text has stopped being JSON, so that strings cannot be told any more.
    is_lost: bool,
}

impl Shape {
    #[inline]
    fn find_end(&mut self, block: &[u8], cursor: &mut Cursor) -> Option<usize> {
        for (at, &byte) in block.iter().enumerate() {
            let ends_line = matches!(byte, b'\n' | b'\r');
            if self.in_string {
                match byte {
                    _ if ends_line => return Some(at),
                    _ if self.escaped => self.escaped = false,
                    b'\\' => self.escaped = true,
                    _ => self.in_string = byte != b'"',
                }
                continue;
            }
            if (self.is_lost && ends_line) || (byte == b'{' && self.starts_another(cursor)) {
                return Some(at);
            }
            if !byte.is_ascii_whitespace() {
                self.note(byte, cursor);
            }
            cursor.pass(byte);
            if self.open.is_empty() && !self.is_lost {
                return Some(at + 1);
            }
        }
        None
    }

    fn starts_another(&self, cursor: &Cursor) -> bool {
        let is_at_margin = cursor.indent.is_some() && cursor.indent <= self.margin;
        match self.open.last() {
            _ if self.is_lost => matches!(self.recent, [_, b'}'] | [b'}', b',']),
            Some(b'{') => is_at_margin || self.recent[1] != b':',
            Some(_) => is_at_margin || self.recent[1] == b'}',
            None => false,
        }
    }

    #[inline]
    fn note(&mut self, byte: u8, cursor: &Cursor) {
        let follows_string = self.recent[1] == b'"' && !b",:]}".contains(&byte);
        self.is_lost |= follows_string || (self.open.is_empty() && byte != b'{');
        // An object that is spread out without indentation has no margin to go by.
        if self.recent == [0, b'{'] && cursor.indent.is_some() && cursor.indent <= self.margin {
            self.margin = None;
        }
        match byte {
            _ if self.is_lost => {}
            b'{' | b'[' => {
                self.open.push(byte);
                self.deepest = self.deepest.max(self.open.len());
            }
            b'}' | b']' => _ = self.open.pop(),
            b',' => self.commas += 1,
            _ => self.in_string = byte == b'"',
        }
        self.recent = [self.recent[1], byte];
    }
}
