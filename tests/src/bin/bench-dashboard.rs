//! What the dashboard costs: a frame, taking records in, and, given a display, standing still and
//! running for long. Build the workspace in release mode first.

use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use anyhow::{Context, Result};
use clap::Parser;
use eframe::egui;
use syndicate_live_view::{App, Session, Settings, Source};
use syndicate_runtime::prelude::*;
use syndicate_tracer::{Reader, Recording};

/// Measure the dashboard
#[derive(Parser)]
struct Arguments {
    /// Also open the real window: watch an idle program, then a busy one for this many minutes
    #[arg(long)]
    minutes: Option<u64>,
}

#[derive(Record)]
struct To(u64);

/// Each actor sends to five others.
fn record_mesh(file: &Path, actors: u64) -> Result<()> {
    let mesh = move |t: &mut Turn| {
        for me in 0..actors {
            t.spawn(To(me), move |t| {
                t.on_message(pat!(To(^me)), |_, ()| {});
                t.after_flush(move |t| {
                    [1, 7, 31, 101, 211].into_iter().for_each(|hop| t.send(To((me + hop) % actors)))
                });
            });
        }
    };
    Ok(Ground::new().trace(Recording::new().file(file).open()?).run(mesh)?)
}

/// Frames while the layout is still moving: everything but rasterising.
fn frames(file: &Path, actors: u64) -> Result<()> {
    record_mesh(file, actors)?;
    let context = egui::Context::default();
    let mut app = App::new(&context, Source::File(file.to_owned()), Settings::default());
    thread::sleep(Duration::from_secs(1));
    let mut frame = || {
        let screen_rect =
            Some(egui::Rect::from_min_size(egui::Pos2::ZERO, egui::vec2(1280.0, 800.0)));
        let began = Instant::now();
        let mut output =
            context.run_ui(egui::RawInput { screen_rect, ..Default::default() }, |ui| app.show(ui));
        output.textures_delta.clear();
        std::hint::black_box(context.tessellate(output.shapes, output.pixels_per_point));
        began.elapsed()
    };
    let mut times: Vec<Duration> = (0..100).map(|_| frame()).collect();
    times.sort();
    let edges = app.graph().springs().iter().filter(|spring| spring.from != spring.to).count();
    println!(
        "frame, {actors} actors and {edges} edges: median {:.1?}, 95th percentile {:.1?}",
        times[50], times[95]
    );
    Ok(())
}

fn intake(file: &Path) -> Result<()> {
    sibling("syndicate-sample", "ping-pong --count 1000000")?
        .env("SYNDICATE_MSD", file)
        .status()?;
    let (mut reader, mut batch, mut count, began) =
        (Reader::open(file)?, Vec::new(), 0, Instant::now());
    let mut session = Session::new(reader.header().clone(), None);
    while reader.next_batch(&mut batch) {
        count += batch.len();
        session.take_in(&mut batch);
    }
    println!(
        "intake: {:.1} million records a second",
        count as f64 / began.elapsed().as_secs_f64() / 1e6
    );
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
    for actors in [2000, 8000] {
        frames(&folder.path().join(format!("{actors}.msd")), actors)?;
    }
    intake(&folder.path().join("intake.msd"))?;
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
