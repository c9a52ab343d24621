//! Breaks a printed value into lines.

use super::font::width;

/// The lines of a text.
pub(crate) fn wrapped(text: &str, room: f32) -> impl Iterator<Item = &str> {
    let lines = std::iter::successors(Some(wrap(text, room)), move |&(_, rest)| {
        (!rest.is_empty()).then(|| wrap(rest, room))
    });
    lines.map(|(line, _)| line)
}

/// Takes the first line off `text`: as much as fits in `room`, but at least one character.
///
/// It breaks between the fields of the outermost value that it can, failing that between words,
/// then between the parts of a name such as `cart.shop`, and only then within a word.
pub(crate) fn wrap(text: &str, room: f32) -> (&str, &str) {
    let mut end = fitting_prefix(text, room);
    if end == text.len() {
        return (text, "");
    }
    // Lower is better. A break early in the line wastes room, so it counts as a little worse.
    let (mut best, mut depth, mut quoted, mut escaped) = (None, 0, false, false);
    let bytes = text.as_bytes();
    for (at, &byte) in bytes[..end].iter().enumerate() {
        let cost = match byte {
            _ if std::mem::take(&mut escaped) => None,
            b'\\' => {
                escaped = true;
                None
            }
            b'"' => {
                quoted = !quoted;
                None
            }
            b'(' | b'[' | b'{' if !quoted => {
                depth += 1;
                (bytes[at + 1] != b')').then_some(2 * depth + 1)
            }
            b')' | b']' | b'}' if !quoted => {
                depth -= 1;
                None
            }
            b',' if !quoted => Some(2 * depth),
            _ if bytes[at + 1] == b' ' && at > 1 => Some(2 * depth + 8),
            b'.' | b'-' | b'/' if bytes[at + 1].is_ascii_alphabetic() => Some(2 * depth + 20),
            _ => None,
        };
        if let Some(cost) = cost.map(|cost| cost + if at < end / 3 { 8 } else { 0 }) {
            best = best.filter(|(least, _)| *least < cost).or(Some((cost, at + 1)));
        }
    }
    end = best.map_or(end, |(_, at)| at);
    (&text[..end], text[end..].strip_prefix(' ').unwrap_or(&text[end..]))
}

fn fitting_prefix(text: &str, room: f32) -> usize {
    // No line holds more bytes than this, and a huge value must not be measured for every line.
    let most = text.floor_char_boundary((room as usize * 2).max(8));
    if most == text.len() && width(text) <= room {
        return most;
    }
    let ends: Vec<usize> = text[..most].char_indices().map(|(at, c)| at + c.len_utf8()).collect();
    let fitting = ends.partition_point(|end| width(&text[..*end]) <= room);
    ends.get(fitting.saturating_sub(1)).copied().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::{width, wrap};

    #[test]
    fn breaks_between_the_outermost_fields() {
        let text = "order(item(1, 2), price(3, 4))";
        assert_eq!(
            wrap(text, width("order(item(1, 2), price(3,")),
            ("order(item(1, 2),", "price(3, 4))")
        );
    }

    #[test]
    fn a_comma_in_a_string_is_no_boundary() {
        let text = r#"say(someone, "a,b,c,d,e,f")"#;
        assert_eq!(wrap(text, width(r#"say(someone, "a,b,c,"#)).0, "say(someone,");
    }

    #[test]
    fn a_dotted_name_breaks_at_a_dot() {
        assert_eq!(wrap("productpage.bookinfo", width("productpage.bookinf")).0, "productpage.");
    }

    #[test]
    fn always_makes_progress() {
        assert_eq!(wrap("温度计", 1.0), ("温", "度计"));
    }
}
