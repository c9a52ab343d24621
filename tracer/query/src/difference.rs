//! Where a value misses a pattern.

use std::fmt::{self, Display, Formatter};

use syndicate_runtime::{Symbol, Value, View};

/// One place in which a value does not match a pattern.
#[derive(Clone, Debug)]
pub(crate) struct Difference {
    place: String,
    wanted: String,
    found: String,
    /// Whether the two read almost alike: `3` and `"3"`, or `color` and `colour`.
    pub(crate) is_typo: bool,
    /// Whether both are plain values, and not generated ids.
    pub(crate) is_plain: bool,
}

pub(crate) fn look_alike(a: &str, b: &str) -> bool {
    let [a, b] =
        [a, b].map(|text| text.trim_matches(['"', '\'']).trim_end_matches(".0").to_lowercase());
    let is_word =
        |text: &str| (4..60).contains(&text.len()) && !text.contains(|c: char| c.is_ascii_digit());
    a == b || (is_word(&a) && is_word(&b) && strsim::osa_distance(&a, &b) == 1)
}

impl Difference {
    /// Every difference, or `None` if the two are not even the same kind of record.
    pub(crate) fn all(pattern: &Value, value: &Value) -> Option<Vec<Difference>> {
        let mut found = Vec::new();
        compare(pattern, value, None, &mut found).then_some(found)
    }

    /// From 0 to 1, by how the start of each is spelt. A word and a part of it count as alike,
    /// as do `3` and `"3"`. No number is like another.
    #[cfg(feature = "commands")]
    pub(crate) fn similarity(&self) -> f64 {
        let [wanted, found] = [&self.wanted, &self.found]
            .map(|it| it[..it.floor_char_boundary(40)].trim_matches('"'));
        let is_part = |part: &str, whole: &str| {
            part.len() > 1 && part.contains(char::is_alphabetic) && whole.contains(part)
        };
        if look_alike(wanted, found) || is_part(wanted, found) || is_part(found, wanted) {
            1.0
        } else if wanted.parse::<f64>().is_ok() {
            0.0
        } else {
            strsim::jaro_winkler(wanted, found)
        }
    }

    /// The difference, if there is just one.
    pub(crate) fn only(pattern: &Value, value: &Value) -> Option<Difference> {
        Difference::all(pattern, value).filter(|all| all.len() == 1)?.pop()
    }
}

/// `field` is the enclosing value and the index in it. Says whether the two are related at all.
fn compare(
    pattern: &Value,
    value: &Value,
    field: Option<(&Value, usize)>,
    found: &mut Vec<Difference>,
) -> bool {
    let mut note = |place: String, wanted: String, other: String, is_typo: bool| {
        let is_plain = [pattern, value]
            .iter()
            .all(|part| part.fields().is_empty() && !matches!(part.view(), View::Id(_)));
        found.push(Difference { place, wanted, found: other, is_typo, is_plain });
    };
    match (pattern.view(), value.view()) {
        _ if pattern.overlaps(value) => return true,
        (View::Record(a, ours), View::Record(b, theirs))
            if a == b && ours.len() != theirs.len() =>
        {
            note(
                format!("the number of fields of {a}"),
                ours.len().to_string(),
                theirs.len().to_string(),
                true,
            );
            return true;
        }
        (View::Record(a, ours), View::Record(b, theirs))
            if ours.len() == theirs.len() && (a == b || look_alike(a.as_str(), b.as_str())) =>
        {
            if a != b {
                note("the label".into(), a.to_string(), b.to_string(), true);
            }
        }
        (View::Sequence(ours), View::Sequence(theirs)) if ours.len() == theirs.len() => {}
        _ => {
            let (wanted, other) = (pattern.to_string(), value.to_string());
            let is_typo = pattern.fields().is_empty()
                && value.fields().is_empty()
                && look_alike(&wanted, &other);
            let place = field.map(|(outer, index)| match outer.label() {
                Some(label) => format!("field {} of {label}", index + 1),
                None => format!("item {}", index + 1),
            });
            let related = place.is_some() || is_typo;
            note(place.unwrap_or("the value".into()), wanted, other, is_typo);
            return related;
        }
    }
    // What a built-in wrapper holds is compared as if it stood alone.
    let wraps =
        [Symbol::OBSERVE, Symbol::INBOUND, Symbol::OUTBOUND].map(Some).contains(&pattern.label());
    let mut pairs = pattern.fields().iter().zip(value.fields()).enumerate();
    pairs.all(|(index, (ours, theirs))| {
        compare(ours, theirs, if wraps { field } else { Some((pattern, index)) }, found)
    })
}

impl Display for Difference {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} is {} in the interest and {} in the value",
            self.place, self.wanted, self.found
        )
    }
}
