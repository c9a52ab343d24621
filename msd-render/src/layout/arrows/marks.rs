//! Draws what is no arrow: the marks on a lifeline, pauses, and reminders of the lanes' names.

use syndicate_tracer::story::What;

use super::entries::{Action, Pause};
use super::rows::{BESIDE, MARK, Rows};
use crate::layout::diagram::{MARGIN, Mark, Node, Rect, Sign, straight};
use crate::layout::phrase::{LEADING, keep_whole};
use crate::layout::words::class_of;
use crate::text::{fitted, pixels, wrapped};
use crate::theme::Ink;

/// With `--full`, a name that would take more lines than this gets no reminder.
const REMINDER_LINES: usize = 6;

impl Rows<'_> {
    pub(super) fn mark(&mut self, index: usize, also: &[usize]) {
        let (moment, (sign, phrase)) = (self.moment(index), self.wording.mark(index));
        let (x, ink) = (self.columns.x(moment.lane), class_of(&moment.what));
        let spawner = moment
            .links
            .first()
            .filter(|link| sign == Sign::Birth && self.columns.x(link.lane) != x);
        let from = spawner.map_or(x, |link| self.columns.x(link.lane));
        let stretch = [from.min(x), from.max(x)];
        let is_gap = matches!(moment.what, What::Gap(_));
        if sign == Sign::Crash {
            self.sheet.close();
        }
        let (node, y) = if phrase.is_empty() {
            let taken = [stretch[0] - MARK / 2, stretch[1] + MARK / 2];
            let y = self.sheet.shared_row(self.diagram, taken, MARK) + MARK / 2;
            let rect = Rect { x: x - MARK / 2, y: y - MARK / 2, width: MARK, height: MARK };
            let node = Node { rect, ..self.node(&[index], ink, Ink::Clear) };
            (self.push(&[index], node), y)
        } else {
            self.beside(index, ink, &phrase, stretch, x < from)
        };
        if !also.is_empty() {
            self.widen(node, index, also);
        }
        self.diagram.nodes[node].mark = Some(Mark::new(sign, [x, y]));
        if let Some(link) = spawner {
            let end = [x - (x - from).signum() * MARK / 2, y];
            self.link(index, link, node, straight([from, y], end), None);
        }
        if sign == Sign::Birth {
            self.tenancy.enter(self.columns.of_lane[moment.lane], y);
        }
        if is_gap {
            self.rules.push([self.diagram.nodes[node].rect.right().max(x) + BESIDE, y]);
        }
        if sign == Sign::Crash {
            self.sheet.close();
        }
    }

    /// Makes the node of one moment stand for others too.
    fn widen(&mut self, node: usize, index: usize, also: &[usize]) {
        let all = self.node(&[&[index], also].concat(), Ink::Note, Ink::Page);
        let drawn = &mut self.diagram.nodes[node];
        (drawn.steps, drawn.causes) = (all.steps, all.causes);
        also.iter().for_each(|moment| self.node_of[*moment] = Some(node));
    }

    /// Has the label of a call stand for the work at its two ends, whose attributes go in its tooltip.
    pub(super) fn tell_of_work(&mut self, label: usize, action: &Action) {
        let ends = Vec::from_iter(action.sender.into_iter().chain(action.server));
        if ends.is_empty() {
            return;
        }
        // The server's cause is this very arrow, so it adds only its step.
        self.widen(label, action.moment, action.sender.as_slice());
        let steps = ends.iter().chain([&action.moment]).map(|at| self.story.moments[*at].step);
        self.diagram.nodes[label].steps = self.diagram.keep_steps(steps);
        action.server.into_iter().for_each(|server| self.node_of[server] = Some(label));
        let told = |at: &usize| {
            format!(
                "{}: {}",
                self.story.lanes[self.moment(*at).lane].label,
                self.wording.whole(*at)
            )
        };
        let whole = Vec::from_iter(ends.iter().map(told)).join("\n\n");
        self.diagram.nodes[label].whole = keep_whole(self.diagram, whole);
    }

    pub(super) fn pause(&mut self, pause: &Pause) {
        let (words, top) =
            (self.wording.pause(pause), self.sheet.own_row(self.diagram, LEADING + 3));
        let end = MARGIN + pixels(&words) + BESIDE;
        self.sides[1] = self.sides[1].max(end);
        self.rules.push([end, top + 9]);
        let ink = if pause.folded > 0 { Ink::Muted } else { Ink::Outside };
        self.diagram.captions.push(([MARGIN, top + 13], words, ink));
    }

    /// Names each lifeline again, for a picture whose heads are out of sight.
    pub(super) fn remind(&mut self) {
        let lines = self.columns.all.iter().filter(|column| column.members.is_empty());
        let mut lines: Vec<_> =
            lines.map(|column| (column.x + 3, column.label(self.story))).collect();
        lines.sort_unstable();
        let ends = lines.iter().skip(1).map(|(x, _)| x - 6).chain([self.sides[1]]);
        let reminders = Vec::from_iter(
            lines.iter().zip(ends).map(|(&(x, name), end)| (x, self.reminder(name, end - x))),
        );
        let depth = reminders.iter().map(|(_, texts)| texts.len()).fold(1, usize::max);
        let top = self.sheet.own_row(self.diagram, depth as i32 * LEADING + 4);
        // Captions must be in order from the top.
        for line in 0..depth {
            let y = top + 13 + line as i32 * LEADING;
            for (x, texts) in &reminders {
                let caption = texts.get(line).map(|text| ([*x, y], text.clone(), Ink::Reminder));
                self.diagram.captions.extend(caption);
            }
        }
    }

    /// The lines that stand for a name within `room`. There are none if it cannot be made to fit.
    fn reminder(&self, name: &str, room: i32) -> Vec<String> {
        if !self.options.full {
            return Vec::from_iter(fitted(name, 3..=30, room, str::to_owned));
        }
        let lines = Vec::from_iter(wrapped(name, room as f32).take(REMINDER_LINES + 1));
        let splits_a_word = lines
            .windows(2)
            .any(|pair| pair[0].ends_with(char::is_alphabetic) && name.contains(&pair.concat()));
        let fits = !splits_a_word
            && lines.len() <= REMINDER_LINES
            && lines.iter().all(|line| pixels(line) <= room);
        if fits { lines.into_iter().map(str::to_owned).collect() } else { Vec::new() }
    }
}
