//! Shapes as outlines, for the formats that have only those.

use crate::layout::Rect;
use crate::text::Outline;

pub(super) fn through(points: &[[i32; 2]]) -> impl Iterator<Item = Outline> {
    let step = |(index, point): (usize, &[i32; 2])| {
        (if index == 0 { Outline::Move } else { Outline::Line })(point.map(|n| n as f32))
    };
    points.iter().enumerate().map(step)
}

pub(super) fn rounded(rect: Rect, radius: i32) -> Vec<Outline> {
    /// How far from a quarter circle's corner its control points lie.
    const CONTROL: f32 = 0.4477;
    let (left, top, right, bottom) = (rect.x, rect.y, rect.right(), rect.bottom());
    let corners = [[right, top], [right, bottom], [left, bottom], [left, top]];
    let radius = radius.min(rect.width / 2).min(rect.height / 2) as f32;
    if radius == 0.0 {
        return through(&corners).chain([Outline::Close]).collect();
    }
    let directions = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0], [1.0, 0.0]];
    let mut steps = vec![Outline::Move([left as f32 + radius, top as f32])];
    for ([x, y], turn) in corners.into_iter().zip(directions.windows(2)) {
        let along = |[dx, dy]: [f32; 2], distance: f32| {
            [x as f32 + dx * distance, y as f32 + dy * distance]
        };
        steps.push(Outline::Line(along(turn[0], -radius)));
        steps.push(Outline::Curve([
            along(turn[0], -radius * CONTROL),
            along(turn[1], radius * CONTROL),
            along(turn[1], radius),
        ]));
    }
    steps.push(Outline::Close);
    steps
}
