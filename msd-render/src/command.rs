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
use syndicate_tracer::Selection;
use syndicate_tracer::cli::{self, Completions, Input, Output};
use syndicate_tracer::story::{Detail, Story};

use crate::MAX_BOXES;
use crate::layout::{Diagram, Options};
use crate::output::{Format, Picture};
use crate::theme::Theme;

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

/// Draw a Syndicate trace as a sequence diagram
#[derive(Parser, Debug)]
#[command(
    name = "syndicate-render-msd",
    version,
    arg_required_else_help = true,
    after_help = "Examples:
  syndicate-render-msd -o run.svg run.msd
  syndicate-render-msd -o add1.png -- syndicate-sample add1
  syndicate-render-msd -o why.html --why 4711 run.msd
  syndicate-render-msd -o part.pdf --from 2s --to 2.1s --hide 'driver*' --fold run.msd"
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
    selection: Selection,
    #[command(flatten)]
    detail: Detail,
    /// Show long values whole
    #[arg(long)]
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
    /// The width at which text in a box wraps
    #[arg(long, default_value_t = Options::default().width.into(), value_name = "PX", value_parser = number(1.0, 10_000.0))]
    width: f32,
    /// The least height of a box
    #[arg(long, default_value_t = Options::default().height.into(), value_name = "PX", value_parser = number(0.0, 500.0))]
    height: f32,
    /// The room between rows
    #[arg(long, default_value_t = Options::default().gap.into(), value_name = "PX", value_parser = number(0.0, 500.0))]
    gap: f32,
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
    let Arguments { output, target, look, .. } = &arguments;
    let format = match (target, output) {
        (Some(Target::Screen), Some(_)) => bail!("-t screen opens a window, and takes no -o"),
        (Some(Target::Screen) | None, None) => return show_on_screen(&mut arguments),
        (Some(Target::Png | Target::DoublePng), _) => Format::Png,
        (Some(Target::Svg), _) => Format::Svg,
        (Some(Target::Pdf), _) => Format::Pdf,
        (Some(Target::Eps), _) => Format::Eps,
        (Some(Target::Html), _) => Format::Html,
        (None, Some(path)) => Format::for_path(path).with_context(|| {
            format!(
                "{path:?} names no format; end it in .svg, .png, .pdf, .eps or .html, or give -t"
            )
        })?,
    };
    let output = output.clone().filter(|path| path != Path::new("-"));
    if output.is_none() && matches!(format, Format::Png | Format::Pdf) && io::stdout().is_terminal()
    {
        bail!("this format is not text; give -o FILE, or redirect stdout");
    }
    let options = Options {
        width: look.width as u16,
        height: look.height as u16,
        gap: look.gap as u16,
        numbers: !look.no_number,
        number_gap: look.number_gap as u16,
        times: arguments.detail.stages,
        full: arguments.full,
    };
    let (theme, scale) =
        (look.theme, look.scale * if *target == Some(Target::DoublePng) { 2.0 } else { 1.0 });
    arguments.input.refuse_to_overwrite(output.as_deref())?;

    let mut selected = arguments.input.open(&arguments.selection)?;
    let story = Story::read(&mut selected, arguments.detail, MAX_BOXES);
    cli::warn_about(selected.warnings());
    drop(selected);
    let diagram = Diagram::new(&story?, &options);
    let picture = Picture::new(&diagram, format, theme, scale)?;
    warn_about_fonts(&picture);
    write_files(&picture, output.as_deref())?;
    Ok(ExitCode::SUCCESS)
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
    words.extend(arguments.full.then(|| "--full".into()));
    words.extend((arguments.look.theme == Theme::Dark).then(|| "--theme=dark".into()));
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
