//! Keeps the fields of a record in order when some of them are in a right-to-left script.
//!
//! Left alone, the Unicode bidirectional algorithm joins two such values, and all that stands
//! between them, into one run that it turns round. So each value goes into an isolate.

use std::ops::Range;

use unicode_bidi::{BidiClass, Level, ParagraphBidiInfo, bidi_class};

const ISOLATE: char = '\u{2068}';
const END_ISOLATE: char = '\u{2069}';

fn is_right_to_left(c: char) -> bool {
    !c.is_ascii() && matches!(bidi_class(c), BidiClass::R | BidiClass::AL | BidiClass::AN)
}

/// Where the values of a printed text lie that need an isolate.
pub(crate) struct Isolates(Vec<Range<usize>>);

impl Isolates {
    pub(crate) fn of(text: &str) -> Isolates {
        let mut found = Isolates(Vec::new());
        if text.is_ascii() {
            return found;
        }
        let (mut start, mut depth, mut chars) = (0, 0_usize, text.char_indices());
        while let Some((at, c)) = chars.next() {
            let is_apostrophe = c == '\'' && text[..at].ends_with(char::is_alphanumeric);
            match c {
                '"' | '\'' if !is_apostrophe => {
                    found.add_unquoted(text, start..at);
                    let end = closing_quote(&mut chars, c).unwrap_or(text.len());
                    let inside = Some(at + 1..end);
                    found.0.extend(inside.filter(|it| text[it.clone()].contains(is_right_to_left)));
                    start = text.len().min(end + 1);
                    continue;
                }
                '(' | '[' | '{' => depth += 1,
                ')' | ']' | '}' => depth = depth.saturating_sub(1),
                // Outside any brackets, a comma is part of a sentence.
                ',' if depth > 0 => {}
                '\n' => {}
                _ => continue,
            }
            found.add_unquoted(text, start..at);
            start = at + 1;
        }
        found.add_unquoted(text, start..text.len());
        found
    }

    /// Takes the words from the first that is written right to left up to the last.
    fn add_unquoted(&mut self, text: &str, range: Range<usize>) {
        let part = &text[range.clone()];
        let Some((first, last)) = part.find(is_right_to_left).zip(part.rfind(is_right_to_left))
        else {
            return;
        };
        let start = part[..first].rfind([' ', '?']).map_or(0, |before| before + 1);
        let end = part[last..].find(' ').map_or(part.len(), |after| last + after);
        self.0.push(range.start + start..range.start + end);
    }

    /// The part `line` of the text with its isolates marked, if they change how it reads.
    pub(crate) fn mark(&self, text: &str, line: Range<usize>) -> Option<String> {
        let first = self.0.partition_point(|value| value.end <= line.start);
        let (mut marked, mut done) = (String::new(), line.start);
        for value in self.0[first..].iter().take_while(|value| value.start < line.end) {
            let [start, end] = [value.start.max(line.start), value.end.min(line.end)];
            marked += &format!("{}{ISOLATE}{}{END_ISOLATE}", &text[done..start], &text[start..end]);
            done = end;
        }
        let marked = (!marked.is_empty()).then(|| marked + &text[done..line.end])?;
        (in_visual_order(&marked) != in_visual_order(&text[line])).then_some(marked)
    }
}

fn in_visual_order(line: &str) -> String {
    let ordered = |(range, backward): (Range<usize>, bool)| match backward {
        true => line[range].chars().rev().collect(),
        false => line[range].to_owned(),
    };
    runs(line).into_iter().map(ordered).collect::<Vec<String>>().concat()
}

fn closing_quote(chars: &mut std::str::CharIndices<'_>, quote: char) -> Option<usize> {
    loop {
        match chars.next()? {
            (_, '\\') => _ = chars.next(),
            (at, c) if c == quote => return Some(at),
            _ => {}
        }
    }
}

/// The runs of one line from left to right, each with whether it reads backward. Isolates are
/// obeyed, and left out.
pub(super) fn runs(line: &str) -> Vec<(Range<usize>, bool)> {
    if line.is_empty() {
        return Vec::new();
    }
    let (levels, runs) =
        ParagraphBidiInfo::new(line, Some(Level::ltr())).visual_runs(0..line.len());
    let mut pieces = Vec::new();
    for run in runs {
        let (first, backward, mut at) = (pieces.len(), levels[run.start].is_rtl(), run.start);
        for piece in line[run].split([ISOLATE, END_ISOLATE]) {
            pieces.extend((!piece.is_empty()).then_some((at..at + piece.len(), backward)));
            at += piece.len() + ISOLATE.len_utf8();
        }
        if backward {
            pieces[first..].reverse();
        }
    }
    pieces
}

/// One line of printed values, cut into pieces of one direction, from left to right. This is for
/// a [`Canvas`](crate::Canvas) whose own text layout knows only one direction at a time.
#[doc(hidden)]
pub fn visual_pieces(line: &str) -> Vec<String> {
    let marked = (!line.contains(ISOLATE)).then(|| Isolates::of(line).mark(line, 0..line.len()));
    let line = marked.as_ref().and_then(Option::as_deref).unwrap_or(line);
    runs(line).into_iter().map(|(range, _)| line[range].to_owned()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::font::shape;

    /// The characters as they stand on the page, from left to right.
    fn seen(text: &str, line: Range<usize>) -> String {
        let marked = Isolates::of(text).mark(text, line.clone()).unwrap_or(text[line].to_owned());
        shape(&marked).into_iter().map(|glyph| &marked[glyph.text]).collect()
    }

    /// Capitals stand for Hebrew letters, as in the examples of the Unicode standard.
    fn hebrew(text: &str) -> String {
        let letter = |c: char| char::from_u32(c as u32 - 'A' as u32 + 0x5d0).unwrap();
        text.chars().map(|c| if c.is_ascii_uppercase() { letter(c) } else { c }).collect()
    }

    #[test]
    fn letters_run_backward_and_fields_forward() {
        for (text, expected) in [
            ("ABC", "CBA"),
            (r#"pay("AB", 12, "CDE", 34)"#, r#"pay("BA", 12, "EDC", 34)"#),
            ("AB(CD, 'E F', [GH, 1])", "BA(DC, 'F E', [HG, 1])"),
            (r#"say("AB cd EF!", 1)"#, r#"say("!FE cd BA", 1)"#),
            ("info: AB, CD isn't", "info: DC ,BA isn't"),
        ] {
            let text = hebrew(text);
            assert_eq!(seen(&text, 0..text.len()), hebrew(expected));
        }
    }

    #[test]
    fn a_value_that_began_on_an_earlier_line_is_still_isolated() {
        let text = hebrew(r#"x("AB CD", 1, "EF")"#);
        let second_line = text.find(' ').unwrap() + 1..text.len();
        assert_eq!(seen(&text, second_line), hebrew(r#"DC", 1, "FE")"#));
    }

    #[test]
    fn arabic_letters_are_joined_from_the_right() {
        // Meem, then beh: in their initial and final forms, which Unicode also has as characters.
        let ids = |text| shape(text).into_iter().map(|glyph| glyph.id).collect::<Vec<_>>();
        assert_eq!(ids("\u{645}\u{628}"), [ids("\u{fe90}"), ids("\u{fee3}")].concat());
    }
}
