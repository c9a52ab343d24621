//! The `syndicate-render-msd` command. Not part of the library's stable interface.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use std::{env, thread};

use anyhow::{Context, Result, bail};
use clap::{Parser, ValueEnum};
use syndicate_tracer::cli::{self, Completions, Input, LeadWith, Output};
use syndicate_tracer::graph::{Grain, GraphBuilder};
use syndicate_tracer::story::{Detail, Story};
use syndicate_tracer::{Selected, Selection};

use crate::MAX_BOXES;
use crate::layout::{Diagram, DiagramStyle, Options};
use crate::output::{Format, LEAST_TEXT, Paper, Picture};
use crate::theme::Theme;
use crate::view::{ViewArguments, check_map, read_map};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Target {
    Screen,
    Png,
    #[value(name = "png@2x")]
    DoublePng,
    Svg,
    Eps,
    Pdf,
    Html,
}

/// Draw a Syndicate trace as a sequence diagram or a map
#[derive(Parser, Debug)]
#[command(
    name = "syndicate-render-msd",
    version,
    arg_required_else_help = true,
    after_help = "Examples:
  syndicate-render-msd -o run.html -- cargo run
  syndicate-render-msd -o map.png --map run.msd
  syndicate-render-msd -o job.png --conversation 'job(431, _)' run.msd
  syndicate-render-msd -o part.pdf --from 2s --to 2.1s --hide 'driver*' --fold run.msd",
    lead_with = ["output", "map", "conversation", "from", "to", "actor", "fold"]
)]
pub struct Arguments {
    /// Write to this file; its extension picks the format (svg, png, pdf, eps, html)
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format. Without -o it goes to stdout; with neither, a window opens
    #[arg(short, long)]
    target: Option<Target>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    view: ViewArguments,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    detail: Detail,
    /// Show long names and values whole
    #[arg(long, help_heading = "Detail")]
    full: bool,
    #[command(flatten)]
    look: Look,
    #[command(flatten)]
    completions: Completions,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Look")]
struct Look {
    /// The colours
    #[arg(long, value_enum, default_value_t)]
    theme: Theme,
    /// Multiply the picture's size
    #[arg(short, long, default_value_t = 1.0, value_name = "FACTOR", value_parser = number(0.05, 20.0))]
    scale: f32,
    /// The sheets of a PDF [default: the smallest that keeps the text at 7 pt; for boxes, fit]
    #[arg(long, value_enum)]
    paper: Option<Paper>,
    /// The width at which text wraps [default: 760, or 260 for boxes]
    #[arg(long, value_name = "PX", value_parser = number(1.0, 10_000.0))]
    width: Option<f32>,
    /// The least height of a label or a box [default: 0, or 22 for boxes]
    #[arg(long, value_name = "PX", value_parser = number(0.0, 500.0))]
    height: Option<f32>,
    /// The room between rows [default: 0, or 8 for boxes]
    #[arg(long, value_name = "PX", value_parser = number(0.0, 500.0))]
    gap: Option<f32>,
    /// Show step numbers (the default)
    #[arg(long, overrides_with = "no_number")]
    number: bool,
    /// Leave step numbers out
    #[arg(long)]
    no_number: bool,
    /// More room in front of the step numbers
    #[arg(long, default_value_t = 0.0, value_name = "PX", value_parser = number(0.0, 10_000.0))]
    number_gap: f32,
}

fn number(least: f32, most: f32) -> impl Fn(&str) -> Result<f32, String> + Clone {
    move |text| {
        text.parse()
            .ok()
            .filter(|n| (least..=most).contains(n))
            .ok_or(format!("expected a number from {least} to {most}"))
    }
}

/// Runs the command.
pub fn run(mut arguments: Arguments) -> Result<ExitCode> {
    arguments.view.check(arguments.detail)?;
    let Arguments { output, target, look, .. } = &arguments;
    let Some(format) = choose_format(*target, output.as_deref())? else {
        return show_on_screen(&mut arguments);
    };
    let output = output.clone().filter(|path| path != Path::new("-"));
    if output.is_none() && matches!(format, Format::Png | Format::Pdf) && io::stdout().is_terminal()
    {
        bail!("this format is not text; give -o FILE, or redirect stdout");
    }
    if look.paper.is_some() && format != Format::Pdf {
        bail!("--paper is for PDF only");
    }
    let (theme, paper) = (look.theme, look.paper);
    let scale = look.scale * if *target == Some(Target::DoublePng) { 2.0 } else { 1.0 };
    arguments.input.refuse_to_overwrite(output.as_deref())?;

    let mut selected = arguments.input.open(&arguments.selection)?;
    let diagram = lay_out(&arguments, format, &mut selected);
    cli::warn_about(selected.warnings());
    drop(selected);
    let diagram = diagram?;
    let picture = match format {
        Format::Pdf => Picture::pdf(&diagram, theme, scale, paper),
        _ => Picture::new(&diagram, format, theme, scale)?,
    };
    warn_about_fonts(&picture);
    if paper.is_some() && picture.text_size() < LEAST_TEXT * scale.min(1.0) {
        let size = picture.text_size();
        cli::note(format_args!(
            "warning: on this paper the text is {size:.1} pt; take a larger one, or select less"
        ));
    }
    write_files(&picture, output.as_deref())?;
    advise_on_size(&diagram, &arguments);
    Ok(ExitCode::SUCCESS)
}

/// `None` stands for a window.
fn choose_format(target: Option<Target>, output: Option<&Path>) -> Result<Option<Format>> {
    let (format, name, extensions): (_, _, &[_]) = match (target, output) {
        (Some(Target::Screen), Some(_)) => bail!("-t screen opens a window, and takes no -o"),
        (Some(Target::Screen) | None, None) => return Ok(None),
        (None, Some(path)) => {
            let advice = "end it in .svg, .png, .pdf, .eps or .html, or give -t";
            let format = Format::for_path(path);
            return format.map(Some).with_context(|| format!("{path:?} names no format; {advice}"));
        }
        (Some(Target::Png | Target::DoublePng), _) => (Format::Png, "PNG", &["png"]),
        (Some(Target::Svg), _) => (Format::Svg, "SVG", &["svg"]),
        (Some(Target::Pdf), _) => (Format::Pdf, "PDF", &["pdf"]),
        (Some(Target::Eps), _) => (Format::Eps, "EPS", &["eps"]),
        (Some(Target::Html), _) => (Format::Html, "HTML", &["html", "htm"]),
    };
    cli::warn_if_misnamed(output, name, extensions);
    Ok(Some(format))
}

fn options(arguments: &Arguments) -> Options {
    let (look, usual) = (&arguments.look, arguments.view.options(arguments.detail, arguments.full));
    let or_usual = |given: Option<f32>, usual| given.map_or(usual, |pixels| pixels as u16);
    Options {
        width: or_usual(look.width, usual.width),
        height: or_usual(look.height, usual.height),
        gap: or_usual(look.gap, usual.gap),
        numbers: !look.no_number,
        number_gap: look.number_gap as u16,
        ..usual
    }
}

fn lay_out(arguments: &Arguments, format: Format, selected: &mut Selected) -> Result<Diagram> {
    let options = options(arguments);
    if arguments.view.map {
        return Ok(Diagram::of_graph(&read_map(selected)?, &options));
    }
    let mut graph = (format == Format::Html).then(|| GraphBuilder::new(Grain::Kinds));
    let story =
        Story::read_along(selected, arguments.detail, MAX_BOXES, |record, verdict, selected| {
            graph.iter_mut().for_each(|graph| graph.observe(record, verdict, selected));
        })?;
    options.check(&story)?;
    let diagram = Diagram::new(&story, &options);
    // The process ends soon, and freeing a long story takes a tenth of its time.
    std::mem::forget(story);
    Ok(match graph.map(|graph| check_map(graph.finish(selected.cast()))) {
        Some(Ok(graph)) => diagram.with_map(Diagram::of_graph(&graph, &options)),
        Some(Err(error)) => {
            cli::note(format_args!("warning: the page has no map, since {error}"));
            diagram
        }
        None => diagram,
    })
}

/// Names the options that would make a long picture shorter, but for those that are in use.
fn advise_on_size(diagram: &Diagram, arguments: &Arguments) {
    const SCREEN: [u32; 2] = [1920, 1080];
    const MANY_SCREENS: u64 = 20;
    let screens =
        |axis: usize| u64::from(diagram.size()[axis].unsigned_abs().div_ceil(SCREEN[axis]));
    let Arguments { view, selection, detail, .. } = arguments;
    let advice = [
        (view.style(*detail) == DiagramStyle::Boxes, "--style arrows for one row to an action"),
        (view.no_group, "--group for one lane to a kind"),
        (true, "--map for the whole run on one page"),
        (selection.conversation.is_none(), "--conversation PATTERN for one request"),
        (!detail.fold, "--fold to draw what repeats once"),
        (true, "--from and --to for a stretch of time"),
        (true, "--actor or --hide for fewer lanes"),
    ];
    let count = screens(0) * screens(1);
    if count > MANY_SCREENS && !view.map {
        let advice: String =
            advice.iter().filter(|it| it.0).map(|(_, text)| format!("\n  {text}")).collect();
        cli::note(format_args!(
            "note: this picture takes {count} screens. To narrow it, give{advice}"
        ));
    }
}

fn warn_about_fonts(picture: &Picture<'_>) {
    const NAMED: usize = 24;
    let missing = picture.missing_characters();
    let name = |c: &char| format!("{} (U+{:04X})", c.escape_debug(), u32::from(*c));
    let mut names: Vec<String> = missing.iter().take(NAMED).map(name).collect();
    names.extend((missing.len() > NAMED).then(|| format!("and {} more", missing.len() - NAMED)));
    if !names.is_empty() {
        cli::note(format_args!(
            "warning: no font on this machine has {}, so they are drawn as empty boxes; \
             install one that does, such as Noto, or write SVG or HTML",
            names.join(", ")
        ));
    }
}

/// `x.png` becomes `x-01.png`, `x-02.png` and so on.
fn numbered(path: &Path, index: usize, count: usize) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{:0digits$}", index + 1, digits = count.to_string().len()));
    path.extension().into_iter().for_each(|extension| name.extend([".".as_ref(), extension]));
    path.with_file_name(name)
}

/// Draws on every core. No file is replaced until all are drawn.
fn write_files(picture: &Picture<'_>, output: Option<&Path>) -> Result<()> {
    let paths: Vec<Option<PathBuf>> = match (picture.files(), output) {
        (1, _) => vec![output.map(Path::to_owned)],
        (count, Some(path)) => (0..count).map(|index| Some(numbered(path, index, count))).collect(),
        (count, None) => {
            bail!("the PNG takes {count} files; give -o FILE, or {}", Story::SELECT_LESS)
        }
    };
    let (next, waiting) = (AtomicUsize::new(0), thread::current());
    let work = || {
        let files = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
            .take_while(|index| *index < paths.len());
        let drawn = files.map(|index| {
            let mut out = Output::create(paths[index].as_deref(), false)?;
            picture.write(index, &mut out)?;
            Ok(out)
        });
        let drawn = drawn.collect::<Result<Vec<Output>>>();
        waiting.unpark();
        drawn
    };
    let drawn = thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores.min(paths.len())).map(|_| scope.spawn(work)).collect();
        let mut report = cli::progress_bar("drawing", Some(picture.progress().1 as u64));
        while picture.progress().0 < picture.progress().1
            && !workers.iter().all(|worker| worker.is_finished())
        {
            report(picture.progress().0 as u64);
            thread::park_timeout(Duration::from_millis(100));
        }
        workers
            .into_iter()
            .map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect::<Result<Vec<_>>>()
    })?;
    drawn.into_iter().flatten().try_for_each(Output::commit)?;
    if let [Some(first), .., Some(last)] = &paths[..] {
        cli::note(format_args!(
            "too tall for one PNG: wrote {} files, {first:?} to {last:?}",
            paths.len()
        ));
    }
    Ok(())
}

/// Hands the trace and the options over to the dashboard.
fn show_on_screen(arguments: &mut Arguments) -> Result<ExitCode> {
    let name = format!("syndicate-live{}", env::consts::EXE_SUFFIX);
    let beside_us =
        env::current_exe().ok().map(|own| own.with_file_name(&name)).filter(|path| path.is_file());
    let mut words: Vec<OsString> = vec!["--diagram".into()];
    words.extend(
        cli::selection_words(&arguments.selection, arguments.detail)
            .into_iter()
            .map(OsString::from),
    );
    words.extend(arguments.view.words().into_iter().map(OsString::from));
    words.extend(arguments.full.then(|| "--full".into()));
    words.extend((arguments.look.theme == Theme::Dark).then(|| "--theme=dark".into()));
    words.extend(arguments.input.reading.word().map(OsString::from));
    let trace = arguments.input.path()?;
    words.push(if trace == Path::new("-") {
        trace.into()
    } else {
        Path::new(".").join(trace).into()
    });
    let status = cli::spawn(Command::new(beside_us.unwrap_or(name.into())).args(words))
        .and_then(|mut window| window.wait())
        .context("cannot start syndicate-live to open a window; install it, or give -o FILE")?;
    Ok(ExitCode::from(status.code().map_or(2, |code| code as u8)))
}
