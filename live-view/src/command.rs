//! The `syndicate-live` command. Not part of the library's stable interface.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, anyhow, bail};
use clap::Parser;
use eframe::egui::{ColorImage, Context, Event, RawInput, Ui, ViewportBuilder, ViewportCommand};
use syndicate_msd_render::view::ViewArguments;
use syndicate_tracer::cli::{Completions, Input, within_budget};
use syndicate_tracer::story::Detail;
use syndicate_tracer::{ActorPattern, Kinds, Point, Selected, Selection, Store, Verdict};

use crate::feed::Source;
use crate::files::write_image;
use crate::graph::parts::Scope;
use crate::session::Status;
use crate::ui::{App, Settings, Tab};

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
  syndicate-live --source . run.msd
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
    /// Open on this view
    #[arg(long, value_enum, conflicts_with = "diagram")]
    tab: Option<Tab>,
    /// Show the program's code, from the files under this folder
    #[arg(long, value_name = "DIR", value_parser = parse_folder)]
    source: Option<PathBuf>,
    /// Follow influence across the boundaries of dataspaces (the default)
    #[arg(long, overrides_with = "no_cross")]
    cross: bool,
    /// End each edge at the rim of a dataspace
    #[arg(long)]
    no_cross: bool,
    /// Show the rates that a file had at this step or time
    #[arg(long, value_name = "STEP|TIME", requires = "trace")]
    at: Option<Point>,
    /// Do not draw the waits that nothing meets
    #[arg(long)]
    no_waits: bool,
    /// The colours; otherwise the system's
    #[arg(long, value_parser = ["light", "dark"])]
    theme: Option<String>,
    /// Save a picture of the window, and exit
    #[arg(long, value_name = "PNG")]
    screenshot: Option<PathBuf>,
    /// How long to wait before the picture, or `end` to wait until all is read and at rest
    #[arg(long, value_name = "SECONDS", default_value = "2", requires = "screenshot", value_parser = parse_seconds)]
    after: Wait,
    #[command(flatten)]
    view: ViewArguments,
    #[command(flatten, next_help_heading = "Selection, for a file")]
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
        Some(("unix", path)) if path.contains('/') => return socket_path(path),
        None if text.contains('/') => return socket_path(text),
        Some(_) => "",
        None => text,
    };
    let is_sound = host_and_port.rsplit_once(':').is_some_and(|(host, port)| {
        is_a_host(host) && port.parse::<u16>().is_ok_and(|port| port > 0)
    });
    is_sound.then(|| host_and_port.to_owned()).ok_or("expected HOST:PORT, or the path of a socket")
}

/// A socket may come later, but not in the place of another file, and not with too long a name.
fn socket_path(path: &str) -> Result<String, &'static str> {
    #[cfg(unix)]
    {
        use std::os::unix::{fs::FileTypeExt, net::SocketAddr};
        SocketAddr::from_pathname(path).map_err(|_| "that is too long for the path of a socket")?;
        match std::fs::metadata(path) {
            Ok(found) if !found.file_type().is_socket() => {
                return Err("that is no socket; to open a trace file, leave --connect out");
            }
            Err(error) if error.kind() == std::io::ErrorKind::NotADirectory => {
                return Err("a part of that path is a file, not a folder");
            }
            _ => {}
        }
    }
    Ok(path.to_owned())
}

/// A name that does not resolve may do so later, but one of this form cannot.
fn is_a_host(host: &str) -> bool {
    let bare = host.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(host);
    let is_a_label = |it: &str| {
        (1..64).contains(&it.len()) && it.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
    };
    let labels = || host.strip_suffix('.').unwrap_or(host).split('.');
    let is_numeric = labels().all(|label| label.bytes().all(|it| it.is_ascii_digit()));
    // The resolver also takes short forms of an address, such as 127.1.
    let is_short_form = labels().count() < 4 && labels().all(|label| label.parse::<u32>().is_ok());
    let address = bare.split_once('%').map_or(bare, |(address, _zone)| address);
    address.parse::<std::net::IpAddr>().is_ok()
        || is_short_form
        || (!is_numeric && labels().all(is_a_label))
}

fn parse_folder(text: &str) -> Result<PathBuf, &'static str> {
    Some(PathBuf::from(text)).filter(|path| path.is_dir()).ok_or("there is no such folder")
}

/// When the screenshot is due.
#[derive(Clone, Copy, Debug)]
enum Wait {
    For(Duration),
    UntilTheEnd,
}

fn parse_seconds(text: &str) -> Result<Wait, &'static str> {
    if text == "end" {
        return Ok(Wait::UntilTheEnd);
    }
    text.parse()
        .ok()
        .filter(|seconds| *seconds < 1e6)
        .and_then(|s| Duration::try_from_secs_f64(s).ok())
        .map(Wait::For)
        .ok_or("expected a number of seconds, or end")
}

struct Window {
    app: App,
    screenshot: Option<(Wait, Sender<Arc<ColorImage>>)>,
    opened: Instant,

    /// Whether this frame is the one to be saved.
    is_due: bool,
    /// Gets the reason, if the window closes on a source that failed.
    failure: Sender<String>,
    /// Set if the selection turns out to be wrong while the window is open.
    refusal: Arc<OnceLock<String>>,
}

impl Drop for Window {
    fn drop(&mut self) {
        if let Status::Failed(reason) = &self.app.feed().session().status {
            let _ = self.failure.send(reason.clone());
        }
    }
}

impl eframe::App for Window {
    /// Wherever the pointer happens to be, its tooltip does not belong in the picture.
    fn raw_input_hook(&mut self, _: &Context, input: &mut RawInput) {
        self.is_due = match self.screenshot {
            Some((Wait::For(time), _)) => self.opened.elapsed() >= time,
            Some((Wait::UntilTheEnd, _)) => self.app.is_at_rest(),
            None => false,
        };
        input.events.extend(self.is_due.then_some(Event::PointerGone));
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        self.app.show(ui);
        let context = ui.ctx().clone();
        if self.refusal.get().is_some() {
            context.send_viewport_cmd(ViewportCommand::Close);
        }
        if let Some((_, sender)) = self.screenshot.take_if(|_| self.is_due) {
            ui.ctx().request_screenshot(move |image| {
                let _ = sender.send(image);
                context.send_viewport_cmd(ViewportCommand::Close);
            });
            ui.ctx().request_repaint();
        } else if let Some((Wait::For(time), _)) = &self.screenshot {
            context.request_repaint_after(time.saturating_sub(self.opened.elapsed()));
        } else if self.screenshot.is_some() {
            context.request_repaint_after(Duration::from_millis(50));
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
    let Arguments { diagram, tab, no_cross, no_waits, selection, detail, view, full, .. } =
        arguments;
    view.check(detail)?;
    if selection != Selection::default() && !matches!(source, Source::File(_)) {
        bail!("selection options need a TRACE file; for a running program, use the search box");
    }
    let is_for_a_diagram =
        diagram || view != ViewArguments::default() || selection.conversation.is_some();
    let settings = Settings {
        tab: tab.unwrap_or(if is_for_a_diagram { Tab::Diagram } else { Tab::Graph }),
        scope: Scope { cross: !no_cross, waits: !no_waits, ..Scope::default() },
        dark: arguments.theme.map(|theme| theme == "dark"),
        source: arguments.source,
        at: arguments.at,
        view,
        selection,
        detail,
        full,
    };
    let mut unchecked = match &source {
        Source::File(path) if path.is_file() => Some((path.clone(), settings.clone())),
        _ => None,
    };
    if let Some((path, settings)) = unchecked.take_if(|(path, _)| is_small(path)) {
        check_names(&path, &settings)?;
    }
    let ((sender, pictures), (failure, failures)) = (channel(), channel());
    let (after, refusal) =
        (arguments.screenshot.as_ref().map(|_| arguments.after), Arc::new(OnceLock::new()));
    open_window(Box::new(|creation| {
        let (context, refusal) = (&creation.egui_ctx, refusal.clone());
        unchecked.into_iter().for_each(|it| check_beside(context, it, &refusal));
        let screenshot = after.map(|after| (after, sender));
        Ok(Box::new(Window {
            is_due: false,
            opened: Instant::now(),
            app: App::new(context, source, settings),
            failure,
            refusal,
            screenshot,
        }))
    }))?;
    if let Some(refusal) = refusal.get() {
        bail!("{refusal}");
    }
    if let Some(path) = arguments.screenshot {
        let image = pictures
            .try_recv()
            .ok()
            .context("the window was closed before the screenshot was taken")?;
        write_image(&image, &path)?;
    }
    failures.try_recv().map_or(Ok(ExitCode::SUCCESS), |reason| Err(anyhow!(reason)))
}

/// Whether a pass over it takes less time than opening a window does.
fn is_small(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| found.len() <= 2 << 20)
}

/// A misspelt name is an error here too, and not a note in a window. It reads only until it is sure.
fn check_names(path: &Path, settings: &Settings) -> Result<(), syndicate_tracer::Error> {
    let Settings { selection, view, .. } = settings;
    let options = view.options(settings.detail, settings.full);
    let named = [("--expand", &options.expand), ("--order", &options.order)];
    let named =
        named.into_iter().flat_map(|(option, names)| names.iter().map(move |it| (option, it)));
    let mut unmet = Vec::from_iter(named.map(|(option, name)| (option, ActorPattern::new(name))));
    if unmet.is_empty() && *selection == Selection::default() {
        return Ok(());
    }
    let (mut kinds, mut is_shown) = (Kinds::default(), false);
    let store = Store::open(path)?;
    let outcome = Selected::of(store.clone(), selection)?.for_each(|record, verdict, selected| {
        kinds.observe(record);
        is_shown |= verdict == Verdict::Shown;
        if !unmet.is_empty() {
            let (actor, cast) = (record.actor.shown(), selected.cast());
            let kind = kinds.of(actor, cast);
            let labels = [cast.label(actor), kinds.get(kind).label.clone()];
            unmet.retain_mut(|(_, it)| {
                !labels.iter().any(|label| it.names_label(actor, label.clone()))
            });
        }
        let is_due = record.step.get().is_multiple_of(256) && is_shown && unmet.is_empty();
        if is_due && selected.check_names().is_ok() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    // A stretch of the run in which nothing happened is worth a picture too.
    let is_in_the_run = || match (selection.from, store.ends()) {
        (Some(Point::Time(from)), Some([_, (_, Some(last))])) => from <= last,
        _ => false,
    };
    let mut range = selection.clone();
    range.collapse.clear();
    match outcome {
        Err(syndicate_tracer::Error::NothingSelected) if range.is_window() && is_in_the_run() => {}
        outcome => outcome?,
    }
    unmet.iter().try_for_each(|(option, pattern)| pattern.check(option))
}

/// The same for a large file, without holding up the first picture.
fn check_beside(
    context: &Context,
    (path, settings): (PathBuf, Settings),
    refusal: &Arc<OnceLock<String>>,
) {
    let (context, refusal) = (context.clone(), refusal.clone());
    let check = move || {
        if let Ok(Err(error)) = within_budget(|| check_names(&path, &settings)) {
            refusal.get_or_init(|| error.to_string());
            context.request_repaint();
        }
    };
    // Without a thread the diagram still says what is wrong.
    let _ = std::thread::Builder::new().stack_size(8 << 20).spawn(check);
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
