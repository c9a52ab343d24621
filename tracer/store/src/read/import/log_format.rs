//! The regular expressions that find the events of a log. They are written as for JavaScript.

use regex::{Regex, RegexBuilder};

use crate::read::collector::Collector;
use crate::read::foreign::is_a_clock_line;

const CLOCK_FIRST: &str = r"(?<host>\S*) (?<clock>{.*})[ \t]*\n(?<event>.*)";
const TEXT_FIRST: &str = r"(?<event>.*)\n(?<host>\S*) (?<clock>{.*})";

/// Which of the two usual layouts a log has. Either expression would match either, but pair each
/// clock with its neighbour's text, so only the log's ends can tell.
pub(super) fn usual(log: &str, collector: &mut Collector) -> &'static str {
    let mut lines = log.lines().filter(|line| !line.trim().is_empty());
    let first_clock = lines.clone().position(is_a_clock_line);
    if first_clock == Some(0) {
        return CLOCK_FIRST;
    }
    // The last line may be cut off.
    if lines
        .next_back()
        .is_some_and(|line| is_a_clock_line(line) || (line.contains(" {\"") && !line.contains('}')))
    {
        return TEXT_FIRST;
    }
    let (format, side) = match first_clock {
        Some(1) if !log.ends_with('\n') => (TEXT_FIRST, "before"),
        _ => (CLOCK_FIRST, "after"),
    };
    collector.warn(format_args!(
        "the log neither starts nor ends with a clock, so it is a guess that each event's text is the line {side} its clock; --log-format would settle that"
    ));
    format
}

/// The error says what is wrong with it.
pub(super) fn compile(expression: &str) -> Result<Regex, String> {
    RegexBuilder::new(&translated(expression)).multi_line(true).build().map_err(|error| {
        let reason = error.to_string();
        reason.lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned()
    })
}

/// The same, for one that must have the groups of an event.
pub(super) fn compile_for_events(expression: &str) -> Result<Regex, String> {
    let regex = compile(expression)?;
    let lacks = |group: &&str| !regex.capture_names().any(|name| name == Some(group));
    match ["host", "clock", "event"].into_iter().find(lacks) {
        Some(group) => Err(format!("it has no group (?<{group}>…)")),
        None => Ok(regex),
    }
}

/// The length of the `{3}`, `{3,}` or `{3,5}` that `text` starts with.
fn repetition(text: &str) -> Option<usize> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !"{,".contains(c))?;
    let inside = text[..end].strip_prefix('{').filter(|_| text[end..].starts_with('}'))?;
    let (least, most) = inside.split_once(',').unwrap_or((inside, ""));
    let is_number = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit());
    (!least.is_empty() && is_number(least) && is_number(most)).then_some(end + 1)
}

/// JavaScript takes for plain characters several that the `regex` crate gives a meaning to.
fn translated(expression: &str) -> String {
    let (mut out, mut rest, mut is_in_class) = (String::new(), expression, false);
    while let Some(c) = rest.chars().next() {
        let escaped = rest.strip_prefix('\\').and_then(|after| after.chars().next());
        let follows_a_class = ["\\w", "\\d", "\\s"].iter().any(|class| out.ends_with(class));
        let length = match (c, escaped) {
            (_, Some(next @ ('<' | '>'))) => {
                out.push(next);
                2
            }
            (_, Some(next)) => {
                out.extend([c, next]);
                1 + next.len_utf8()
            }
            ('[', _) if !is_in_class && rest.starts_with("[^]") => {
                out.push_str(r"[\s\S]");
                3
            }
            ('{', _) if !is_in_class && let Some(length) = repetition(rest) => {
                out.push_str(&rest[..length]);
                length
            }
            _ => {
                let is_special = match c {
                    '[' | '&' | '~' => is_in_class,
                    '-' => is_in_class && follows_a_class,
                    _ => matches!(c, '{' | '}'),
                };
                is_in_class = c == '[' || (is_in_class && c != ']');
                out.extend(is_special.then_some('\\').into_iter().chain([c]));
                c.len_utf8()
            }
        };
        rest = &rest[length..];
    }
    out
}

#[cfg(test)]
mod tests {
    use super::compile;

    #[test]
    fn expressions_match_what_they_do_in_javascript() {
        for (expression, text, matched) in [
            ("{.*}", "a {b} c", "{b}"),
            (r"\d{2}{x}", "123{x}", "23{x}"),
            ("a{1,2}b{,3}", "aaab{,3}", "aab{,3}"),
            (r"[[\]]+", "a[]b", "[]"),
            (r"[\w-.]+", " a-b.c ", "a-b.c"),
            (r"a[^]b", "a\nb", "a\nb"),
            (r"\<x\>\/", "<x>/", "<x>/"),
            ("^b$", "a\nb\nc", "b"),
            ("[a&&b]+", "x&ab", "&ab"),
        ] {
            let found = compile(expression).unwrap().find(text).map(|it| it.as_str());
            assert_eq!(found, Some(matched), "{expression}");
        }
        assert!(compile("(?=x)").unwrap_err().contains("look-around"));
    }
}
