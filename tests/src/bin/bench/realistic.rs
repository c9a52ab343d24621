//! Realistic programs: against the release, recorded against untraced, and under the commands.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::measure::{medians, run, wall_and_cpu};
use crate::programs::Programs;
use crate::release;
use crate::table::Goal::{AtMost, Faster, Within};
use crate::table::Row;
use crate::table::Unit::{Seconds, Size};

/// A realistic program, and how much it is given to do.
#[derive(Clone, Copy)]
pub(crate) struct Realistic {
    pub(crate) name: &'static str,
    pub(crate) size: u32,
}

const JOB_QUEUE: Realistic = Realistic { name: "jobq", size: 12_000 };

pub(crate) const ALL: [Realistic; 3] =
    [JOB_QUEUE, Realistic { name: "shop", size: 2000 }, Realistic { name: "building", size: 2000 }];

impl Realistic {
    /// On our runtime, and on the release's.
    fn built(self) -> Result<[PathBuf; 2]> {
        if self.name == JOB_QUEUE.name {
            release::job_queues()
        } else {
            release::samples(self.name)
        }
    }

    /// Its one crash would otherwise print a backtrace, which takes a tenth of a second.
    fn command(
        self,
        p: &Programs,
        program: &Path,
        trace: Option<&Path>,
        has_one_core: bool,
    ) -> Command {
        let mut command = if has_one_core { Command::new("taskset") } else { p.ours(program) };
        if has_one_core {
            command.args(["-c", "0"]).arg(program);
        }
        command
            .arg(self.size.to_string())
            .env("RUST_BACKTRACE", "0")
            .env("SYNDICATE_MSD", trace.unwrap_or(Path::new("")));
        command
    }
}

/// The wall time and the CPU time of two commands, each as ours and the other's.
fn in_turn(p: &Programs, ours: &Command, other: &Command) -> Result<[[f64; 2]; 2]> {
    let [a, b, c, d] = medians(p.rounds, || {
        let ([wall, cpu], [other_wall, other_cpu]) = (wall_and_cpu(ours)?, wall_and_cpu(other)?);
        Ok([wall, other_wall, cpu, other_cpu])
    })?;
    Ok([[a, b], [c, d]])
}

pub(crate) fn untraced(p: &Programs, work: Realistic) -> Result<Vec<Row>> {
    let [ours, released] = work.built()?.map(|it| work.command(p, &it, None, false));
    let [wall, cpu] = in_turn(p, &ours, &released)?;
    let row = |times| Row::new(Seconds, times, "the release", Faster(2.0));
    Ok(vec![row(wall), row(cpu).of("CPU")])
}

pub(crate) fn recorded(p: &Programs, work: Realistic) -> Result<Vec<Row>> {
    let ([ours, released], trace) = (work.built()?, p.file("realistic.msd"));
    let against_untraced = |has_one_core| {
        let [recorded, plain] =
            [Some(&*trace), None].map(|it| work.command(p, &ours, it, has_one_core));
        in_turn(p, &recorded, &plain)
    };
    let ([wall, cpu], [on_one_core, _]) = (against_untraced(false)?, against_untraced(true)?);
    let size = |program: &Path| -> Result<f64> {
        run(&mut work.command(p, program, Some(&trace), false))?;
        Ok(fs::metadata(&trace)?.len() as f64 / p.count(&trace, "events")? as f64)
    };
    let row = |times| Row::new(Seconds, times, "ours, untraced", Within(1.3));
    Ok(vec![
        row(wall),
        row(cpu).of("CPU"),
        row(on_one_core).of("on one core"),
        Row::new(Size, [size(&ours)?, size(&released)?], "the release", AtMost(20.0)),
    ])
}

pub(crate) fn commands(p: &Programs) -> Result<Vec<Row>> {
    let ([ours, released], trace) = (JOB_QUEUE.built()?, p.file("jobq.msd"));
    run(&mut JOB_QUEUE.command(p, &ours, Some(&trace), false))?;
    let tool = |binary: &Path, words: &[&str]| {
        let mut command = p.ours(binary);
        command.args(words).arg(&trace);
        command
    };
    let (own, path, out) =
        (Path::new("syndicate-trace"), trace.to_string_lossy(), p.file("out.json"));
    let (stats, mut rows) = (p.stats(&trace), Vec::new());
    for (name, command, most) in [
        ("check", p.check(&trace), 4.0),
        ("diff", tool(own, &["diff", &path]), 5.0),
        ("export", tool(own, &["export", "--format", "chrome", "-o", &out.to_string_lossy()]), 5.0),
    ] {
        let [wall, _] = in_turn(p, &command, &stats)?;
        rows.push(Row::new(Seconds, wall, "`stats`", Within(most)).of(name));
    }
    // The release reads only a trace of its own.
    run(&mut JOB_QUEUE.command(p, &released, Some(&trace), false))?;
    let [wall, _] =
        in_turn(p, &stats, &tool(&release::binary("syndicate-trace")?, &["stats", "--json"]))?;
    rows.push(Row::new(Seconds, wall, "the release", Within(1.0)).of("stats"));
    Ok(rows)
}
