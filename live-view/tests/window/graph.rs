//! The graph and the table.

use eframe::egui::{Key, PointerButton, Pos2, vec2};
use syndicate_live_view::Settings;
use syndicate_samples::Sample;

use crate::programs;
use crate::rig::Rig;

#[test]
fn a_kind_is_one_node_until_a_double_click_opens_it() {
    let mut rig = Rig::of(programs::newsroom);
    assert!(rig.shows("\"…\" ×13") && !rig.shows("Node reader(2)"));
    rig.click_node("reader ×13", 2);
    assert!(
        rig.shows("Node reader(2)")
            && rig.shows("Track reader(2)")
            && !rig.shows("Node reader ×13")
    );
    rig.follow("Back");
    assert!(rig.shows("Node reader ×13"));
    rig.follow("Forward");
    rig.click_node("reader(2)", 2);
    assert!(rig.shows("Node reader ×13") && !rig.shows("Node reader(2)"));
}

#[test]
fn choosing_a_node_dims_all_but_its_neighbours() {
    let mut rig = Rig::cross_layer();
    let colours = |rig: &Rig| ["A", "B", "D", "E"].map(|name| rig.find(name).unwrap().1);
    let before = colours(&rig);
    rig.click_node("A", 1);
    let is_same: Vec<_> = colours(&rig).iter().zip(before).map(|(now, was)| *now == was).collect();
    assert_eq!(is_same, [true, true, false, true], "A tells B and E, and has nothing to do with D");
}

#[test]
fn each_direction_of_an_edge_says_what_it_carries() {
    let mut rig = Rig::of(programs::one_slow_answer);
    let [asks, answers] = ["ask ×10", "answer ×10"].map(|label| rig.rect(label));
    assert!(!asks.intersects(answers));
    rig.click_at(answers.center(), PointerButton::Primary, 1);
    assert!(rig.shows("oracle → client"));
}

#[test]
fn without_the_switch_an_edge_ends_at_the_rim() {
    let mut rig = Rig::cross_layer();
    let edges = |rig: &Rig| {
        let (graph, name) = (rig.app().graph(), |at: usize| &rig.app().graph().nodes()[at].name);
        let mut edges = Vec::from_iter(
            graph.edges().iter().map(|it| format!("{}{}", name(it.from), name(it.to))),
        );
        edges.sort();
        edges
    };
    assert_eq!(edges(&rig), ["AB", "AE", "DB", "DE"]);
    rig.click("Across boundaries");
    assert_eq!(edges(&rig), ["AB", "AC", "CB", "DE"]);
    rig.press(Key::X);
    assert_eq!(edges(&rig), ["AB", "AE", "DB", "DE"]);
}

#[test]
fn a_dataspace_closes_from_the_graph_the_table_and_the_keyboard() {
    let mut rig = Rig::cross_layer();
    rig.click_node("C", 2);
    assert!(!rig.shows("Node D") && !rig.shows("Track D"));
    rig.click("Table");
    rig.click("▸");
    rig.click("Graph");
    assert!(rig.shows("Node D"));
    rig.press(Key::C);
    assert!(!rig.shows("Node D"));
}

#[test]
fn a_deadlock_is_a_ring_of_waits() {
    let mut rig = Rig::of(programs::deadlock);
    let graph = rig.app().graph();
    let name = |at: usize| graph.nodes()[at].name.as_str();
    let ring =
        graph.waits().iter().filter(|wait| wait.is_in_cycle).map(|it| (name(it.from), name(it.to)));
    let mut ring = Vec::from_iter(ring);
    ring.sort_unstable();
    assert_eq!(ring, [("egg", "hen"), ("hen", "egg")]);
    assert!(rig.shows("waits for") && rig.shows("! deadlock"));
    rig.click("Waits");
    assert!(rig.app().graph().waits().is_empty());
}

#[test]
fn the_view_pans_zooms_and_fits() {
    let mut rig = Rig::cross_layer();
    let (home, length) = (rig.at("A"), |rig: &Rig| rig.at("A").distance(rig.at("B")));
    let fitted = length(&rig);
    rig.drag(Pos2::new(10.0, 45.0), Pos2::new(40.0, 55.0));
    assert!(rig.at("A").distance(home + vec2(30.0, 10.0)) < 1.0);
    rig.scroll(Pos2::new(10.0, 45.0), -90.0);
    rig.harness.run_steps(60);
    let zoomed_out = length(&rig);
    assert!(zoomed_out < 0.8 * fitted);
    rig.press(Key::Plus);
    assert!(length(&rig) > 1.2 * zoomed_out);
    rig.click("Fit");
    rig.rest();
    assert!(rig.at("A").distance(home) < 5.0);
}

#[test]
fn zooming_in_makes_room_for_more_labels() {
    let mut rig = Rig::of(|ground| Sample::Shop { orders: 5 }.run(ground).unwrap());
    let labels = |rig: &Rig| rig.words().iter().filter(|words| words.contains(" ×")).count();
    (0..2).for_each(|_| rig.press(Key::Minus));
    let from_afar = labels(&rig);
    (0..2).for_each(|_| rig.press(Key::Plus));
    assert!(labels(&rig) > from_afar);
}

#[test]
fn a_dragged_box_is_pinned_until_it_is_let_go() {
    let mut rig = Rig::cross_layer();
    let is_pinned = |rig: &Rig| {
        let graph = rig.app().graph();
        graph.is_pinned(graph.nodes().iter().position(|node| node.name == "A").unwrap())
    };
    rig.press(Key::Minus);
    let target = rig.at("A") + vec2(-40.0, 20.0);
    rig.drag(rig.at("A"), target);
    rig.rest();
    assert!(is_pinned(&rig) && rig.at("A").distance(target) < 2.0);
    rig.click_at(target, PointerButton::Secondary, 1);
    assert!(!is_pinned(&rig));
}

#[test]
fn the_table_sorts_and_the_search_filters_it() {
    let mut rig = Rig::cross_layer();
    rig.press(Key::Num3);
    let row = |rig: &Rig, name: &str| rig.find(name).map(|(at, _)| at.y);
    assert!(row(&rig, "A") < row(&rig, "B"));
    rig.click("Events");
    assert!(row(&rig, "B") < row(&rig, "A"), "A got no events");
    rig.search("e");
    assert_eq!(
        ["A", "B", "C", "D", "E"].map(|name| row(&rig, name).is_some()),
        [false, false, true, false, true]
    );
}

#[test]
fn long_names_keep_their_ends() {
    let rig = Rig::of(|ground| {
        let name = |end| format!("handler-{}-{end}", "for-a-tenant-".repeat(20));
        ground
            .run(move |t| {
                ["north", "south"].into_iter().for_each(|end| t.spawn(name(end), |t| t.assert(())))
            })
            .unwrap();
    });
    for end in ["north", "south"] {
        let is_cut = |words: &String| {
            words.starts_with("handler-") && words.ends_with(end) && words.len() < 40
        };
        assert!(rig.words().iter().any(is_cut), "{:?}", rig.words());
    }
}

#[test]
#[ignore = "needs a font for Chinese"]
fn names_in_any_script_are_drawn_with_the_systems_fonts() {
    let rig = Rig::of(|ground| ground.run(|t| t.spawn("調度員", |t| t.assert(()))).unwrap());
    let shapes = rig.harness.output().shapes.iter().filter_map(|it| match &it.shape {
        eframe::egui::Shape::Text(text) if text.galley.text() == "調度員" => {
            Some(&text.galley.rows[0].glyphs)
        }
        _ => None,
    });
    // Where a font lacks them, all three are the same empty box.
    let distinct = shapes.map(|glyphs| {
        std::collections::BTreeSet::from_iter(glyphs.iter().map(|it| it.uv_rect.min)).len()
    });
    assert_eq!(Vec::from_iter(distinct), [3, 3], "its box and its track");
}

#[test]
fn help_and_themes() {
    let mut rig = Rig::cross_layer();
    rig.press(Key::Questionmark);
    assert!(rig.shows("Keys and mouse"));
    rig.press(Key::Escape);
    assert!(!rig.shows("Keys and mouse"));
    let before = rig.harness.ctx.theme();
    rig.press(Key::T);
    assert_ne!(rig.harness.ctx.theme(), before);
}

#[test]
fn fifty_kinds_from_one_line_stay_apart_but_fifty_bare_names_do_not() {
    for (suffixes, nodes) in [(&["-1", "-2"][..], 50), (&[""], 1)] {
        let rig = Rig::of(|ground| {
            let names = (0..50).flat_map(|n| suffixes.iter().map(move |it| format!("s{n}x{it}")));
            ground.run(move |t| names.for_each(|name| t.spawn(name, |t| t.assert(())))).unwrap();
        });
        assert_eq!(rig.app().graph().nodes().len(), 1 + nodes);
    }
}

#[test]
fn the_options_close_dataspaces_by_name_or_by_glob_grouped_or_not() {
    let cases =
        [("warehouse(north)", false, 0), ("warehouse*", true, 0), ("warehouse(north)", true, 1)];
    for (name, is_ungrouped, foremen) in cases {
        let mut settings = Settings::default();
        (settings.selection.collapse, settings.view.no_group) = (vec![name.into()], is_ungrouped);
        let rig = Rig::with(settings, |ground| Sample::Shop { orders: 1 }.run(ground).unwrap());
        let shown = rig.app().graph().nodes().iter().filter(|it| it.name.starts_with("foreman"));
        assert_eq!(shown.count(), foremen, "{name}");
    }
}
