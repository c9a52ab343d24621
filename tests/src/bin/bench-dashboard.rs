//! What the dashboard costs: its first picture, its memory, a frame, and, given a display, standing
//! still and running for long. Build the workspace in release mode first.

use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use anyhow::{Context, Result};
use clap::Parser;
use eframe::egui;
use syndicate_live_view::{App, Settings, Source, Tab};
use syndicate_runtime::prelude::*;
use syndicate_tracer::Recording;

/// Measure the dashboard
#[derive(Parser)]
struct Arguments {
    /// Also open the real window: watch an idle program, then a busy one for this many minutes
    #[arg(long)]
    minutes: Option<u64>,
    /// How many millions of records the large file has
    #[arg(long, default_value_t = 70)]
    millions: u64,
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
        let says = |shape: &egui::Shape| matches!(shape, egui::Shape::Text(it) if it.galley.text().starts_with(words));
        let has_words = output.shapes.iter().any(|it| says(&it.shape));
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

/// From opening the file to a frame that shows what was asked for, at the file's middle.
fn first_picture(file: &Path, records: u64, is_selected: bool) -> Duration {
    let mut settings = Settings::default();
    if is_selected {
        let at =
            |step| Some(syndicate_tracer::Point::Step(syndicate_runtime::trace::Step::new(step)));
        (settings.selection.from, settings.selection.to) = (at(records / 2), at(records / 2 + 200));
        settings.tab = Tab::Diagram;
    }
    let once = |_| {
        let began = Instant::now();
        let mut window = Window::open(file, settings.clone());
        window.until(if is_selected { "ping(" } else { "busy " }, Duration::from_millis(16));
        began.elapsed()
    };
    median((0..7).map(once).collect())
}

fn large_file(folder: &Path, records: u64) -> Result<()> {
    let files = [("tiny.msd", 1000), ("large.msd", records)]
        .map(|(name, records)| (folder.join(name), records));
    files.iter().try_for_each(|(file, records)| record_ping_pong(file, *records))?;
    for (is_selected, what) in [(false, "the graph"), (true, "a selection")] {
        let [tiny, large] =
            files.each_ref().map(|(file, records)| first_picture(file, *records, is_selected));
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
    let (arguments, folder) = (Arguments::parse(), tempfile::tempdir()?);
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
