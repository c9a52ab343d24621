//! Each target, and how it is measured.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, ensure};
use syndicate_tests::SpanFormat;

use crate::measure::{cost, medians, run, run_with_peak};
use crate::programs::{Programs, Work};
use crate::table::Goal::{self, AtMost, Faster, Within};
use crate::table::Row;
use crate::table::Unit::{Cost, Memory, Seconds, Size};
use crate::{broker, echo, imports, kill, realistic};

type Rows = Result<Vec<Row>>;

pub(crate) struct Target {
    pub(crate) name: String,
    pub(crate) measure: Box<dyn Fn(&Programs) -> Rows>,
}

const PING_PONG: Work = work("ping-pong", 10, 500_000);
/// Memory counts as flat if ten times the work needs no more than this many times as much.
const FLAT: Goal = Within(1.5);

const fn work(name: &'static str, actors: u64, count: u64) -> Work {
    Work { name, actors, count }
}

fn target(name: &str, measure: impl Fn(&Programs) -> Rows + 'static) -> Target {
    Target { name: name.into(), measure: Box::new(measure) }
}

pub(crate) fn all() -> Vec<Target> {
    let mut targets = Vec::new();
    for work in realistic::ALL {
        let name = format!("{} {}", work.name, work.size);
        targets.push(target(&format!("{name}, untraced"), move |p| realistic::untraced(p, work)));
        targets.push(target(&format!("{name}, recorded"), move |p| realistic::recorded(p, work)));
    }
    targets.extend([
        target("jobq 12000, its trace", realistic::commands),
        target("ping-pong, untraced", |p| against_peer(p, PING_PONG, 8.0)),
        target("ping-pong, recorded", recorded),
        target("broadcast to 1,000", |p| against_peer(p, work("broadcast", 1_000, 1_000_000), 2.0)),
        target("toggle, 1 subscriber", |p| against_peer(p, work("toggle", 1, 100_000), 2.0)),
        target("toggle, 100 subscribers", |p| against_peer(p, work("toggle", 100, 500_000), 2.0)),
        target("ping-pong, 10,000 actors", |p| scaling(p, PING_PONG, 10_000, 2.0)),
        target("broadcast, 10,000 actors", |p| {
            scaling(p, work("broadcast", 10, 1_000_000), 10_000, 2.0)
        }),
        target("toggle, 10,000 actors", |p| scaling(p, work("toggle", 10, 500_000), 10_000, 2.0)),
        target("churn, 10,000 actors", |p| scaling(p, work("churn", 10, 100_000), 10_000, 1.6)),
        target("presence, 1,000 actors", |p| scaling(p, work("presence", 100, 0), 1_000, 2.0)),
        target("echo, last 500 of 5,000 connections", |p| {
            let costs = medians(p.rounds, || echo::last_and_first(p))?;
            Ok(vec![Row::new(Cost, costs, "the first 500", Within(2.0))])
        }),
        target("recording 2,000,000 messages", |p| {
            tenfold(p, 200_000, |n| Ok(p.recording(PING_PONG.with_count(n), &p.file("ours.msd"))))
        }),
        target("churn of 300,000 actors", |p| {
            tenfold(p, 30_000, |n| Ok(p.sample(work("churn", 10, n))))
        }),
        target("stats on 1,000,000 messages", |p| {
            tenfold(p, 100_000, |n| {
                let trace = p.file(&format!("{n}.msd"));
                run(&mut p.recording(PING_PONG.with_count(n), &trace))?;
                Ok(p.stats(&trace))
            })
        }),
        target("lost to SIGKILL, at worst", lost_to_sigkill),
        target("stats against recording", stats_against_recording),
        target("check, ping-pong", |p| check(p, PING_PONG)),
        target("check, toggle", |p| check(p, work("toggle", 10, 500_000))),
        target("check, churn", |p| check(p, work("churn", 10, 50_000))),
        target("check, presence", |p| check(p, work("presence", 500, 0))),
        target("check on 300,000 actors", |p| {
            tenfold(p, 30_000, |n| {
                let trace = p.file(&format!("{n}.msd"));
                run(&mut p.recording(work("churn", 10, n), &trace))?;
                Ok(p.check(&trace))
            })
        }),
        target("near the end of 35 million records", near_the_end),
        target("render 10,000 messages to SVG", |p| render(p, 10_000, "svg", "svg", 1.0)),
        target("render 1,000 messages to PNG", |p| render(p, 1_000, "png", "png", 3.0)),
        target("render 1,000 messages to PDF", |p| render(p, 1_000, "pdf", "png", 3.0)),
        target("hub, one reader", broker::against_a_relay),
        target("hub, 1,000 peers", broker::many_peers),
        target("merge, 300,000 messages through a hub", broker::merging),
        target("render a 200-step window of 10 million records", window),
    ]);
    for (format, name) in SpanFormat::ALL.into_iter().zip(["OTLP", "Jaeger", "Zipkin"]) {
        let name = format!("import 1,000,000 spans of {name}");
        targets.push(target(&name, move |p| imports::million_spans(p, format)));
    }
    targets
}

fn against_peer(p: &Programs, work: Work, times: f64) -> Rows {
    let (mut peer, name) = p.peer(work, None)?;
    let costs = medians(p.rounds, || Ok([cost(&mut p.sample(work))?, cost(&mut peer)?]))?;
    Ok(vec![Row::new(Cost, costs, &name, Faster(times))])
}

fn recorded(p: &Programs) -> Rows {
    let (our_trace, peer_trace) = (p.file("ours.msd"), p.file("peer.bin"));
    let peer_work = PING_PONG.with_count(50_000);
    let (mut peer, name) = p.peer(peer_work, Some(&peer_trace))?;
    let take_size = |trace: &Path, work: Work| -> Result<f64> {
        let bytes = fs::metadata(trace)?.len();
        fs::remove_file(trace)?;
        Ok(bytes as f64 / work.count as f64)
    };
    let [ours, untraced, theirs, our_size, their_size] = medians(p.rounds, || {
        Ok([
            cost(&mut p.recording(PING_PONG, &our_trace))?,
            cost(&mut p.sample(PING_PONG))?,
            cost(&mut peer)?,
            take_size(&our_trace, PING_PONG)?,
            take_size(&peer_trace, peer_work)?,
        ])
    })?;
    Ok(vec![
        Row::new(Cost, [ours, theirs], &format!("{name}, traced"), Faster(15.0)),
        Row::new(Cost, [ours, untraced], "ours, untraced", Within(1.5)),
        Row::new(Size, [our_size, their_size], "`syndicate` crate", AtMost(30.0)),
    ])
}

fn scaling(p: &Programs, few: Work, actors: u64, times: f64) -> Rows {
    let many = Work { actors, ..few };
    let costs = medians(p.rounds, || Ok([cost(&mut p.sample(many))?, cost(&mut p.sample(few))?]))?;
    Ok(vec![Row::new(Cost, costs, &format!("{} actors", few.actors), Within(times))])
}

fn tenfold(p: &Programs, count: u64, command: impl Fn(u64) -> Result<Command>) -> Rows {
    let (long, short) = (command(count * 10)?, command(count)?);
    let [long_time, short_time, long_peak, short_peak] = medians(p.rounds, || {
        let (long, long_peak) = run_with_peak(&long)?;
        let (short, short_peak) = run_with_peak(&short)?;
        Ok([long.seconds, short.seconds, long_peak, short_peak])
    })?;
    Ok(vec![
        Row::new(Seconds, [long_time, short_time], "a tenth as many", Within(12.0)),
        Row::new(Memory, [long_peak, short_peak], "a tenth as many", FLAT),
    ])
}

/// A fast program fills its chunks, and a slow one waits for the writer's tick.
fn lost_to_sigkill(p: &Programs) -> Rows {
    let worst = |work: Work| -> Result<[f64; 2]> {
        let delays = (0..4 * p.rounds as u64).map(|round| Duration::from_millis(400 + 7 * round));
        let losses = delays.map(|after| kill::seconds_lost(p, work, after));
        let mut losses = losses.collect::<Result<Vec<f64>>>()?;
        losses.sort_by(f64::total_cmp);
        Ok([losses[losses.len() - 1], losses[losses.len() / 2]])
    };
    Ok(vec![
        Row::new(Seconds, worst(PING_PONG.with_count(0))?, "the median", AtMost(0.1))
            .of("ping-pong"),
        Row::new(Seconds, worst(work("churn", 10_000, 0))?, "the median", AtMost(0.1)).of("churn"),
    ])
}

fn stats_against_recording(p: &Programs) -> Rows {
    let trace = p.file("ours.msd");
    let times = medians(p.rounds, || {
        let recording = run(&mut p.recording(PING_PONG, &trace))?.seconds;
        Ok([run(&mut p.stats(&trace))?.seconds, recording])
    })?;
    Ok(vec![Row::new(Seconds, times, "recording it", Faster(1.0))])
}

fn check(p: &Programs, work: Work) -> Rows {
    let trace = p.file("ours.msd");
    run(&mut p.recording(work, &trace))?;
    let times = medians(p.rounds, || {
        Ok([run(&mut p.check(&trace))?.seconds, run(&mut p.stats(&trace))?.seconds])
    })?;
    Ok(vec![Row::new(Seconds, times, "`stats`", Within(4.0))])
}

/// Each question is asked at several steps, since its cost depends on how far back the last snapshot is.
fn near_the_end(p: &Programs) -> Rows {
    let trace = p.file("long.msd");
    run(&mut p.recording(work("ping-pong", 2, 5_000_000), &trace))?;
    let records = p.count(&trace, "records")?;
    let question = |name: &str, step: u64| {
        let (step, last) = (step.to_string(), (step + 199).to_string());
        let (mut command, words) = match name {
            "why" => (p.ours("syndicate-trace"), vec!["why", "--limit", "20", &step]),
            "state" => (p.ours("syndicate-trace"), vec!["state", "--at", &step]),
            _ => {
                (p.ours("syndicate-render-msd"), vec!["-t", "svg", "--from", &step, "--to", &last])
            }
        };
        command.args(words).arg(&trace);
        command
    };
    let mut rows = Vec::new();
    for name in ["why", "state", "window"] {
        let [seconds, stats, peak, stats_peak] = medians(p.rounds, || {
            let (mut seconds, mut peak) = (0_f64, 0_f64);
            for step in (0..10).map(|place| records - 1000 - place * 100_000) {
                let (asked, asked_peak) = run_with_peak(&question(name, step))?;
                (seconds, peak) = (seconds.max(asked.seconds), peak.max(asked_peak));
            }
            let (stats, stats_peak) = run_with_peak(&p.stats(&trace))?;
            Ok([seconds, stats.seconds, peak, stats_peak])
        })?;
        let under_50_mb = AtMost(50e6 / 1024.0);
        rows.push(Row::new(Seconds, [seconds, stats], "`stats`", Within(0.05)).of(name));
        rows.push(Row::new(Memory, [peak, stats_peak], "`stats`", under_50_mb).of(name));
    }
    Ok(rows)
}

fn render(p: &Programs, messages: u64, format: &str, mscgen_format: &str, times: f64) -> Rows {
    let (trace, chart) = (p.file("ours.msd"), p.file("chart.msc"));
    run(&mut p.recording(work("ping-pong", 0, messages), &trace))?;
    let arrow = |n| match n % 2 {
        1 => format!("ping -> pong [label=\"ping(0, {n})\"];\n"),
        _ => format!("pong -> ping [label=\"ping(1, {n})\"];\n"),
    };
    let arrows: String = (1..=messages).map(arrow).collect();
    fs::write(&chart, format!("msc {{\nping, pong;\n{arrows}}}\n"))?;
    let mut mscgen = Command::new("mscgen");
    mscgen.args(["-T", mscgen_format, "-o"]).arg(p.file("mscgen.out")).arg(chart);
    let seconds = medians(p.rounds, || {
        Ok([run(&mut p.render(&trace, format))?.seconds, run(&mut mscgen)?.seconds])
    })?;
    let against = format!("mscgen to {}", mscgen_format.to_uppercase());
    Ok(vec![Row::new(Seconds, seconds, &against, Faster(times))])
}

fn window(p: &Programs) -> Rows {
    let middle_of = |wanted: u64| -> Result<Command> {
        let trace = p.file(&format!("window-{wanted}.msd"));
        // Each of a message's five stages is a record, and so are its turn's beginning and end.
        run(&mut p.recording(PING_PONG.with_count(wanted.div_ceil(7)), &trace))?;
        let records = p.count(&trace, "records")?;
        ensure!(records >= wanted, "the trace has only {records} records");
        let mut command = p.render(&trace, "svg");
        let from = records / 2;
        command.args(["--from", &from.to_string(), "--to", &(from + 199).to_string()]);
        Ok(command)
    };
    let (long, short) = (middle_of(10_000_000)?, middle_of(1_000_000)?);
    let peaks = medians(p.rounds, || Ok([run_with_peak(&long)?.1, run_with_peak(&short)?.1]))?;
    Ok(vec![Row::new(Memory, peaks, "of 1 million records", FLAT)])
}
