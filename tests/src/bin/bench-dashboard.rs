//! What the dashboard costs: its first picture, its memory, a frame, standing still and running for
//! long. It needs a display. Build the workspace in release mode first.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use anyhow::{Context, Result};
use clap::Parser;
use eframe::egui;
use syndicate_live_view::{App, Settings, Source, Tab};
use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::Step;
use syndicate_tracer::{Point, Recording};

/// Measure the dashboard
#[derive(Parser)]
struct Arguments {
    /// Also watch an idle program, then a busy one for this many minutes
    #[arg(long)]
    minutes: Option<u64>,
    /// How many millions of records the large file has
    #[arg(long, default_value_t = 70)]
    millions: u64,
    #[arg(long, hide = true)]
    open: Option<PathBuf>,
    #[arg(long, hide = true)]
    from: Option<u64>,
}

/// What ping-pong records for each message.
const RECORDS_A_MESSAGE: u64 = 7;

#[derive(Record)]
struct To(u64);

/// Each actor sends to five others.
fn record_mesh(file: &Path, actors: u64, kinds: u64) -> Result<()> {
    let mesh = move |t: &mut Turn| {
        for me in 0..actors {
            let letters = [me % kinds / 26, me % kinds % 26].map(|at| char::from(b'a' + at as u8));
            let kind = format!("service-{}", String::from_iter(letters));
            t.spawn(Value::record(kind.as_str(), [me.to_value()]), move |t| {
                t.on_message(pat!(To(^me)), |_, ()| {});
                t.after_flush(move |t| {
                    [1, 7, 31, 101, 211].into_iter().for_each(|hop| t.send(To((me + hop) % actors)))
                });
            });
        }
    };
    Ok(Ground::new().trace(Recording::new().file(file).open()?).run(mesh)?)
}

fn says(painted: &egui::epaint::ClippedShape, words: &str) -> bool {
    matches!(&painted.shape, egui::Shape::Text(text) if text.galley.text().starts_with(words))
}

/// The dashboard without a screen. A frame is everything but rasterising.
struct Window {
    context: egui::Context,
    app: App,
}

impl Window {
    fn open(file: &Path, settings: Settings) -> Window {
        let context = egui::Context::default();
        Window { app: App::new(&context, Source::File(file.to_owned()), settings), context }
    }

    /// Says whether it has painted text that begins with `words`.
    fn frame(&mut self, words: &str) -> bool {
        let screen = egui::Rect::from_min_size(egui::Pos2::ZERO, egui::vec2(1280.0, 800.0));
        let input = egui::RawInput { screen_rect: Some(screen), ..Default::default() };
        let mut output = self.context.run_ui(input, |ui| self.app.show(ui));
        output.textures_delta.clear();
        let has_words = output.shapes.iter().any(|it| says(it, words));
        std::hint::black_box(self.context.tessellate(output.shapes, output.pixels_per_point));
        has_words
    }

    fn until(&mut self, words: &str, pause: Duration) {
        while !self.frame(words) {
            thread::sleep(pause);
        }
    }
}

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    times[times.len() / 2]
}

fn frames(file: &Path, (actors, kinds): (u64, u64), is_ungrouped: bool) -> Result<()> {
    record_mesh(file, actors, kinds)?;
    let mut settings = Settings::default();
    settings.scope.ungrouped = is_ungrouped;
    let mut window = Window::open(file, settings);
    thread::sleep(Duration::from_secs(2));
    let mut frame = || {
        let began = Instant::now();
        window.frame("");
        began.elapsed()
    };
    let mut times: Vec<Duration> = (0..100).map(|_| frame()).collect();
    let (first, graph) = (times[0], window.app.graph());
    times.sort();
    println!(
        "frame, {actors} actors as {} nodes and {} edges: median {:.1?}, 95th percentile {:.1?}, \
         the first with its layout {first:.1?}",
        graph.nodes().len() - 1,
        graph.edges().len(),
        times[50],
        times[95]
    );
    Ok(())
}

fn record_ping_pong(file: &Path, records: u64) -> Result<()> {
    let mut sample =
        sibling("syndicate-sample", &format!("ping-pong --count {}", records / RECORDS_A_MESSAGE))?;
    anyhow::ensure!(sample.env("SYNDICATE_MSD", file).status()?.success(), "ping-pong failed");
    Ok(())
}

/// A real window, which ends the process once it has shown `words`.
struct FirstPicture {
    app: App,
    words: &'static str,
    is_painted: bool,
}

impl eframe::App for FirstPicture {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        if self.is_painted {
            std::process::exit(0);
        }
        self.app.show(ui);
        self.is_painted = ui.ctx().graphics(|layers| {
            layers
                .get(ui.layer_id())
                .is_some_and(|list| list.all_entries().any(|it| says(it, self.words)))
        });
        if self.is_painted {
            ui.ctx().request_repaint();
        }
    }
}

/// Opens the graph, or the diagram of 200 steps.
fn open(file: PathBuf, from: Option<u64>) -> Result<()> {
    let (mut settings, at) = (Settings::default(), |step| Point::Step(Step::new(step)));
    (settings.selection.from, settings.selection.to) = (from.map(at), from.map(|it| at(it + 200)));
    let (tab, words) = if from.is_some() { (Tab::Diagram, "ping(") } else { (Tab::Graph, "busy ") };
    settings.tab = tab;
    let viewport = egui::ViewportBuilder::default().with_inner_size([1280.0, 800.0]);
    let create: eframe::AppCreator<'_> = Box::new(move |creation| {
        let app = App::new(&creation.egui_ctx, Source::File(file), settings);
        Ok(Box::new(FirstPicture { app, words, is_painted: false }))
    });
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    eframe::run_native("bench", options, create).map_err(|error| anyhow::anyhow!("{error}"))
}

/// From starting a process to a window that shows what was asked for. The selections are spread
/// over the file, since their time depends on how far back the last snapshot is.
fn first_picture(file: &Path, records: u64, is_selected: bool) -> Result<Duration> {
    let once = |tenth: u64| {
        let mut window = sibling("bench-dashboard", "--open")?;
        window.arg(file).args(is_selected.then(|| format!("--from={}", records * tenth / 10)));
        let began = Instant::now();
        anyhow::ensure!(window.status()?.success(), "cannot open a window; use xvfb-run");
        Ok(began.elapsed())
    };
    Ok(median((1..10).map(once).collect::<Result<_>>()?))
}

fn large_file(folder: &Path, records: u64) -> Result<()> {
    let files = [("tiny.msd", 3000), ("large.msd", records)]
        .map(|(name, records)| (folder.join(name), records));
    files.iter().try_for_each(|(file, records)| record_ping_pong(file, *records))?;
    for (is_selected, what) in [(false, "the graph"), (true, "a selection")] {
        let [tiny, large] =
            files.each_ref().map(|(file, records)| first_picture(file, *records, is_selected));
        let (tiny, large) = (tiny?, large?);
        let ratio = large.as_secs_f64() / tiny.as_secs_f64();
        println!(
            "first picture of {what}: {large:.0?}, against {tiny:.0?} for a tiny file: {ratio:.2}×"
        );
    }
    let (began, mut window) = (Instant::now(), Window::open(&files[1].0, Settings::default()));
    window.until("● file", Duration::from_millis(100));
    let steps = window.app.feed().session().store().ends().context("an empty file")?[1].0.get();
    let status = fs::read_to_string("/proc/self/status")?;
    let peak =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")).context("no peak in /proc")?;
    println!("{steps} records read in {:.1?}, with a peak of {}", began.elapsed(), peak.trim());
    Ok(())
}

fn sibling(name: &str, arguments: &str) -> Result<Command> {
    let mut command = Command::new(env::current_exe()?.with_file_name(name));
    command.args(arguments.split(' ').filter(|word| !word.is_empty())).stdout(Stdio::null());
    Ok(command)
}

/// A viewer attached to a sample. Both are ended when this is dropped.
struct Watching([Child; 2]);

impl Watching {
    fn start(sample: &str, folder: &Path) -> Result<Watching> {
        let program = sibling("syndicate-sample", sample)?
            .env("SYNDICATE_LIVE", "1")
            .env("XDG_RUNTIME_DIR", folder)
            .spawn()?;
        Ok(Watching([
            sibling("syndicate-live", "")?.env("XDG_RUNTIME_DIR", folder).spawn()?,
            program,
        ]))
    }

    /// The viewer's CPU seconds and resident megabytes, from Linux's `/proc`.
    fn usage(&self) -> Result<(f64, f64)> {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.0[0].id()))?;
        let field = |index: usize| {
            stat.split(' ')
                .nth(index)
                .and_then(|text| text.parse::<f64>().ok())
                .context("unexpected /proc format")
        };
        Ok(((field(13)? + field(14)?) / 100.0, field(23)? * 4096.0 / 1e6))
    }
}

impl Drop for Watching {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|child| _ = (child.kill(), child.wait()));
    }
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    if let Some(file) = arguments.open {
        return open(file, arguments.from);
    }
    let folder = tempfile::tempdir()?;
    large_file(folder.path(), arguments.millions * 1_000_000)?;
    frames(&folder.path().join("kinds.msd"), (20_000, 50), false)?;
    frames(&folder.path().join("ungrouped.msd"), (2000, 1), true)?;
    let Some(minutes) = arguments.minutes else { return Ok(()) };

    let idle = Watching::start("chat --seconds 60", folder.path())?;
    thread::sleep(Duration::from_secs(20));
    let before = idle.usage()?.0;
    thread::sleep(Duration::from_secs(10));
    println!("at rest: {:.1}% of a core", (idle.usage()?.0 - before) * 10.0);
    drop(idle);
    let busy = Watching::start("ping-pong --count 0", folder.path())?;
    for minute in 1..=minutes {
        thread::sleep(Duration::from_secs(60));
        println!("after {minute} min: {:.0} MB", busy.usage()?.1);
    }
    Ok(())
}
