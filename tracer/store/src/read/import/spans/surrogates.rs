//! JavaScript and Java cut long texts between the halves of a character, and JSON parsers refuse those.

use std::ops::RangeInclusive;

use memchr::memmem;

const HIGH: RangeInclusive<u16> = 0xd800..=0xdbff;
const LOW: RangeInclusive<u16> = 0xdc00..=0xdfff;
const REPLACEMENT: &str = r"\ufffd";

fn is_escape_of(range: RangeInclusive<u16>, json: &str, at: usize) -> bool {
    let digits = json.get(at..at + REPLACEMENT.len()).and_then(|it| it.strip_prefix(r"\u"));
    digits.and_then(|it| u16::from_str_radix(it, 16).ok()).is_some_and(|it| range.contains(&it))
}

/// Replaces each escape that is half a character.
pub(super) fn mend(mut json: String) -> String {
    let (mut lone, mut paired) = (Vec::new(), None);
    for at in memmem::find_iter(json.as_bytes(), r"\u") {
        let is_escaped = json[..at].bytes().rev().take_while(|it| *it == b'\\').count() % 2 == 1;
        let (is_high, next) = (is_escape_of(HIGH, &json, at), at + REPLACEMENT.len());
        if is_escaped || paired == Some(at) {
            continue;
        } else if is_high && is_escape_of(LOW, &json, next) {
            paired = Some(next);
        } else if is_high || is_escape_of(LOW, &json, at) {
            lone.push(at..next);
        }
    }
    lone.into_iter().for_each(|escape| json.replace_range(escape, REPLACEMENT));
    json
}
