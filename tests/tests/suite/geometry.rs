//! In a diagram of any program, at any level of detail, nothing is drawn over anything else.

use std::fs;
use std::io::{BufRead, BufReader, Cursor};
use std::net::UdpSocket;

use syndicate_msd_render::{
    Canvas, Diagram, DiagramStyle, Format, Ink, MAX_BOXES, Options, Picture, Rect, Subject, Theme,
};
use syndicate_runtime::trace::Kind;
use syndicate_tests::Scenario;
use syndicate_tracer::graph::{Grain, Graph};
use syndicate_tracer::story::{Detail, Story};
use syndicate_tracer::{Encoding, Point, Reader, Selected, Selection};

use crate::drawing::{Area, Drawing};
use crate::sheet::Sheet;
use crate::tools::times::steadied;
use crate::tools::{Bench, PATIENCE, encode, eventually, racket_traces};

/// The boxes and the text of one page.
#[derive(Default)]
struct Leaf {
    open: Option<usize>,
    boxes: Vec<(usize, Rect)>,
    texts: Vec<Area>,
}

impl Canvas for Leaf {
    fn rect(&mut self, rect: Rect, _: i32, _: Ink) {
        self.boxes.extend(self.open.take().map(|index| (index, rect)));
    }

    fn path(&mut self, _: &[[i32; 2]], _: Ink) {}

    fn text(&mut self, at: [i32; 2], text: &str, _: Ink) {
        self.texts.push(Area::of_text(at.map(|n| n as f32), text));
    }

    fn subject(&mut self, subject: Option<Subject<'_>>) {
        self.open = if let Some(Subject::Node(index, _)) = subject { Some(index) } else { None };
    }
}

fn check_pages(diagram: &Diagram, what: &str) {
    let mut drawn = vec![false; diagram.nodes().len()];
    for (number, page) in diagram.pages(500).iter().enumerate() {
        let (mut sheet, what) = (Leaf::default(), format!("{what}, page {number}"));
        diagram.paint_page(page, &mut sheet);
        let paper = Area([0, 0, diagram.size()[0], page.height()].map(|n| n as f32));
        assert!(sheet.texts.iter().all(|text| paper.holds(*text)), "{what}: text is cut");
        let area = |r: Rect| Area([r.x, r.y, r.right(), r.bottom()].map(|n| n as f32));
        let on_page = |index: usize| sheet.boxes.iter().any(|(other, _)| *other == index);
        for &(index, rect) in &sheet.boxes {
            let node = &diagram.nodes()[index];
            assert!(paper.holds(area(rect)), "{what}: {node:?} is cut");
            assert!(!drawn[index] || node.ink == Ink::Head, "{what}: {node:?} comes twice");
            assert!(on_page(diagram.lifelines()[node.lane].head), "{what}: {node:?} has no head");
            let met = sheet.boxes.iter().filter(|(_, other)| area(*other).meets(area(rect)));
            assert_eq!(met.count(), 1, "{what}: {node:?} overlaps");
            drawn[index] = true;
        }
    }
    assert!(drawn.iter().all(|drawn| *drawn), "{what}: a box is on no page");
}

fn svg(diagram: &Diagram) -> String {
    let mut svg = Vec::new();
    Picture::new(diagram, Format::Svg, Theme::Light, 1.0).unwrap().write(0, &mut svg).unwrap();
    String::from_utf8(svg).unwrap()
}

fn select(trace: &[u8], selection: &Selection) -> Selected {
    Selected::new(Reader::new(Cursor::new(trace.to_vec()), "t").unwrap(), selection).unwrap()
}

/// Gives the heights of both styles, or `None` if the selection is empty.
fn check_view(trace: &[u8], name: &str, flags: &str, selection: &Selection) -> Option<[i32; 2]> {
    let (what, mut detail) = (format!("{name} {flags} {selection:?}"), Detail::default());
    [detail.internals, detail.stages, detail.fold] =
        ["--internals", "--stages", "--fold"].map(|flag| flags.contains(flag));
    let story = match Story::read(&mut select(trace, selection), detail, MAX_BOXES) {
        Err(error) if error.to_string().contains("matches nothing") => return None,
        story => story.unwrap(),
    };
    let [boxes, arrows] = [DiagramStyle::Boxes, DiagramStyle::Arrows].map(|style| {
        let mut options = Options::for_style(style);
        (options.times, options.full) = (detail.stages, flags.contains("--full"));
        options.group = flags.contains("--group").then_some(true);
        let diagram = Diagram::new(&story, &options);
        check_pages(&diagram, &format!("{what} {style:?}"));
        diagram
    });
    Sheet::checked(&svg(&arrows), &what)
        .check_against(&Drawing::checked(&svg(&boxes), &what), &what);
    Some([boxes.size()[1], arrows.size()[1]])
}

fn check(trace: &[u8], name: &str) {
    let heights = |flags| check_view(trace, name, flags, &Selection::default()).unwrap();
    let [plain, folded] = ["", "--fold"].map(heights);
    assert!(
        folded[0] <= plain[0] && folded[1] <= plain[1],
        "{name}: {plain:?} folds to {folded:?}"
    );
    for flags in ["--internals", "--stages", "--full --group", "--fold --stages --internals"] {
        heights(flags);
    }
    let graph = Graph::read(&mut select(trace, &Selection::default()), Grain::Kinds).unwrap();
    Sheet::checked(&svg(&Diagram::of_graph(&graph, &Options::default())), name);
    let records: Vec<_> = Reader::new(Cursor::new(trace.to_vec()), name).unwrap().collect();
    // One Racket program does nothing at all.
    let Some(middle) = records.get(records.len() / 2) else { return };
    let dataspaces = records.iter().filter_map(|record| record.actor.parent());
    let mut parts: [Selection; 5] = Default::default();
    parts[0].from = Some(Point::Step(middle.step));
    parts[1].effects = Some(records[records.len() / 4].step.get());
    parts[2].hide = vec![middle.actor.shown().to_string()];
    parts[3].actors = parts[2].hide.clone();
    parts[4].collapse = Vec::from_iter(dataspaces.max().map(ToString::to_string));
    let drawn = parts.iter().filter_map(|part| check_view(trace, name, "--fold", part));
    assert!(drawn.count() > 0, "{name}");
}

/// The sample never ends, so it is stopped once its answer is in the trace.
fn record_udp_echo(bench: &Bench) {
    let mut server = bench.start("SYNDICATE_MSD=t.msd exec syndicate-sample udp-echo");
    let mut lines = BufReader::new(server.0.stdout.take().unwrap()).lines();
    let (line, client) = (lines.next().unwrap().unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    client.set_read_timeout(Some(PATIENCE)).unwrap();
    client.send_to(b"hello", line.strip_prefix("listening on ").unwrap()).unwrap();
    client.recv(&mut [0; 8]).unwrap();
    eventually("the answer is recorded", || {
        Reader::open(bench.path("t.msd")).ok()?.find(|record| {
            matches!(&record.kind, Kind::Delivered(sent) if format!("{sent:?}").contains("udp-out"))
        })
    });
}

fn record(bench: &Bench, sample: &str) {
    if sample == "udp-echo" {
        return record_udp_echo(bench);
    }
    fs::write(bench.path("x.c"), "int main(void) { return 0; }\n").unwrap();
    fs::write(bench.path("numbers"), "1\n2\n3\n").unwrap();
    let help = bench.ok(&format!("syndicate-sample {sample} --help"));
    let small = ["--seconds 1", "--bots 2", "--actors 3", "--count 6", "--period 1", "--once"];
    let known = small.into_iter().filter(|option| help.contains(option.split(' ').next().unwrap()));
    bench.record(&format!("{sample} {} < numbers", Vec::from_iter(known).join(" ")));
}

#[test]
fn nothing_collides_in_any_sample() {
    let samples = Bench::new().ok("syndicate-sample --list");
    assert!(samples.lines().any(|sample| sample == "add1"));
    // These two need a server.
    for sample in samples.lines().filter(|sample| !["peer", "irc-bot"].contains(sample)) {
        let bench = Bench::new();
        record(&bench, sample);
        check(&encode(&steadied(&bench.read("t.msd")), Encoding::Binary), sample);
    }
}

#[test]
fn nothing_collides_in_random_programs() {
    for seed in 0..40 {
        let records = Scenario::random(seed).records().unwrap();
        check(&encode(&steadied(&records), Encoding::Binary), &format!("seed {seed}"));
    }
}

#[test]
#[ignore = "needs the reference data"]
fn nothing_collides_in_any_racket_trace() {
    for trace in racket_traces() {
        check(&fs::read(&trace).unwrap(), &trace.to_string_lossy());
    }
}
