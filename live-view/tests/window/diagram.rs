//! The diagram tab.

use eframe::egui::{Key, PointerButton, Pos2};
use syndicate_live_view::Settings;
use syndicate_runtime::Turn;

use crate::programs;
use crate::rig::Rig;

#[test]
fn the_diagram_draws_what_is_in_view_keeps_its_heads_and_shares_the_selection() {
    let mut rig = Rig::of(|ground| programs::rally(ground, 400));
    rig.follow("Diagram");
    rig.scroll(Pos2::new(800.0, 300.0), -10_000.0);
    rig.harness.run_steps(120);
    let balls =
        Vec::from_iter(rig.painted().into_iter().filter(|(text, ..)| text.starts_with("ball(")));
    assert!((5..40).contains(&balls.len()) && balls[0].0.len() == "ball(100)".len(), "{balls:?}");
    assert!(rig.painted().iter().any(|(text, rect, _)| text == "player" && rect.top() < 80.0));

    let (text, rect, _) = &balls[balls.len() / 2];
    rig.click_at(rect.center(), PointerButton::Primary, 1);
    rig.until(text);
    let step = rig.app().focus().place.step.unwrap();
    assert!(rig.app().locate_step(step).unwrap().distance(rect.center()) < 50.0);
    rig.click("Graph");
    assert!(rig.shows(text));
}

#[test]
fn the_map_leads_to_the_rows_and_a_shared_lane_opens() {
    let mut rig = Rig::of(programs::newsroom);
    let click = |rig: &mut Rig, words: &str, times| {
        rig.click_at(rig.find(words).unwrap().0, PointerButton::Primary, times);
        rig.rest();
    };
    rig.press(Key::Num2);
    rig.follow("Map");
    assert!(rig.find("reader ×13").is_some() && rig.find("\"news\"").is_none());
    click(&mut rig, "\"…\" ×13", 1);
    assert!(rig.app().focus().place.step.is_some() && rig.find("\"news\"").is_some());
    rig.scroll(Pos2::new(500.0, 300.0), 10_000.0);
    rig.harness.run_steps(120);
    click(&mut rig, "reader ×13", 2);
    assert!(rig.find("reader ×13").is_none() && rig.find("reader(2)").is_some());
    rig.follow("Close lanes");
    assert!(rig.find("reader ×13").is_some());
}

#[test]
fn the_diagram_is_saved_whole_and_each_view_is_copied_as_its_command() {
    let mut rig = Rig::of(programs::one_slow_answer);
    let trace = rig.folder.path().join("t.msd").to_str().unwrap().to_owned();
    rig.click("Across boundaries");
    let expected = format!(
        "syndicate-live --screenshot=graph.png --after=end --tab=graph --no-cross --theme=dark {trace}"
    );
    assert_eq!(rig.copy_command(), expected);
    rig.search("ask(7)");
    rig.follow("Conversation");
    let expected =
        format!("syndicate-render-msd -o diagram.svg --conversation='ask(7)' --theme=dark {trace}");
    assert_eq!(rig.copy_command(), expected);
    rig.press(Key::S);
    let svg = std::fs::read_to_string(rig.write("seven.svg")).unwrap();
    assert!(svg.contains("answer(7)") && !svg.contains("answer(2)"));
}

#[test]
fn a_copied_command_has_only_what_its_view_takes() {
    let mut settings = Settings::default();
    (settings.view.expand, settings.detail.fold) = (vec!["reader".into()], true);
    let mut rig = Rig::with(settings, programs::newsroom);
    rig.follow("Diagram");
    let views = [
        ("Arrows", "--fold --style=arrows --expand=reader --theme"),
        ("Boxes", "--fold --style=boxes --theme"),
        ("Map", "--map --theme"),
    ];
    for (view, options) in views {
        rig.follow(view);
        let command = rig.copy_command();
        assert!(command.contains(&format!("diagram.svg {options}")), "{command}");
    }
}

#[test]
fn a_closed_kind_is_copied_as_one_of_its_actors() {
    let mut rig = Rig::of(|ground| {
        let lift = |t: &mut Turn| t.spawn("motor", |t| t.assert(()));
        let names = ["car 1 door", "car 2 door"];
        ground.run(move |t| names.into_iter().for_each(|it| t.spawn_dataspace(it, lift))).unwrap()
    });
    rig.click_node("car door ×2", 2);
    assert!(rig.copy_command().contains(" --collapse=/0 "));
}
