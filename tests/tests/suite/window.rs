//! The real window, on a real X server.

use std::fs::File;
use std::io::{BufRead, BufReader};

use crate::tools::Bench;

const XVFB: &str = "xvfb-run -a -s '-screen 0 1280x800x24 -nolisten tcp'";

/// How many pixels of the upper two thirds of a screenshot are near a colour.
fn pixels_near(bench: &Bench, colour: [u8; 3]) -> usize {
    let mut reader = png::Decoder::new(BufReader::new(File::open(bench.path("shot.png")).unwrap()))
        .read_info()
        .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    pixels[..pixels.len() * 2 / 3]
        .chunks(3)
        .filter(|pixel| pixel.iter().zip(colour).all(|(a, b)| a.abs_diff(b) < 12))
        .count()
}

/// A screenshot is taken after a fixed time, so a busy machine gets further tries with more.
fn in_time(seconds: u32, succeeds_after: impl FnMut(u32) -> bool) -> bool {
    [seconds, 4 * seconds, 16 * seconds].into_iter().any(succeeds_after)
}

#[test]
#[ignore = "needs Xvfb"]
fn a_running_program_is_photographed_with_its_busy_edge() {
    let bench = Bench::new();
    let (green_boxes, orange_bar) = ([0xc8, 0xef, 0xcf], [0xd2, 0x7b, 0x10]);
    assert!(in_time(6, |seconds| {
        let window =
            format!("syndicate-live --theme light --screenshot shot.png --after {seconds}");
        bench.ok(&format!("{XVFB} {window} -- syndicate-sample ping-pong --actors 0 --count 0"));
        pixels_near(&bench, green_boxes) > 3000 && pixels_near(&bench, orange_bar) > 200
    }));
}

#[test]
#[ignore = "needs Xvfb"]
fn the_view_is_saved_as_a_picture_of_itself_alone() {
    let bench = Bench::new();
    bench.record("add1");
    let keys = "xdotool search --sync --name syndicate-live windowfocus; \
                until [ -e view-1.png ]; do xdotool key Escape s sleep 1 key Return sleep 2; done";
    std::fs::write(
        bench.path("user"),
        format!("syndicate-live --theme light t.msd & {keys}; kill $!"),
    )
    .unwrap();
    bench.ok(&format!("{XVFB} timeout 300 sh user && mv view-1.png shot.png"));
    let picture = png::Decoder::new(BufReader::new(File::open(bench.path("shot.png")).unwrap()));
    let (width, height) = picture.read_info().unwrap().info().size();
    assert!((800..1000).contains(&width) && (400..600).contains(&height), "{width} by {height}");
    assert!(pixels_near(&bench, [0xff; 3]) > 200_000, "the dialog would have darkened it");
}

#[test]
#[ignore = "needs Xvfb"]
fn a_misspelt_name_is_an_error_in_a_large_file_too() {
    let bench = Bench::new();
    bench.ok("SYNDICATE_MSD=t.msd syndicate-sample ping-pong --count 1500000");
    assert!(bench.path("t.msd").metadata().unwrap().len() > 2 << 20);
    for options in ["", "--screenshot shot.png --after 0"] {
        let ran = bench.run(&format!("{XVFB} syndicate-live {options} --actor nobody t.msd 2>&1"));
        assert!(ran.code == Some(2) && ran.out.contains("nobody"), "{ran:?}");
    }
}

#[test]
#[ignore = "needs Xvfb"]
fn a_file_opens_on_its_diagram() {
    let bench = Bench::new();
    bench.record("add1");
    let has_orange_events = |seconds| {
        let window = "syndicate-live --theme light --diagram --style boxes --screenshot shot.png";
        bench.ok(&format!("{XVFB} {window} --after {seconds} t.msd"));
        pixels_near(&bench, [0xff, 0xdf, 0xb3]) > 2000
    };
    assert!(in_time(4, has_orange_events));
}

#[test]
#[ignore = "needs Xvfb"]
fn without_opengl_there_is_a_way_out() {
    let no_drivers = "LIBGL_DRIVERS_PATH=/nowhere __EGL_VENDOR_LIBRARY_DIRS=/nowhere __GLX_VENDOR_LIBRARY_NAME=none";
    let ran = Bench::new().run(&format!("{no_drivers} xvfb-run -a -s '-extension GLX -nolisten tcp' syndicate-live --screenshot shot.png 2>&1"));
    assert!(
        ran.code == Some(2)
            && ran.out.contains("syndicate-render-msd -o")
            && !ran.out.contains("panicked"),
        "{ran:?}"
    );
}

#[test]
fn without_a_display_there_is_a_way_out() {
    let bench = Bench::new();
    bench.record("add1");
    bench.refused("env -u DISPLAY -u WAYLAND_DISPLAY syndicate-live", "there is no display");
    bench.refused(
        "env -u DISPLAY -u WAYLAND_DISPLAY syndicate-live --actor add-server t.msd",
        "did you mean",
    );
    bench.refused(
        "env -u DISPLAY -u WAYLAND_DISPLAY syndicate-render-msd --actor 'add*' t.msd",
        "syndicate-render-msd -o",
    );
}

#[test]
fn an_address_that_can_never_work_is_refused_at_once() {
    for address in ["https://127.0.0.1:1", "http://127.0.0.1", "http://127.0.0.1:1/x", ":1", "7000"]
    {
        Bench::new().refused(&format!("syndicate-live --connect {address}"), "expected HOST:PORT");
    }
    let (bench, too_long) = (Bench::new(), format!("./{}", "x".repeat(200)));
    bench.record("add1");
    let cases = [
        ("'a b:1'", "expected HOST:PORT"),
        ("127.0.0.256:1", "expected HOST:PORT"),
        ("./t.msd", "no socket"),
        ("./t.msd/x", "not a folder"),
        (&too_long, "too long"),
    ];
    for (address, reason) in cases {
        bench.refused(&format!("syndicate-live --connect {address}"), reason);
    }
}

#[test]
#[ignore = "needs Xvfb"]
fn an_address_may_be_a_url() {
    let bench = Bench::new();
    let mut program =
        bench.start("SYNDICATE_LIVE=127.0.0.1:0 SYNDICATE_LIVE_WAIT=1 exec subject return 1");
    let notice = BufReader::new(program.0.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    let address = notice.rsplit(' ').next().unwrap();
    bench.ok(&format!("{XVFB} syndicate-live --screenshot shot.png --connect http://{address}/"));
    assert!(program.ended().success(), "it starts only once a viewer has attached");
}

#[test]
#[ignore = "needs Xvfb"]
fn a_question_over_the_budget_is_refused_and_the_window_goes_on() {
    let bench = Bench::new();
    std::fs::write(bench.path("t"), crate::budgets::spread_out(30)).unwrap();
    // The click chooses the actor, whose state is more than the budget allows.
    let is_refused_within = |seconds: u32| {
        let user = format!("(sleep {}; xdotool mousemove 30 648 sleep 1 click 1)", seconds / 10);
        let window =
            format!("syndicate-live --theme light --screenshot shot.png --after {seconds} t");
        bench.ok(&format!("{XVFB} sh -c '{user} & {window}'"));
        pixels_near(&bench, [0xcf, 0x4d, 0x4d]) > 20
    };
    // Unoptimised, it takes some 20 s to spend the budget, and longer on a busy machine.
    assert!(in_time(45, is_refused_within), "the refusal, in red");
}

#[test]
#[ignore = "needs Xvfb"]
fn a_copied_command_draws_the_same_picture_each_time_even_of_an_idle_range() {
    let bench = Bench::new();
    bench.record("shop");
    let options = ["", "--collapse='warehouse*' --from=1000001ns --to=1000002ns", "--at=200ms"];
    for options in options {
        let draw = |name| format!("syndicate-live --after=end {options} --screenshot={name} t.msd");
        bench.ok(&format!(
            "{XVFB} {} && {XVFB} {} && cmp a.png b.png",
            draw("a.png"),
            draw("b.png")
        ));
    }
}
