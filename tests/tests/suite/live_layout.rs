//! The dashboard's spring layout, on made-up programs.

use syndicate_live_view::{Circle, Graph, Model, Point, Scope};
use syndicate_runtime::trace::{ActorPath, Contributor, Delivery, Kind, Record, Step, Time};
use syndicate_runtime::{Event, ToValue};

fn path(ids: &[u64]) -> ActorPath {
    ids.iter().fold(ActorPath::GROUND, |parent, id| parent.child(*id))
}

#[derive(Default)]
struct Stage {
    model: Model,
    graph: Graph,
    step: u64,
}

impl Stage {
    /// Five actors in a ring, two dataspaces of four beside them, and one of three in the first.
    fn nested() -> Stage {
        let mut stage = Stage::default();
        for (parent, size) in [(&[][..], 5), (&[10], 4), (&[11], 4), (&[10, 10], 3)] {
            stage.ring(parent, 0, size);
        }
        stage.talk(&[0], &[10], 5);
        stage.talk(&[10], &[11], 5);
        stage.settle();
        stage
    }

    fn record(&mut self, actor: &[u64], kind: Kind) {
        self.step += 1;
        let mut record = Record::new(Step::new(self.step), path(actor), kind);
        record.time = Some(Time::from_nanos((self.model.now() * 1e9) as u64));
        self.model.observe(&record);
    }

    fn talk(&mut self, from: &[u64], to: &[u64], times: usize) {
        for _ in 0..times {
            let sender = [Contributor::new(path(from), None)].into_iter().collect();
            let delivery = Delivery::new(Event::Message(1.to_value()), Step::new(0), sender);
            self.record(to, Kind::Delivered(delivery));
        }
    }

    fn ring(&mut self, parent: &[u64], first: u64, size: u64) {
        let member = |n: u64| [parent, &[first + n % size]].concat();
        (0..=size).for_each(|n| self.talk(&member(n), &member(n + 1), 3));
    }

    fn circle(&self, ids: &[u64]) -> &Circle {
        self.graph.circles().iter().find(|circle| circle.path == path(ids)).unwrap()
    }

    /// Draws a frame, and returns the furthest that a circle moved.
    fn frame(&mut self) -> f32 {
        let before = self.graph.circles().to_vec();
        self.graph.update(&self.model, &Scope::default());
        let circles = self.graph.circles();
        assert!(circles.iter().all(|circle| circle.at.is_finite()));
        let moved = |old: &Circle| {
            circles.iter().find(|new| new.path == old.path).map(|new| (new.at - old.at).length())
        };
        before.iter().filter_map(moved).fold(0.0, f32::max)
    }

    /// Returns the furthest that a circle moved in one frame.
    fn settle(&mut self) -> f32 {
        let mut furthest = 0.0_f32;
        for _ in 0..600 {
            furthest = furthest.max(self.frame());
            if self.graph.is_settled() {
                return furthest;
            }
        }
        panic!("still moving after ten seconds of frames");
    }

    #[track_caller]
    fn assert_tidy(&self) {
        let circles = self.graph.circles();
        for (index, a) in circles.iter().enumerate() {
            for b in &circles[..index] {
                assert!((a.at - b.at).length() >= a.radius + b.radius, "{a:?} covers {b:?}");
            }
            for space in circles {
                let Some((centre, radius)) = space.region else { continue };
                let distance = (a.at - centre).length();
                if a.path == space.path || a.path.is_within(&space.path) {
                    assert!(distance + a.radius <= radius, "{a:?} is outside {space:?}");
                } else {
                    assert!(distance - a.radius >= radius, "{a:?} is inside {space:?}");
                }
            }
        }
    }
}

#[test]
fn it_settles_with_members_inside_their_regions_and_outsiders_outside() {
    let mut stage = Stage::nested();
    assert_eq!(stage.graph.circles().iter().filter(|c| c.region.is_some()).count(), 4);
    stage.assert_tidy();
    assert_eq!(stage.frame(), 0.0);
}

#[test]
fn a_region_that_fills_up_pushes_its_neighbours_away() {
    let mut stage = Stage::nested();
    stage.ring(&[10, 10], 100, 150);
    stage.settle();
    stage.assert_tidy();
}

#[test]
fn no_circle_jumps_when_another_arrives_or_leaves() {
    let mut stage = Stage::nested();
    let (width, count) = (2.0 * stage.circle(&[0]).radius, stage.graph.circles().len());
    for (old, new) in [(&[0][..], &[7][..]), (&[10, 0], &[10, 7]), (&[10, 10, 0], &[10, 10, 7])] {
        stage.talk(old, new, 3);
        assert!(stage.settle() < width);
        assert_eq!(stage.graph.circles().len(), count + 1);
        stage.record(old, Kind::Removed);
        stage.model.advance(stage.model.now() + 4.0);
        assert!(stage.settle() < width);
        assert_eq!(stage.graph.circles().len(), count);
        stage.assert_tidy();
    }
}

#[test]
fn a_busier_edge_ends_up_shorter() {
    for (busy, quiet) in [(1, 2), (2, 1)] {
        let mut stage = Stage::default();
        stage.talk(&[0], &[0], 1);
        stage.model.advance(5.0);
        stage.talk(&[0], &[busy], 5000);
        stage.talk(&[0], &[quiet], 1);
        stage.settle();
        let length = |id| (stage.circle(&[id]).at - stage.circle(&[0]).at).length();
        assert!(length(busy) < length(quiet), "{} and {}", length(busy), length(quiet));
    }
}

#[test]
fn a_pinned_circle_stays_at_any_depth_until_it_is_let_go() {
    for ids in [&[1][..], &[10, 1], &[10, 10, 1], &[10], &[10, 10], &[]] {
        let mut stage = Stage::nested();
        let by = Point::new(60.0, -40.0);
        let target = stage.circle(ids).at + by;
        stage.graph.drag(&path(ids), by);
        stage.ring(&[], 20, 6);
        stage.ring(&[10], 20, 6);
        stage.settle();
        assert!(stage.circle(ids).pinned, "{ids:?}");
        assert!((stage.circle(ids).at - target).length() < 0.01, "{ids:?} moved");

        stage.graph.pin(&path(ids), false);
        stage.settle();
        assert!(!stage.circle(ids).pinned && (stage.circle(ids).at - target).length() > 0.01);
    }
}

#[test]
fn self_messages_and_circles_in_one_place_stay_finite_and_come_apart() {
    let mut stage = Stage::default();
    stage.talk(&[0], &[0], 100);
    stage.ring(&[], 0, 3);
    stage.settle();
    for id in 0..3 {
        stage.graph.drag(&path(&[id]), -stage.circle(&[id]).at);
    }
    stage.frame();
    assert_eq!(stage.circle(&[0]).at, stage.circle(&[1]).at);
    (0..3).for_each(|id| stage.graph.pin(&path(&[id]), false));
    stage.settle();
    stage.assert_tidy();
}

#[test]
fn unconnected_groups_that_come_and_go_stay_on_screen() {
    let mut stage = Stage::default();
    stage.ring(&[], 100_000, 3);
    for group in 0..200 {
        stage.ring(&[], 3 * group, 3);
        if let Some(old) = group.checked_sub(4) {
            (0..3).for_each(|n| stage.record(&[3 * old + n], Kind::Removed));
        }
        for _ in 0..30 {
            stage.model.advance(stage.model.now() + 1.0 / 30.0);
            stage.graph.update(&stage.model, &Scope::default());
        }
        let on_screen = |c: &Circle| c.at.x.abs() < 960.0 && c.at.y.abs() < 540.0;
        assert!(stage.graph.circles().iter().all(on_screen), "after {group} groups");
    }
}
