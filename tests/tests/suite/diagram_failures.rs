//! The ways in which diagram tools are known to fail, and the options of the original renderer.

use std::fs;
use std::io::Cursor;

use syndicate_runtime::trace::{ActorPath, Contributor, Delivery, Kind, Payload, Record, Step};
use syndicate_runtime::{Event, Patch, ToValue};

use crate::drawing::{Area, Drawing, Label};
use crate::tools::Bench;
use crate::tools::times::traced;

/// One actor of this name sends these messages.
fn speech(name: &str, messages: impl IntoIterator<Item = String>) -> Bench {
    let (name, messages) = (name.to_owned(), Vec::from_iter(messages));
    traced(|t| t.spawn(name, |t| messages.into_iter().for_each(|body| t.send(body))))
}

fn rows(count: usize) -> Bench {
    speech("speaker", (1..=count).map(|row| format!("row {row}")))
}

fn by_hand(all: impl IntoIterator<Item = (u64, Kind)>) -> Bench {
    let record =
        |((actor, kind), step)| Record::new(Step::new(step), ActorPath::GROUND.child(actor), kind);
    let bench = Bench::new();
    bench.write("t.msd", &Vec::from_iter(all.into_iter().zip(1..).map(record)));
    bench
}

struct Image {
    size: [usize; 2],
    channels: usize,
    bytes: Vec<u8>,
}

impl Image {
    fn read(bench: &Bench, name: &str) -> Image {
        let mut decoder = png::Decoder::new(Cursor::new(fs::read(bench.path(name)).unwrap()));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut bytes).unwrap();
        let size = [info.width as usize, info.height as usize];
        Image { size, channels: info.color_type.samples(), bytes }
    }

    /// How many dark pixels lie in a box, away from its border.
    fn ink(&self, Area(area): Area) -> usize {
        let [left, top, right, bottom] = area.map(|n| n as usize);
        let inside = (top + 3..bottom - 3).flat_map(|y| (left + 7..right - 7).map(move |x| (x, y)));
        inside.filter(|(x, y)| self.bytes[(y * self.size[0] + x) * self.channels + 1] < 128).count()
    }
}

#[test]
fn the_last_of_500_rows_is_in_the_png() {
    let bench = rows(500);
    bench.ok("syndicate-render-msd --style boxes -o x.png t.msd");
    let (drawing, image) = (Drawing::of(&bench, "t.msd"), Image::read(&bench, "x.png"));
    let last = drawing.class("action").last().unwrap();
    assert_eq!(last.lines, [r#""row 500""#]);
    assert!(image.ink(last.area) > 30);
}

#[test]
fn a_png_that_is_too_tall_comes_in_pages() {
    let bench = rows(40);
    bench.ok("syndicate-render-msd --gap 500 -o x.png t.msd");
    let [first, second] = ["x-1.png", "x-2.png"].map(|name| Image::read(&bench, name).size[1]);
    assert!(first.max(second) <= 16_384 && first + second > 40 * 500);
}

#[test]
fn a_huge_png_is_refused_without_a_giant_allocation() {
    let bench = by_hand((0..100_000).flat_map(|turn: u64| {
        let peer = Contributor::new(ActorPath::GROUND.child((turn + 1) % 200), None);
        let event = Delivery::new(Event::Message(1_i64.to_value()), Step::new(1), peer.into());
        [Kind::Delivered(event), Kind::TurnBegin, Kind::TurnEnd].map(|kind| (turn % 200, kind))
    }));
    for view in ["--style boxes", "--no-group"] {
        let line = format!("ulimit -d 1000000; syndicate-render-msd {view} -o x.png t.msd");
        bench.refused(&line, "select less");
    }
    assert_eq!(bench.ok("ls"), "t.msd\n");
}

#[test]
fn text_needs_no_installed_font() {
    let bench = speech("speaker", ["héllo 温度计".to_owned()]);
    fs::write(bench.path("none.conf"), "<fontconfig></fontconfig>").unwrap();
    let render =
        "FONTCONFIG_FILE=$PWD/none.conf HOME=$PWD syndicate-render-msd --style boxes t.msd";
    bench.ok(&format!("{render} -o x.png"));
    let (drawing, image) = (Drawing::of(&bench, "t.msd"), Image::read(&bench, "x.png"));
    drawing.boxes.iter().for_each(|label| assert!(image.ink(label.area) > 30, "{label:?}"));
}

#[test]
#[ignore = "needs poppler"]
fn a_long_pdf_has_small_pages_with_the_heads_and_all_the_text() {
    let bench = rows(2000);
    for scale in [20, 1] {
        bench.ok(&format!("syndicate-render-msd --style boxes -s {scale} -o x.pdf t.msd"));
        let info = bench.ok("pdfinfo -f 1 -l 9999 x.pdf");
        let sizes = info.lines().filter_map(|line| line.strip_prefix("Page ")?.split_once("size:"));
        let sides = sizes.flat_map(|(_, size)| size.split_whitespace().step_by(2).take(2));
        let sides: Vec<f32> = sides.map(|side| side.parse().unwrap()).collect();
        assert!(sides.len() > 2 && sides.iter().all(|side| *side <= 14_400.0), "{info}");
    }
    let text = bench.ok("pdftotext -layout x.pdf -");
    let mut pages = text.split_terminator('\x0c').filter(|page| page.contains("row "));
    assert!(pages.all(|page| page.contains("speaker") && page.contains("ground")));
    let read = text.split('"').filter_map(|part| part.strip_prefix("row ")?.parse::<u32>().ok());
    assert!(read.eq(1..=2000));
}

#[test]
fn long_text_wraps_and_says_if_it_was_shortened_and_full_shows_it() {
    for length in [500, 5000] {
        let bench = speech(&"N".repeat(length), ["W".repeat(length)]);
        let (short, full) = (Drawing::of(&bench, "t.msd"), Drawing::of(&bench, "--full t.msd"));
        for letter in ['N', 'W'] {
            let lines = |drawing: &Drawing| -> Vec<String> {
                let own = drawing.boxes.iter().filter(|label| label.lines[0].contains(letter));
                own.flat_map(|label| label.lines.clone()).collect()
            };
            let shown = |drawing| lines(drawing).concat().matches(letter).count();
            // A message is a string, and so has a closing quote.
            let missing = length - shown(&short) + usize::from(letter == 'W');
            assert_eq!(lines(&short).pop().unwrap(), format!("… {missing} more characters"));
            // A head is repeated on every page, so even --full keeps it to a part of one.
            if letter == 'W' || length == 500 {
                assert_eq!(shown(&full), length, "{letter}");
            }
        }
        let advises = |drawing: &Drawing| drawing.margins.iter().any(|(_, t)| t.contains("--full"));
        assert!(advises(&short) && !advises(&full));
        assert!(short.boxes.iter().chain(&full.boxes).all(|label| label.area.size()[0] <= 260.0));
    }
}

#[test]
fn names_in_any_script_fit_their_boxes() {
    for name in ["温度计", "מד חום", "🌡", &"温度计".repeat(12)] {
        let bench = speech(name, [name.to_owned()]);
        assert_eq!(Drawing::of(&bench, "t.msd").lanes(), [name]);
        bench.ok("syndicate-render-msd -o x.png t.msd && syndicate-render-msd -o x.pdf t.msd");
    }
}

#[test]
fn markup_and_control_characters_stay_text() {
    for name in ["a<b", "a&b", "</text><script>", "]]>\"'"] {
        assert_eq!(Drawing::of(&speech(name, [name.to_owned()]), "t.msd").lanes(), [name]);
    }
    // XML can hold none of the first four, not even as a reference.
    for odd in ['\0', '\u{1}', '\u{fffe}', '\u{ffff}', '\n', '\r'] {
        let name = format!("a{odd}b");
        let lanes = Drawing::of(&speech(&name, [name.clone()]), "t.msd").lanes();
        assert!(lanes[0].starts_with("a\\") && lanes[0].ends_with('b'), "{lanes:?}");
    }
}

#[test]
fn the_same_trace_gives_the_same_bytes() {
    let bench = Bench::new();
    bench.record("cross-layer");
    for format in ["svg", "png", "pdf"] {
        bench.ok(&format!("syndicate-render-msd -o a.{format} t.msd"));
        bench.ok(&format!("syndicate-render-msd -t {format} - < t.msd | cmp - a.{format}"));
    }
}

#[test]
fn a_failed_render_leaves_the_output_as_it_was() {
    let bench = rows(3);
    bench.ok("echo old > x.png; echo nonsense > bad");
    for arguments in ["bad", "absent", "--actor nobody t.msd", "-s 20 --number-gap 9000 t.msd"] {
        bench.refused(&format!("syndicate-render-msd -o x.png {arguments}"), "");
        assert_eq!(bench.ok("cat x.png; ls -A"), "old\nbad\nt.msd\nx.png\n");
    }
}

#[test]
fn target_and_scale_set_the_format_and_the_size() {
    let bench = rows(1);
    let size = |options: &str| {
        bench.ok(&format!("syndicate-render-msd --style boxes {options} -o x.svg t.msd"));
        Image::read(&bench, "x.svg").size
    };
    let plain = Drawing::of(&bench, "t.msd").view.size().map(|side| side as usize);
    assert_eq!(size("-t png"), plain);
    assert_eq!(size("-t png@2x"), plain.map(|side| side * 2));
    assert_eq!(size("-t png -s 3"), plain.map(|side| side * 3));
    let svg = bench.ok("syndicate-render-msd -t svg --style boxes -s 2 t.msd");
    assert!(svg.contains(&format!(r#"width="{}" height="{}""#, plain[0] * 2, plain[1] * 2)));
}

#[test]
fn each_option_of_the_look_has_its_effect() {
    let bench = speech("speaker", ["word ".repeat(12), "next".into(), "last".into()]);
    let draw = |options: &str| Drawing::of(&bench, &format!("{options} t.msd"));
    let action = |options: &str, n| draw(options).class("action").nth(n).unwrap().area;
    assert!(action("--width 120", 0).size()[0] <= 120.0);
    assert!(action("--width 900", 0).size()[0] > 300.0);
    assert_eq!(action("--height 70", 1).size()[1], 70.0);
    assert_eq!(action("--gap 33", 2).0[1] - action("--gap 33", 1).0[3], 33.0);
    draw("--width 1 --height 0 --gap 0");
    let number = |options: &str| {
        let drawing = draw(options);
        let Label { step, .. } = drawing.class("action").next().unwrap();
        drawing.margins.iter().find(|(_, text)| *text == step.to_string()).map(|(at, _)| at.0[0])
    };
    let plain = number("").unwrap();
    assert_eq!([number("--no-number"), number("--no-number --number")], [None, Some(plain)]);
    assert_eq!(number("--number-gap 50"), Some(plain + 50.0));
}

#[test]
fn empty_patches_are_shown_on_request() {
    let actions = [Payload::Message(1_i64.to_value()), Payload::Patch(Patch::default())];
    let bench = by_hand(actions.map(|action| (0, Kind::Interpreted(action))));
    for (options, boxes) in [
        ("", 1),
        ("--no-omit-empty-patches", 2),
        ("--no-omit-empty-patches --omit-empty-patches", 1),
        ("--omit-empty-patches --no-omit-empty-patches", 2),
        ("--internals", 2),
        ("--internals --omit-empty-patches", 1),
    ] {
        let drawing = Drawing::of(&bench, &format!("{options} t.msd"));
        assert_eq!(drawing.class("action").count(), boxes, "{options}");
    }
}

#[test]
fn a_program_can_stand_in_for_the_trace() {
    let drawing = Drawing::of(&Bench::new(), "-- syndicate-sample add1");
    assert_eq!(drawing.lanes(), ["add1-server", "client-process", "solving(3)"]);
}

#[test]
fn the_fields_of_a_record_are_isolated_where_their_script_would_swap_them() {
    let bench = traced(|t| t.spawn("payer", |t| t.send(("מד", 12, "חום", 34))));
    let svg = bench.ok("syndicate-render-msd -t svg t.msd");
    assert!(
        svg.contains("\"\u{2068}מד\u{2069}\", 12, \"\u{2068}חום\u{2069}\", 34]</text>"),
        "{svg}"
    );
}

#[test]
fn characters_that_no_font_has_are_named() {
    // Unicode has given these no meaning.
    let bench = speech("a\u{378}", ["é\u{379}".to_owned()]);
    for format in ["png", "pdf", "eps"] {
        let ran = bench.run(&format!("syndicate-render-msd -o out.{format} t.msd"));
        assert!(ran.code == Some(0) && ran.err.contains("(U+0378), "), "{ran:?}");
        assert!(ran.err.contains("(U+0379), so") && !ran.err.contains('é'), "{ran:?}");
    }
    assert_eq!(bench.run("syndicate-render-msd -o out.svg t.msd").err, "");
}

#[test]
fn pictures_in_one_page_share_no_style_and_no_id() {
    let bench = rows(2);
    let names = ["light", "dark"].map(|theme| {
        let svg = bench.ok(&format!("syndicate-render-msd -t svg --theme {theme} t.msd"));
        let document = roxmltree::Document::parse(&svg).unwrap();
        let scope = document.root_element().attribute("class").unwrap().to_owned();
        let sheet = document.descendants().find(|node| node.has_tag_name("style")).unwrap();
        for rule in sheet.text().unwrap().trim().lines() {
            let mut selectors = rule.split_once('{').unwrap().0.split(',');
            assert!(selectors.all(|it| it.starts_with(&format!(".{scope} "))), "{rule}");
        }
        let ids = Vec::from_iter(document.descendants().filter_map(|node| node.attribute("id")));
        let mut used = svg.split("url(#").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        assert!(used.all(|id| ids.contains(&id)));
        ids.into_iter().map(str::to_owned).chain([scope]).collect::<Vec<_>>()
    });
    assert!(names[0].iter().all(|name| !names[1].contains(name)), "{names:?}");
}
