//! Importing spans, beside only parsing them.

use std::fs::{self, File};
use std::io::BufWriter;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use syndicate_tests::{SpanFormat, random_spans};

use crate::measure::{medians, run_with_peak};
use crate::programs::Programs;
use crate::table::Goal::Within;
use crate::table::Row;
use crate::table::Unit::{Memory, Seconds};

const SPANS: usize = 1_000_000;

fn file(p: &Programs, format: SpanFormat, spans: usize) -> Result<PathBuf> {
    let path = p.file(&format!("{spans}-spans.json"));
    format.write(&random_spans(spans, 1), BufWriter::new(File::create(&path)?))?;
    Ok(path)
}

/// `stats` reads every record that the import makes.
pub(crate) fn million_spans(p: &Programs, format: SpanFormat) -> Result<Vec<Row>> {
    let (long, short) = (file(p, format, SPANS)?, file(p, format, SPANS / 10)?);
    let mut parse = p.beside("parse-json")?;
    parse.arg(&long);
    let [ours, parsing, tenth, our_peak, parsing_peak] = medians(p.rounds, || {
        let (ours, our_peak) = run_with_peak(&p.stats(&long))?;
        ensure!(ours.stdout.contains(&format!("\"spans\":{SPANS},")), "spans were lost");
        let (parsing, parsing_peak) = run_with_peak(&parse)?;
        let (tenth, _) = run_with_peak(&p.stats(&short))?;
        Ok([ours.seconds, parsing.seconds, tenth.seconds, our_peak, parsing_peak])
    })?;
    [long, short].into_iter().try_for_each(fs::remove_file)?;
    Ok(vec![
        Row::new(Seconds, [ours, parsing], "`serde_json`", Within(2.0)),
        Row::new(Memory, [our_peak, parsing_peak], "`serde_json`", Within(1.0)),
        Row::new(Seconds, [ours, tenth], "a tenth as many", Within(12.0)),
    ])
}
