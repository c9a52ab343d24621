//! The pictures of realistic programs are small enough to read.

use std::collections::BTreeSet;

use crate::drawing::Drawing;
use crate::sheet::Sheet;
use crate::tools::{Bench, repository, shared};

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
        bench.record(sample);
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

#[test]
#[ignore = "needs the reference data"]
fn the_job_queue_meets_its_targets() {
    let bench = Bench::new();
    let (root, programs) = (repository(), shared("programs"));
    let folder = bench.ok(&format!("cd {root:?} && {programs:?}/build {programs:?}/jobq.rs"));
    for jobs in [6, 600] {
        bench.ok(&format!("SYNDICATE_MSD={jobs}.msd {:?}/jobq {jobs}", folder.trim()));
    }
    let size = check_sizes(&bench, "6.msd").size;
    assert!(size[0] <= 2000.0 && size[1] <= 5000.0, "{size:?}");
    let [plain, folded] = ["600.msd", "--fold 600.msd"].map(|it| Sheet::of(&bench, it).size);
    assert!(plain[0] <= 2000.0 && folded[1] * 20.0 < plain[1], "{plain:?} {folded:?}");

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
