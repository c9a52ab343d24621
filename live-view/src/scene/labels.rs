//! Finds each label a place where it covers nothing, the most important first.

use eframe::egui::{Pos2, Rect, Vec2, pos2, vec2};
use syndicate_msd_render::{FONT_SIZE, text_width};

use super::curves::direction;
use super::light::Light;
use super::occupancy::Occupancy;
use super::{About, LABEL_SIZE, LEGIBLE_SCALE, Label, Link, MANY_LINES, Scene, trouble};
use crate::graph::parts::Party;
use crate::graph::picture::Picture;
use crate::graph::short_name;
use crate::words::{count, shorten};

/// How many labels of names, and of lines, are tried.
const MOST_LABELS: usize = 150;
/// Where along its line a label may be, the best first.
const SHARES: [f32; 9] = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82];
/// A line of at least this weight has a label even if that must stand away, by one of these distances.
const WORTH_A_TIE: f32 = 0.45;
const TIES: [f32; 4] = [10.0, 18.0, 28.0, 40.0];

fn label_size(text: &str) -> Vec2 {
    vec2(text_width(text) * LABEL_SIZE / FONT_SIZE + 6.0, LABEL_SIZE + 2.5)
}

impl Scene {
    pub(super) fn add_labels(&mut self, picture: &Picture, light: Option<&Light>, view: Rect) {
        let mut occupancy = Occupancy::new(view);
        self.add_troubles(picture, &mut occupancy, view);
        if self.scale < LEGIBLE_SCALE {
            self.add_names(picture, light, &mut occupancy, view);
        }
        if self.lines.iter().filter(|line| line.is_lit).count() <= MANY_LINES {
            self.add_line_labels(picture, &mut occupancy);
        }
    }

    fn place(&mut self, occupancy: &mut Occupancy, about: About, text: String, rect: Rect) {
        occupancy.take(rect);
        self.labels.push(Label { about, text, rect, tie: None });
    }

    /// Each stands on the top edge of its box.
    fn add_troubles(&mut self, picture: &Picture, occupancy: &mut Occupancy, view: Rect) {
        let seen = picture
            .nodes
            .iter()
            .enumerate()
            .filter(|(at, it)| !it.is_region() && self.rects[*at].intersects(view));
        let troubles = Vec::from_iter(
            seen.filter_map(|(at, node)| Some((at, trouble(node, picture)?))).take(MOST_LABELS),
        );
        for (at, text) in troubles {
            let size = label_size(&text) + vec2(4.0, 1.0);
            let rect =
                Rect::from_min_size(self.rects[at].right_top() - size + vec2(-2.0, 3.0), size);
            if occupancy.is_free(rect, None) {
                self.place(occupancy, About::Trouble(at), text, rect);
            }
        }
    }

    /// For a view from afar. Kinds come first, and then the busiest actors.
    fn add_names(
        &mut self,
        picture: &Picture,
        light: Option<&Light>,
        occupancy: &mut Occupancy,
        view: Rect,
    ) {
        let is_wanted =
            |at: &usize| self.rects[*at].intersects(view) && light.is_none_or(|it| it.nodes[*at]);
        let mut wanted = Vec::from_iter((1..picture.nodes.len()).filter(is_wanted));
        let rank = |at: &usize| {
            let node = &picture.nodes[*at];
            // In coarse steps, so that names do not flicker as the counts go up.
            let activity = node.load.events.total.checked_ilog2();
            (
                node.incidents.is_empty(),
                matches!(node.party, Party::Actor(_)),
                std::cmp::Reverse(activity),
                *at,
            )
        };
        wanted.sort_by_cached_key(rank);
        let most = if wanted.len() > MOST_LABELS { MOST_LABELS / 3 } else { MOST_LABELS };
        for at in wanted.into_iter().take(most) {
            let (node, rect) = (&picture.nodes[at], self.rects[at]);
            let text =
                if node.sole.is_some() { short_name(node) } else { shorten(&node.title(), 32) };
            let size = label_size(&text);
            let centre = if node.is_region() {
                pos2(rect.left() + size.x / 2.0, rect.top())
            } else {
                rect.center()
            };
            let places = [0.0, 1.0, -1.0]
                .map(|row| Rect::from_center_size(centre + vec2(0.0, row * size.y), size));
            if let Some(place) = places.into_iter().find(|it| occupancy.is_free(*it, None)) {
                self.place(occupancy, About::Node(at), text, place);
            }
        }
    }

    fn add_line_labels(&mut self, picture: &Picture, occupancy: &mut Occupancy) {
        for (at, node) in picture.nodes.iter().enumerate().skip(1) {
            occupancy.take(if node.is_region() {
                self.heading(at, node)
            } else {
                self.rects[at].expand(1.0)
            });
        }
        let mut lit = Vec::from_iter((0..self.lines.len()).filter(|at| self.lines[*at].is_lit));
        let is_a_wait = |at: &usize| matches!(self.lines[*at].link, Link::Wait(_));
        let (waits, edges): (Vec<usize>, Vec<usize>) = lit.iter().partition(|at| is_a_wait(at));
        // What an actor waits for matters more than the edges that its label may cover.
        waits.iter().for_each(|at| occupancy.draw(*at, &self.lines[*at].points));
        waits.iter().for_each(|at| self.add_line_label(*at, picture, occupancy));
        edges.iter().for_each(|at| occupancy.draw(*at, &self.lines[*at].points));
        lit = edges;
        lit.sort_by_key(|at| std::cmp::Reverse((self.lines[*at].weight * 8.0) as u8));
        lit.into_iter()
            .take(MOST_LABELS)
            .for_each(|at| self.add_line_label(at, picture, occupancy));
    }

    fn add_line_label(&mut self, at: usize, picture: &Picture, occupancy: &mut Occupancy) {
        let Some(text) = wording(self.lines[at].link, picture) else { return };
        let size = label_size(&text);
        if let Some(rect) = self.place_at_line(at, size, occupancy) {
            self.place(occupancy, About::Line(at), text, rect);
        } else if let Some((rect, tie)) = self.place_away(at, size, picture, occupancy) {
            occupancy.draw(at, &[tie, rect.clamp(tie)]);
            occupancy.take(rect);
            self.labels.push(Label { about: About::Line(at), text, rect, tie: Some(tie) });
        }
    }

    /// The point at a share of a line, and the direction across it there.
    fn along(&self, line: usize, share: f32) -> (Pos2, Vec2) {
        let points = &self.lines[line].points;
        let along = share * (points.len() - 1) as f32;
        let [a, b] = [points[along as usize], points[along as usize + 1]];
        (a.lerp(b, along.fract()), direction(b - a).rot90())
    }

    /// On its line if that covers no other, or else beside it.
    fn place_at_line(&self, line: usize, size: Vec2, occupancy: &Occupancy) -> Option<Rect> {
        let place = |side: f32, share| {
            let (point, normal) = self.along(line, share);
            // Beside a slope, only a corner can be near.
            let aside = (normal * side * 8.0).clamp(Vec2::splat(-1.0), Vec2::splat(1.0));
            Rect::from_center_size(point + aside * size / 2.0 + normal * side * 3.0, size)
        };
        let places =
            [0.0, -1.0, 1.0].into_iter().flat_map(|side| SHARES.map(|share| place(side, share)));
        let points = &self.lines[line].points;
        let ends = [points[0], points[points.len() - 1]];
        let hides_an_end = |rect: &Rect| ends.iter().any(|end| rect.expand(5.0).contains(*end));
        places.filter(|it| !hides_an_end(it)).find(|it| occupancy.is_free(*it, Some(line)))
    }

    /// The nearest free place, with the point to tie it to. The tie may cross lines, but no text.
    fn place_away(
        &self,
        line: usize,
        size: Vec2,
        picture: &Picture,
        occupancy: &Occupancy,
    ) -> Option<(Rect, Pos2)> {
        if self.lines[line].weight < WORTH_A_TIE || self.labels.len() > MOST_LABELS / 2 {
            return None;
        }
        let around = |distance: f32, share: f32| {
            let point = self.along(line, share).0;
            let ways =
                [-1.0, 0.0, 1.0].into_iter().flat_map(|x| [-1.0, 0.0, 1.0].map(|y| vec2(x, y)));
            ways.filter(|way| *way != Vec2::ZERO).map(move |way| {
                (
                    Rect::from_center_size(
                        point + direction(way) * distance + way * size / 2.0,
                        size,
                    ),
                    point,
                )
            })
        };
        let is_clear = |(rect, tie): &(Rect, Pos2)| {
            let boxes = self.rects.iter().zip(&picture.nodes).filter(|(_, node)| !node.is_region());
            let mut texts =
                boxes.map(|(rect, _)| rect).chain(self.labels.iter().map(|it| &it.rect));
            occupancy.is_free(*rect, None)
                && !texts.any(|it| it.intersects(Rect::from_two_pos(*tie, rect.clamp(*tie))))
        };
        TIES.into_iter()
            .flat_map(|distance| SHARES.into_iter().flat_map(move |share| around(distance, share)))
            .find(is_clear)
    }
}

/// What a line mostly carries, and how much of that.
fn wording(link: Link, picture: &Picture) -> Option<String> {
    let traffic = match link {
        Link::Edge(at) => &picture.edges[at].traffic,
        Link::Wait(at) => {
            let wait = &picture.waits[at];
            let guess = if wait.is_guess { " (guess)" } else { "" };
            return Some(format!("waits for {}{guess}", shorten(&wait.pattern, 30)));
        }
    };
    let flow = traffic.main_flow(picture.gauge).filter(|flow| flow.count.total > 0)?;
    let label = shorten(&flow.topic.text(), 22);
    let is_idle = picture.gauge.read(flow.count) == 0.0;
    Some(if is_idle { label } else { format!("{label} {}", count(flow.count, picture.gauge)) })
}
