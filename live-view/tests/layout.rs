//! What the layout promises, on programs that are made up by chance.
#![allow(clippy::unwrap_used, reason = "this is all test code")]

use eframe::egui::{Rect, Vec2, vec2};
use fastrand::Rng;
use syndicate_live_view::{Graph, Model, Scope, Shape};
use syndicate_runtime::trace::{
    ActorPath, Contributor, Delivery, Identity, Kind, Record, Step, Time,
};
use syndicate_runtime::{Event, ToValue};

const WINDOW: Vec2 = vec2(890.0, 480.0);

struct Stage {
    model: Model,
    graph: Graph,
    scope: Scope,
    random: Rng,
    step: u64,
    /// The ground is first.
    spaces: Vec<ActorPath>,
    leaves: Vec<ActorPath>,
}

impl Stage {
    fn new(seed: u64, [spaces, leaves]: [usize; 2], is_ungrouped: bool) -> Stage {
        let (model, graph, mut scope): (_, _, Scope) = Default::default();
        scope.ungrouped = is_ungrouped;
        let random = Rng::with_seed(seed);
        let mut stage = Stage {
            model,
            graph,
            scope,
            random,
            step: 0,
            spaces: vec![ActorPath::GROUND],
            leaves: Vec::new(),
        };
        for number in 0..spaces {
            let home = stage.random.choice(&stage.spaces).unwrap().clone();
            let space = stage.spawn(&home, &format!("space-{}", letter(number)), true);
            stage.spaces.push(space);
        }
        for number in 0..leaves {
            let home = stage.spaces[number % stage.spaces.len()].clone();
            let name = letter(number % 23).repeat(1 + number % 23);
            stage.hire(&home, &name);
        }
        stage.settle();
        stage
    }

    fn record(&mut self, actor: &ActorPath, kind: Kind) {
        self.step += 1;
        let mut record = Record::new(Step::new(self.step), actor.clone(), kind);
        record.time = Some(Time::from_nanos(self.step * 1000));
        self.model.observe(&record);
    }

    fn spawn(&mut self, home: &ActorPath, name: &str, is_dataspace: bool) -> ActorPath {
        let path = home.child(self.step);
        let identity = Identity::new(Some(name.to_value()), None, is_dataspace);
        self.record(&path, Kind::Spawn(Box::new(identity), Default::default()));
        path
    }

    /// Spawns an actor that talks with up to two others.
    fn hire(&mut self, home: &ActorPath, name: &str) {
        let new = self.spawn(home, name, false);
        self.leaves.push(new.clone());
        for _ in 0..self.random.usize(..3) {
            let partner = self.random.choice(&self.leaves).unwrap().clone();
            self.talk(&partner, &new, 3);
        }
    }

    fn talk(&mut self, from: &ActorPath, to: &ActorPath, times: usize) {
        for _ in 0..times {
            let sender = [Contributor::new(from.clone(), None)].into_iter().collect();
            let delivery = Delivery::new(Event::Message(1.to_value()), Step::new(0), sender);
            self.record(to, Kind::Delivered(delivery));
        }
    }

    /// Draws frames until nothing moves. No box may leap on the way.
    fn settle(&mut self) {
        self.graph.update(&self.model, &self.scope, WINDOW);
        for _ in 0..600 {
            if self.graph.is_settled() {
                return;
            }
            let before = self.graph.rects();
            self.graph.glide();
            let moves = before
                .iter()
                .zip(self.graph.rects())
                .map(|(old, new)| old.center().distance(new.center()));
            assert!(moves.fold(0.0, f32::max) < 45.0);
        }
        panic!("still moving after ten seconds of frames");
    }

    fn boxes(&self) -> Vec<(syndicate_live_view::Party, Rect)> {
        let all = self.graph.nodes().iter().zip(self.graph.rects());
        all.filter(|(node, _)| node.shape != Shape::Region)
            .map(|(node, rect)| (node.party.clone(), rect))
            .collect()
    }

    /// Two nodes are apart, unless one is a region around the other.
    #[track_caller]
    fn assert_tidy(&self) {
        let (nodes, rects) = (self.graph.nodes(), self.graph.rects());
        for (at, rect) in rects.iter().enumerate() {
            assert!(rect.is_finite());
            let around =
                Vec::from_iter(std::iter::successors(nodes[at].parent, |it| nodes[*it].parent));
            for (other, other_rect) in rects[..at].iter().enumerate() {
                let is_right = if around.contains(&other) {
                    other_rect.contains_rect(*rect)
                } else {
                    !other_rect.intersects(*rect)
                };
                assert!(
                    is_right,
                    "{} at {rect:?}, {} at {other_rect:?}",
                    nodes[at].name, nodes[other].name
                );
            }
        }
    }
}

fn letter(number: usize) -> String {
    char::from(b'a' + number as u8).to_string()
}

#[test]
fn nothing_overlaps_a_region_holds_only_its_members_and_it_all_comes_to_rest() {
    for seed in 0..10 {
        let size = [seed as usize % 5, [6, 15, 30, 200][seed as usize % 4]];
        let mut stage = Stage::new(seed, size, seed % 2 == 1);
        assert_eq!(
            stage.graph.nodes().iter().filter(|it| it.shape == Shape::Region).count(),
            size[0] + 1
        );
        stage.assert_tidy();
        let before = stage.graph.rects();
        stage.graph.update(&stage.model, &stage.scope, WINDOW);
        assert!(stage.graph.is_settled() && stage.graph.rects() == before, "seed {seed}");
    }
}

#[test]
fn no_box_moves_while_the_actors_of_its_kinds_come_and_go() {
    for seed in 0..4 {
        let mut stage = Stage::new(seed, [2, 12], false);
        let (boss, home) = (stage.leaves[0].clone(), stage.spaces[1].clone());
        let mut before = Vec::new();
        for round in 0..40 {
            let temp = stage.spawn(&home, "temp", false);
            stage.talk(&boss, &temp, 2);
            stage.settle();
            stage.record(&temp, Kind::Removed);
            stage.settle();
            assert!(round < 2 || stage.boxes() == before, "seed {seed}, round {round}");
            before = stage.boxes();
        }
        stage.assert_tidy();
    }
}

#[test]
fn a_newcomer_finds_a_place_and_leaves_the_others_where_they_are() {
    for seed in 0..4 {
        let mut stage = Stage::new(seed, [2, 24], true);
        let before = stage.boxes();
        stage.hire(&ActorPath::GROUND, "a");
        stage.settle();
        stage.assert_tidy();
        let after = stage.boxes();
        let moved = before.iter().filter(|old| !after.contains(old)).count();
        assert!(moved <= 1, "seed {seed}: only the box that turns from a kind into an actor may");
    }
}

#[test]
fn a_region_that_fills_up_pushes_its_neighbours_away() {
    let mut stage = Stage::new(1, [3, 12], true);
    for _ in 0..60 {
        stage.hire(&stage.spaces[3].clone(), "crowd");
        stage.settle();
        stage.assert_tidy();
    }
}

#[test]
fn a_pinned_box_stays_at_any_depth_and_the_others_make_way() {
    for seed in 0..4 {
        let mut stage = Stage::new(seed, [3, 12], false);
        let (party, rect) = stage.boxes()[seed as usize * 3].clone();
        let node = stage.graph.nodes().iter().position(|node| node.party == party).unwrap();
        stage.graph.drag(node, vec2(160.0, -70.0));
        stage.graph.pin(node, true);
        (0..6).for_each(|n| stage.hire(&ActorPath::GROUND, &format!("late-{}", letter(n))));
        stage.settle();
        stage.assert_tidy();
        let (_, now) = stage.boxes().into_iter().find(|(other, _)| *other == party).unwrap();
        assert!(now.center().distance(rect.center() + vec2(160.0, -70.0)) < 0.01, "seed {seed}");
    }
}
