//! The `syndicate-live` command. Not part of the library's stable interface.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, anyhow, bail};
use clap::Parser;
use eframe::egui::{ColorImage, Ui, ViewportBuilder, ViewportCommand};
use syndicate_msd_render::MAX_BOXES;
use syndicate_msd_render::view::ViewArguments;
use syndicate_tracer::cli::{Completions, Input, Output};
use syndicate_tracer::story::{Detail, Story};
use syndicate_tracer::{Selected, Selection, Store};

use crate::feed::Source;
use crate::session::Status;
use crate::ui::{App, Settings};

const WAY_OUT: &str = "draw a file with syndicate-render-msd -o FILE, use --screenshot under xvfb-run, \
                       or set SYNDICATE_LIVE=HOST:PORT and --connect from another machine";

/// Watch a Syndicate program as it runs, or replay its trace
#[derive(Parser, Debug)]
#[command(
    name = "syndicate-live",
    version,
    after_help = "With no argument, it attaches to your program that runs under SYNDICATE_LIVE=1.

Examples:
  syndicate-live -- syndicate-sample chat --bots 4
  syndicate-live --connect 127.0.0.1:7000
  syndicate-live --diagram run.msd
  syndicate-live --screenshot now.png --after 5"
)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Attach to HOST:PORT or a socket's path, and wait for it if need be
    #[arg(long, value_name = "ADDRESS", conflicts_with_all = ["trace", "program"], value_parser = parse_address)]
    connect: Option<String>,
    /// Open on the sequence diagram
    #[arg(long)]
    diagram: bool,
    /// Follow influence across the boundaries of dataspaces
    #[arg(long)]
    cross: bool,
    /// The colours; otherwise the system's
    #[arg(long, value_parser = ["light", "dark"])]
    theme: Option<String>,
    /// Save a picture of the window, and exit
    #[arg(long, value_name = "PNG")]
    screenshot: Option<PathBuf>,
    /// How long to wait before the picture
    #[arg(long, value_name = "SECONDS", default_value = "2", requires = "screenshot", value_parser = parse_seconds)]
    after: Duration,
    #[command(flatten)]
    view: ViewArguments,
    #[command(flatten, next_help_heading = "Selection, for the diagram of a file")]
    selection: Selection,
    #[command(flatten)]
    detail: Detail,
    /// Show long values whole
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    completions: Completions,
}

/// Other tools name their streams by URL, so an address may come as one.
fn parse_address(text: &str) -> Result<String, &'static str> {
    let host_and_port = match text.split_once("://") {
        Some(("http" | "tcp", rest)) => rest.trim_end_matches('/'),
        Some(("unix", path)) if path.contains('/') => return Ok(path.to_owned()),
        None if text.contains('/') => return Ok(text.to_owned()),
        Some(_) => "",
        None => text,
    };
    let is_sound = host_and_port.rsplit_once(':').is_some_and(|(host, port)| {
        !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok_and(|port| port > 0)
    });
    is_sound.then(|| host_and_port.to_owned()).ok_or("expected HOST:PORT, or the path of a socket")
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .filter(|seconds| *seconds < 1e6)
        .and_then(|s| Duration::try_from_secs_f64(s).ok())
        .ok_or("expected a number of seconds")
}

struct Window {
    app: App,
    screenshot: Option<(Instant, Sender<Arc<ColorImage>>)>,
    /// Gets the reason, if the window closes on a source that failed.
    failure: Sender<String>,
}

impl Drop for Window {
    fn drop(&mut self) {
        if let Status::Failed(reason) = &self.app.feed().session().status {
            let _ = self.failure.send(reason.clone());
        }
    }
}

impl eframe::App for Window {
    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        self.app.show(ui);
        let context = ui.ctx().clone();
        if let Some((_, sender)) = self.screenshot.take_if(|(due, _)| *due <= Instant::now()) {
            ui.ctx().request_screenshot(move |image| {
                let _ = sender.send(image);
                context.send_viewport_cmd(ViewportCommand::Close);
            });
            ui.ctx().request_repaint();
        } else if let Some((due, _)) = &self.screenshot {
            context.request_repaint_after(due.saturating_duration_since(Instant::now()));
        }
    }
}

/// Runs the command.
pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let source = match (arguments.connect, arguments.input.trace, arguments.input.program) {
        (Some(address), ..) => Source::Address(address),
        (_, Some(path), _) => {
            // What cannot be opened is reported before there is a window. A stream can be opened only once.
            if path != Path::new("-") && (path.is_file() || path.is_dir() || !path.exists()) {
                Store::open(&path)?.check_readable()?;
            }
            Source::File(path)
        }
        (.., program) if !program.is_empty() => Source::Launch(program),
        _ => Source::Discover,
    };
    let Arguments { diagram, cross, selection, detail, view, full, .. } = arguments;
    view.check(detail)?;
    if selection != Selection::default() && !matches!(source, Source::File(_)) {
        bail!("selection options need a TRACE file; for a running program, use the search box");
    }
    if let Source::File(path) = &source
        && path.is_file()
    {
        // A misspelt name is an error here too, and not a note in a window.
        let mut selected = Selected::open(path, &selection)?;
        if !view.expand.is_empty() || !view.order.is_empty() {
            view.options(detail, full).check(&Story::read(&mut selected, detail, MAX_BOXES)?)?;
        } else if selection != Selection::default() {
            selected.for_each(|_, _, _| ControlFlow::Continue(()))?;
        }
    }
    let settings = Settings {
        diagram: diagram || view != ViewArguments::default() || selection.conversation.is_some(),
        view,
        cross,
        dark: arguments.theme.map(|theme| theme == "dark"),
        selection,
        detail,
        full,
    };
    let ((sender, pictures), (failure, failures)) = (channel(), channel());
    let after = arguments.screenshot.as_ref().map(|_| arguments.after);
    open_window(Box::new(move |creation| {
        let app = App::new(&creation.egui_ctx, source, settings);
        Ok(Box::new(Window {
            app,
            failure,
            screenshot: after.map(|after| (Instant::now() + after, sender)),
        }))
    }))?;
    arguments.screenshot.map_or(Ok(()), |path| save(&pictures, &path))?;
    failures.try_recv().map_or(Ok(ExitCode::SUCCESS), |reason| Err(anyhow!(reason)))
}

fn open_window(create: eframe::AppCreator<'_>) -> Result<()> {
    let viewport = ViewportBuilder::default()
        .with_inner_size([1280.0, 800.0])
        .with_min_inner_size([720.0, 420.0]);
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    // The window libraries panic when a system library or an OpenGL configuration is missing.
    let opened = Arc::new(std::sync::atomic::AtomicBool::new(false));
    let (seen, report) = (opened.clone(), std::panic::take_hook());
    std::panic::set_hook(Box::new(move |panic| {
        if seen.load(std::sync::atomic::Ordering::Relaxed) {
            report(panic);
        }
    }));
    let create: eframe::AppCreator<'_> = Box::new(|creation| {
        opened.store(true, std::sync::atomic::Ordering::Relaxed);
        create(creation)
    });
    let cause = match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        eframe::run_native("syndicate-live", options, create)
    })) {
        Ok(Ok(())) => return Ok(()),
        Ok(Err(eframe::Error::WinitEventLoop(_))) => "there is no display".to_owned(),
        Ok(Err(error)) => format!("OpenGL is not available: {error}"),
        Err(panic) if opened.load(std::sync::atomic::Ordering::Relaxed) => {
            std::panic::resume_unwind(panic)
        }
        Err(panic) => panic
            .downcast_ref::<String>()
            .cloned()
            .unwrap_or_else(|| "a system library is missing".to_owned()),
    };
    Err(anyhow!("cannot open a window ({cause}); {WAY_OUT}"))
}

fn save(pictures: &Receiver<Arc<ColorImage>>, path: &Path) -> Result<()> {
    let image = pictures
        .try_recv()
        .ok()
        .context("the window was closed before the screenshot was taken")?;
    let mut out = Output::create(Some(path), false)?;
    let mut encoder = png::Encoder::new(&mut out, image.width() as u32, image.height() as u32);
    encoder.set_color(png::ColorType::Rgb);
    let pixels: Vec<u8> =
        image.pixels.iter().flat_map(|pixel| [pixel.r(), pixel.g(), pixel.b()]).collect();
    encoder.write_header()?.write_image_data(&pixels)?;
    Ok(out.commit()?)
}
