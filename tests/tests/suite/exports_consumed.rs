//! Exports, as the real tools read them.

use std::fs;

use serde_json::{Value as Json, json};
use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::Step;
use syndicate_tracer::causes;

use crate::exports::crashing;
use crate::tools::times::traced;
use crate::tools::{Bench, repository};

#[derive(Record)]
struct Say(String, Value);

const NAMES: [&str; 3] = ["end", "!include \"x\"; #1", "**a** <b>%date()"];
const SAYINGS: [&str; 4] = [
    "x;y #1",
    "**a** //b// --c-- __d__ ~~e~~ [[f]] <b>g</b> <br/>",
    "%date() %%{init}%% !define $x $$y$$ &amp; &#35; #35; <U+0041> /' '/",
    "é ★ ﬂ°°35¶ß 🙂",
];

/// Exports awkward names and messages to `awkward`, and a sample with a fold to `folded`.
fn awkward(format: &str) -> Bench {
    let bench = traced(|t| {
        for name in NAMES {
            t.spawn(name, |t| t.on_message(pat!(Say(_, _)), |_, ()| {}));
        }
        t.spawn("speaker", |t| {
            let end = syndicate_tracer::parse_value("end").unwrap();
            SAYINGS.iter().for_each(|text| t.send(Say((*text).to_owned(), end.clone())));
            t.send("a\\b\n!c");
        });
    });
    let export = format!("syndicate-trace export --format {format}");
    bench.ok(&format!("{export} -o awkward t.msd"));
    bench.ok(&format!("{export} -o folded --fold -- syndicate-sample ping-pong --count 20"));
    bench.ok(&format!("{export} -o rpc --internals --stages -- syndicate-sample rpc"));
    bench
}

#[track_caller]
fn assert_reads_the_same(texts: &[String]) {
    let count = |end: &str| texts.iter().filter(|text| text.ends_with(end)).count();
    for name in NAMES {
        assert!(texts.iter().any(|text| text == name), "{name} is not in {texts:#?}");
    }
    for saying in SAYINGS {
        assert_eq!(count(&format!(" receives say(\"{saying}\", end)")), NAMES.len(), "{texts:#?}");
    }
    assert_eq!(count(r#" sends "a\\b\n!c""#), 1, "{texts:#?}");
}

/// The start of a line that runs one of our scripts.
fn consumer(interpreter: &str, script: &str) -> String {
    format!("{interpreter:?} {:?}", repository().join("tests/consumers").join(script))
}

fn setting(name: &str) -> String {
    let value = std::env::var(name).unwrap_or_else(|_| panic!("{name} must be set"));
    if value.contains('/') { repository().join(value).display().to_string() } else { value }
}

#[test]
#[ignore = "needs npm's mermaid and jsdom in SYNDICATE_NODE"]
fn mermaid_reads_the_same() {
    let (script, folder) = (consumer("node", "mermaid.mjs"), setting("SYNDICATE_NODE"));
    let folder = repository().join(folder);
    let out = awkward("mermaid").ok(&format!("{script} {folder:?} awkward folded rpc"));
    let texts: Vec<String> = serde_json::from_str(out.lines().next().unwrap()).unwrap();
    assert_reads_the_same(&texts);
}

#[test]
#[ignore = "needs plantuml"]
fn plantuml_reads_the_same() {
    let bench = awkward("plantuml");
    bench.ok("plantuml -charset UTF-8 -nometadata -tsvg awkward folded rpc");
    let svg = bench.text("awkward.svg");
    let document = roxmltree::Document::parse(&svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text"));
    assert_reads_the_same(&Vec::from_iter(texts.filter_map(|node| Some(node.text()?.to_owned()))));
}

pub fn query(bench: &Bench, script: &str, sql: &str) -> Json {
    fs::write(bench.path("query.sql"), sql).unwrap();
    bench.json(&format!("{} < query.sql", consumer(&setting("SYNDICATE_PYTHON"), script)))
}

/// Two of three runs crash in the same way.
fn check_the_manuals_query(script: &str) {
    let page = fs::read_to_string(repository().join("docs/exports.md")).unwrap();
    let sql = page.split_once("```sql").unwrap().1.split_once("```").unwrap().0;
    let (bench, export) = (crashing(), "syndicate-trace export --format parquet -o runs");
    bench.ok(&format!("mkdir runs && {export}/1.parquet t.msd && {export}/2.parquet t.msd"));
    bench.ok(&format!("{export}/3.parquet -- syndicate-sample add1"));
    let event = "learns + fact(1)  + fact(2) from one, two";
    assert_eq!(query(&bench, script, sql), json!([["reader", event, 2]]));
}

#[test]
#[ignore = "needs duckdb in SYNDICATE_PYTHON"]
fn the_manuals_query_runs_on_duckdb() {
    check_the_manuals_query("query_duckdb.py");
}

#[test]
#[ignore = "needs pyspark in SYNDICATE_PYTHON, and Java"]
fn the_manuals_query_runs_on_spark() {
    check_the_manuals_query("query_spark.py");
}

#[test]
#[ignore = "needs duckdb in SYNDICATE_PYTHON"]
fn duckdb_reads_every_record_back() {
    let bench = Bench::new();
    bench.ok("SYNDICATE_MSD=t.jsonl syndicate-sample rpc");
    bench.ok("mkdir runs && syndicate-trace export --format parquet -o runs/t.parquet t.jsonl");
    let text = bench.text("t.jsonl");
    let header: Json = serde_json::from_str(text.lines().next().unwrap()).unwrap();
    let rows = bench.read("t.jsonl").into_iter().zip(text.lines().skip(1)).map(|(record, line)| {
        let json: Json = serde_json::from_str(line).unwrap();
        let causes = std::collections::BTreeSet::from_iter(causes(&record).map(Step::get));
        let fields = ["step", "time", "actor", "kind", "cause"].map(|key| &json[key]);
        json!([header["run"], fields[0], fields[1], fields[2], fields[3], fields[4], causes, line])
    });
    let sql = "SELECT run, step, time_ns, actor, kind, cause, causes, record FROM records";
    assert_eq!(query(&bench, "query_duckdb.py", sql), rows.collect::<Json>());
}

#[test]
#[ignore = "needs duckdb in SYNDICATE_PYTHON"]
fn a_long_run_comes_in_several_row_groups() {
    let bench = Bench::new();
    let count = bench.record("ping-pong --count 12000").len();
    bench.ok("mkdir runs && syndicate-trace export --format parquet -o runs/t.parquet t.msd");
    let sql = "SELECT count(*), (SELECT num_row_groups > 1 FROM parquet_file_metadata('runs/*'))
        FROM records WHERE kind <> ''";
    assert_eq!(query(&bench, "query_duckdb.py", sql), json!([[count, true]]));
}
