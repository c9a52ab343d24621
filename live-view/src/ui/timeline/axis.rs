//! Between time and the screen.

use eframe::egui::Rangef;

use crate::model::clock::{STEP_NANOS, Span};

/// The least room between two ticks.
const TICK_GAP: f64 = 95.0;
/// The shortest stretch that can fill the timeline.
const SHORTEST_NANOS: f64 = 100.0;

#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub(super) span: Span,
    pub(super) x: Rangef,
}

impl Axis {
    pub(super) fn nanos_per_point(self) -> f64 {
        self.span.length().max(1) as f64 / f64::from(self.x.span().max(1.0))
    }

    /// What lies outside comes out just beyond the ends.
    pub(super) fn x_of(self, nanos: u64) -> f32 {
        let offset =
            (i128::from(nanos) - i128::from(self.span.from)) as f64 / self.nanos_per_point();
        self.x.expand(20.0).clamp(self.x.min + offset as f32)
    }

    pub(super) fn nanos_at(self, x: f32) -> u64 {
        let offset = f64::from(x - self.x.min) * self.nanos_per_point();
        self.span.from.saturating_add(offset as u64).min(self.span.to)
    }

    /// The span after zooming about `x`, and then moving by some points.
    pub(super) fn moved(self, (factor, x): (f32, f32), by: f32) -> Span {
        let length = (self.span.length() as f64 / f64::from(factor)).max(SHORTEST_NANOS);
        let share = f64::from((x - self.x.min + by) / self.x.span());
        let from = self.nanos_at(x).saturating_add_signed(-(length * share) as i64);
        Span { from, to: from.saturating_add(length as u64) }
    }

    /// Round places, each with its label.
    pub(super) fn ticks(self, is_timeless: bool) -> Vec<(u64, String)> {
        let grain = if is_timeless { STEP_NANOS } else { 1 };
        let least = (self.nanos_per_point() * TICK_GAP / grain as f64).max(1.0);
        let power = 10_u64.saturating_pow(least.log10() as u32);
        let gaps = [1, 2, 5].map(|digit| power.saturating_mul(digit));
        let gap =
            gaps.into_iter().find(|gap| *gap as f64 >= least).unwrap_or(power.saturating_mul(10));
        let units = [(9, "s"), (6, "ms"), (3, "µs")];
        let unit = units.into_iter().find(|(zeros, _)| self.span.to >= 10_u64.pow(*zeros));
        let (zeros, name) = unit.unwrap_or((0, "ns"));
        let decimals = zeros.saturating_sub(gap.ilog10()) as usize;
        let label = |at: u64| match is_timeless {
            true => format!("step {at}"),
            false => format!("{:.decimals$} {name}", at as f64 / 10_f64.powi(zeros as i32)),
        };
        let numbers = self.span.from.div_ceil(grain).div_ceil(gap)..=self.span.to / grain / gap;
        numbers.map(|number| (number * gap * grain, label(number * gap))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_have_the_digits_that_tell_them_apart() {
        let labels = |from, to| {
            let axis = Axis { span: Span { from, to }, x: Rangef::new(0.0, 300.0) };
            Vec::from_iter(axis.ticks(false).into_iter().map(|(_, label)| label))
        };
        assert_eq!(labels(0, 50_000_000), ["0 ms", "20 ms", "40 ms"]);
        assert_eq!(
            labels(2_000_000_500, 2_000_003_000),
            ["2.000001 s", "2.000002 s", "2.000003 s"]
        );
        assert_eq!(labels(0, u64::MAX).len(), 2);
    }
}
