//! A comparison and its verdict, as a row of Markdown.

pub(crate) const HEAD: &str =
    "| Work | Ours | Against | Ratio | Target | Result |\n|---|---|---|---|---|---|";

#[derive(Clone, Copy)]
pub(crate) enum Unit {
    /// Seconds an event.
    Cost,
    Seconds,
    /// Peak resident kibibytes.
    Memory,
    /// Bytes an event. In ping-pong, each message is one.
    Size,
}

impl Unit {
    fn show(self, value: f64) -> String {
        match self {
            Unit::Cost if value < 1e-5 => format!("{:.0} ns", value * 1e9),
            Unit::Cost => format!("{:.1} µs", value * 1e6),
            Unit::Seconds => format!("{:.1} ms", value * 1e3),
            Unit::Memory => format!("{:.1} MiB", value / 1024.0),
            Unit::Size => format!("{value:.1} bytes"),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Goal {
    /// The other takes at least this many times as long.
    Faster(f64),
    /// Ours is at most this many times the other.
    Within(f64),
    /// Ours is at most this, whatever the other is.
    AtMost(f64),
}

pub(crate) struct Row {
    unit: Unit,
    ours: f64,
    other: f64,
    against: String,
    goal: Goal,
    /// Tells the rows of one work apart.
    part: String,
}

impl Row {
    pub(crate) fn new(unit: Unit, [ours, other]: [f64; 2], against: &str, goal: Goal) -> Self {
        Self { unit, ours, other, against: against.into(), goal, part: String::new() }
    }

    pub(crate) fn of(self, part: &str) -> Self {
        Self { part: format!(", {part}"), ..self }
    }

    pub(crate) fn markdown(&self, work: &str) -> String {
        let Self { unit, ours, other, ref against, goal, ref part } = *self;
        let share = format!("{:.2}×", ours / other);
        let (ratio, target, met) = match goal {
            Goal::Faster(times) => (
                format!("{:.2}× as fast", other / ours),
                format!("≥ {times}× as fast"),
                other >= ours * times,
            ),
            Goal::Within(times) => (share, format!("≤ {times}×"), ours <= other * times),
            Goal::AtMost(limit) => (share, format!("≤ {}", unit.show(limit)), ours <= limit),
        };
        let aspect = match unit {
            Unit::Cost => "time an event",
            Unit::Seconds => "time",
            Unit::Memory => "peak memory",
            Unit::Size => "size an event",
        };
        let (ours, other) = (unit.show(ours), unit.show(other));
        let result = if met { "met" } else { "**missed**" };
        format!(
            "| {work}{part}: {aspect} | {ours} | {other} ({against}) | {ratio} | {target} | {result} |"
        )
    }
}
