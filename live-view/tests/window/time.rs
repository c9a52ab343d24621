//! The timeline, and the period that the views show.

use eframe::egui::{Key, PointerButton, Pos2, Role};
use egui_kittest::kittest::Queryable;
use syndicate_live_view::Settings;
use syndicate_runtime::prelude::*;
use syndicate_samples::Sample;

use crate::programs;
use crate::rig::Rig;

/// A place on a track, by its share of the width.
fn on_track(rig: &Rig, name: &str, share: f32) -> Pos2 {
    let row = rig.rect(&format!("Track {name}"));
    Pos2::new(row.left() + 150.0 + share * (row.width() - 164.0), row.center().y)
}

#[test]
fn a_finished_file_opens_on_the_totals_of_the_whole_run() {
    let rig = Rig::of(programs::newsroom);
    assert!(rig.shows("Totals of the whole run") && rig.shows("14 actors, 13 events."));
}

#[test]
fn a_click_on_a_turn_chooses_it_and_the_timeline_zooms_to_one_turn() {
    let mut rig = Rig::of(programs::one_slow_answer);
    rig.click_at(on_track(&rig, "oracle", 0.5), PointerButton::Primary, 1);
    rig.until("oracle receives ask(5)");
    rig.follow("client sends ask(5)");
    rig.follow("client receives answer(4)");
    rig.follow("Zoom to it");
    rig.press(Key::Escape);
    rig.click_at(on_track(&rig, "client", 0.5), PointerButton::Primary, 1);
    rig.until("client receives answer(4)");
    rig.follow("Zoom out");
    assert!(!rig.shows("Zoom out"));
}

#[test]
fn a_dragged_range_holds_for_the_graph_the_table_and_the_diagram() {
    let mut rig = Rig::of(programs::one_slow_answer);
    rig.drag(on_track(&rig, "client", 0.5), on_track(&rig, "client", 1.01));
    rig.rest();
    assert!(rig.shows("Totals from") && rig.shows("ask ×4") && rig.shows("answer ×5"));
    rig.click("Table");
    assert!(rig.find("4").is_some() && rig.find("5").is_some() && rig.find("10").is_none());
    rig.follow("Diagram");
    assert!(rig.find("ask(6)").is_some() && rig.find("ask(4)").is_none());
    rig.follow("Whole run");
    assert!(rig.find("ask(4)").is_some());
}

#[test]
fn a_range_on_the_command_line_is_the_range_of_every_view() {
    let mut settings = Settings::default();
    settings.selection.from = Some("200ms".parse().unwrap());
    let rig = Rig::with(settings, programs::one_slow_answer);
    assert!(rig.shows("Totals from 200") && rig.shows("ask ×4"));
    assert!(rig.shows("Problems of the whole run (1)"));
    let longest = rig
        .words()
        .into_iter()
        .find_map(|it| it.strip_suffix(" ms  in oracle")?.parse::<u32>().ok());
    assert!(longest >= Some(400), "the range cuts the slow turn, but not its length");
}

#[test]
fn a_crash_is_marked_on_its_track() {
    let mut rig = Rig::of(|ground| {
        let pause = || std::thread::sleep(std::time::Duration::from_millis(40));
        let program = move |t: &mut Turn| {
            t.spawn("fragile", |t| {
                t.on_message(pat!(1), |_, ()| std::panic::resume_unwind(Box::new("snapped")))
            });
            t.spawn("rough", move |t| {
                pause();
                t.send(1)
            });
        };
        ground.run(program).unwrap();
    });
    let mut places = (0..=100).rev().map(|at| at as f32 / 100.0);
    assert!(places.any(|share| {
        rig.click_at(on_track(&rig, "fragile", share), PointerButton::Primary, 1);
        rig.shows("crash in fragile")
    }));
}

#[test]
fn a_file_is_scrubbed_and_replayed() {
    let mut rig = Rig::of(|ground| Sample::CrossLayer.run(ground).unwrap());
    let start = Pos2::new(on_track(&rig, "A", 0.0).x - 1.0, rig.rect("Moment").center().y);
    rig.click_at(start, PointerButton::Primary, 1);
    rig.until("0 actors running");
    rig.harness.get_by_role(Role::ComboBox).click();
    rig.harness.run_steps(3);
    rig.click("100×");
    rig.click("Play");
    rig.until("Totals of the whole run");
    (0..21).for_each(|_| rig.press(Key::ArrowLeft));
    rig.until("0 actors running");
    rig.press(Key::L);
    assert!(rig.shows("5 actors, "));
}
