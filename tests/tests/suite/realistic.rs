//! The pictures of realistic programs are small enough to read.

use std::collections::BTreeSet;

use crate::drawing::Drawing;
use crate::sheet::Sheet;
use crate::tools::times::steadied;
use crate::tools::{Bench, build_outside, jobq, shared};

fn area(size: [f32; 2]) -> f32 {
    size[0] * size[1]
}

fn check_sizes(bench: &Bench, trace: &str) -> Sheet {
    let (arrows, map) = (Sheet::of(bench, trace), Sheet::of(bench, &format!("--map {trace}")));
    assert!(
        area(arrows.size) * 8.0 <= area(Drawing::of(bench, trace).view.size()),
        "{:?}",
        arrows.size
    );
    assert!(
        map.class("kind").count() >= 15 && !map.bands.is_empty() && !map.has_margin("left out")
    );
    assert!(map.size[0] <= 2400.0 && map.size[1] <= 1800.0, "{:?}", map.size);
    arrows
}

#[test]
fn the_samples_take_an_eighth_of_the_room_of_boxes() {
    for sample in ["shop", "building"] {
        let bench = Bench::new();
        bench.write("t.msd", &steadied(&bench.record(sample)));
        assert!(check_sizes(&bench, "t.msd").size[0] <= 2000.0);
    }
}

#[test]
fn one_order_of_the_shop_tells_why_it_was_late() {
    let bench = Bench::new();
    bench.record("shop");
    let sheet = Sheet::of(&bench, r#"--conversation 'order("A-1004")' t.msd"#);
    let story = ["check-out(4", "payment(", "backordered(", "restock(rug", "pick(rug", "+ notice("];
    assert!(story.map(|words| sheet.saying("action", words).top()).is_sorted());
    let text = sheet.texts("action").concat();
    assert_eq!(text.matches("\"A-").count(), text.matches("\"A-1004").count());
}

fn job_queue() -> String {
    std::fs::read_to_string(shared("programs/jobq.rs")).unwrap()
}

fn line_with(words: &str) -> usize {
    1 + job_queue().lines().position(|line| line.contains(words)).unwrap()
}

#[test]
#[ignore = "needs the reference data"]
fn with_named_fields_an_assignment_leads_to_its_own_submission() {
    let bench = Bench::new();
    let named = job_queue()
        .replace("struct Ticket {", "#[derive(Record)] struct Ticket {")
        .replace("t.field(VecDeque::new())", "t.field(VecDeque::new()).named(\"backlog\")")
        .replace("t.field(BTreeSet::new())", "t.field(BTreeSet::new()).named(\"idle\")");
    std::fs::write(bench.path("named.rs"), named).unwrap();
    let program = build_outside(&bench.path("named.rs"));
    bench.ok(&format!("SYNDICATE_MSD=t.msd {program:?} 60"));
    for job in [10, 19, 28, 45, 58] {
        let answer = bench
            .json(&format!("syndicate-trace why --json --match 'assigned(_, {job}, _, _)' t.msd"));
        let causes = answer["earlier"]["causes"].as_array().unwrap();
        let first_line =
            causes.iter().map(|it| it["text"].as_str().unwrap()).find(|it| it.contains("\"JOB "));
        assert!(first_line.unwrap().contains(&format!("\"JOB {job} ")), "{answer:#}");
    }
}

/// On a busy machine the task of the checksum service can start after the first jobs have come. Their
/// answers then stem from that start, so such a run is recorded again.
fn record_with_the_service_up(bench: &Bench, jobs: u32) {
    let is_up_in_time = |_| {
        bench.ok(&format!("SYNDICATE_MSD={jobs}.msd {:?} {jobs}", jobq()));
        let log = bench.ok(&format!("syndicate-trace log {jobs}.msd"));
        log.find("+ service-up(").unwrap() < log.find("\"JOB ").unwrap()
    };
    assert!((0..20).any(is_up_in_time), "the checksum service never started before the first job");
}

#[test]
#[ignore = "needs the reference data"]
fn the_job_queue_meets_its_targets() {
    let bench = Bench::new();
    for jobs in [6, 600] {
        record_with_the_service_up(&bench, jobs);
    }
    let size = check_sizes(&bench, "6.msd").size;
    assert!(size[0] <= 2000.0 && size[1] <= 5000.0, "{size:?}");
    let [plain, folded] = ["600.msd", "--fold 600.msd"].map(|it| Sheet::of(&bench, it).size);
    assert!(plain[0] <= 2000.0 && folded[1] * 20.0 < plain[1], "{plain:?} {folded:?}");

    let why = bench.ok("syndicate-trace why --match 'checksum(3, _)' 6.msd");
    assert!(why.contains("sends tcp-in-line(") && why.contains("JOB 3 digest"), "{why}");
    let crash = bench.ok("syndicate-trace log 6.msd | grep crashes");
    assert!(
        crash.contains(&format!("jobq.rs:{}]", line_with("scratch space is corrupt"))),
        "{crash}"
    );

    // The first three have the numbers of the workers, 4 crashes one, and 302 fails once.
    for (job, attempts) in [(1, 1), (2, 2), (3, 1), (4, 2), (302, 2), (431, 1)] {
        let sheet = Sheet::of(&bench, &format!("--conversation 'job({job}, _)' 600.msd"));
        let rows = sheet.texts("action");
        let after = |lead: &str, field: usize| {
            let rests = rows.iter().flat_map(|row| row.split(lead).skip(1));
            Vec::from_iter(rests.map(|rest| {
                rest.split([',', ' ', ')'])
                    .filter(|it| !it.is_empty())
                    .nth(field)
                    .unwrap()
                    .to_owned()
            }))
        };
        let mentions =
            [("\"JOB ", 0), ("+ job(", 0), ("+ assigned(", 1), ("finished(", 0), ("report(", 0)];
        for (lead, field) in mentions {
            assert_eq!(
                BTreeSet::from_iter(after(lead, field)),
                [job.to_string()].into(),
                "{rows:#?}"
            );
        }
        assert_eq!(
            (after("+ assigned(", 1).len(), after("tcp-out-line(", 1)),
            (attempts, vec![format!("\"{job}")])
        );
        assert!(sheet.size[1] <= 2000.0);
    }
}
