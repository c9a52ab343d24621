//! The store's answers equal those of a plain pass from the start, whatever the source and its damage.

use std::collections::BTreeSet;
use std::fs;
use std::io::{Cursor, Write};
use std::sync::mpsc::{Sender, channel};

use fastrand::Rng;
use syndicate_runtime::trace::{ActorPath, Gap, Kind, Record, SnapshotHandle, Step, Time, Tracer};
use syndicate_runtime::{Ground, Turn, pat};
use syndicate_tracer::{
    Cast, Encoding, Header, Point, Reader, State, Store, causes, explain, explain_stored,
};

use crate::reading::{RACKET, gzip, pieces, read};
use crate::tools::times::retime;
use crate::tools::{Bench, encode};

#[derive(syndicate_runtime::Record)]
struct Alive(u64);

#[derive(syndicate_runtime::Record)]
struct Mayfly(u64);

/// Asks for a snapshot at every 20th spawn. The recorder goes by bytes, which vary with the times.
struct Snapshotter {
    snapshots: Option<SnapshotHandle>,
    spawns: u32,
    records: Sender<Record>,
}

impl Tracer for Snapshotter {
    fn start(&mut self, snapshots: SnapshotHandle) {
        self.snapshots = Some(snapshots);
    }

    fn record(&mut self, record: &Record) {
        if let Kind::Spawn(..) = record.kind {
            self.spawns += 1;
            if self.spawns.is_multiple_of(20) {
                self.snapshots.as_ref().unwrap().request();
            }
        }
        self.records.send(record.clone()).unwrap();
    }
}

/// 150 actors come and go, three at a time.
fn churn(t: &mut Turn) {
    fn hatch(t: &mut Turn, n: u64) {
        if n <= 150 {
            t.spawn(Mayfly(n), move |t| {
                t.assert(Alive(n));
                t.stop_when_asserted(pat!(Alive(^n)), |_, ()| {});
            });
        }
    }
    t.spawn("pond", |t| {
        t.on_retracted(pat!(Alive(n)), |t, n| hatch(t, n + 3));
        (1..=3).for_each(|n| hatch(t, n));
    });
}

/// The same records every time, with a snapshot every few hundred. Neighbours share their times.
fn run_with_snapshots() -> Vec<Record> {
    let (sender, records) = channel();
    let tracer = Snapshotter { snapshots: None, spawns: 0, records: sender };
    Ground::new().trace([tracer]).run(churn).unwrap();
    let mut records = Vec::from_iter(records.try_iter());
    retime(&mut records, |record| record.step.get() / 3 * 1000);
    assert!(records.iter().filter(|it| matches!(it.kind, Kind::Snapshot(_))).count() > 5);
    records
}

/// The opening, and then chunks or runs of lines of random lengths.
fn in_parts(rng: &mut Rng, records: &[Record], encoding: Encoding) -> Vec<Vec<u8>> {
    let whole = encode(&records[..1], encoding);
    let opening = match encoding {
        Encoding::Binary => pieces(&whole)[..2].concat(),
        _ => whole.split_inclusive(|byte| *byte == b'\n').next().unwrap().to_vec(),
    };
    let (mut parts, mut rest) = (vec![opening.clone()], records);
    while let Some(some) =
        rest.split_off(..rng.usize(1..400).min(rest.len())).filter(|it| !it.is_empty())
    {
        parts.push(encode(some, encoding).split_off(opening.len()));
    }
    parts
}

fn spoiled(rng: &mut Rng, records: &[Record], encoding: Encoding) -> Vec<u8> {
    let mut records = records.to_vec();
    if rng.bool() {
        let at = rng.usize(1..records.len() - 100);
        let mut gap = Record::new(
            records[at + 50].step,
            ActorPath::GROUND,
            Kind::Gap(Gap::new("paused", None)),
        );
        gap.time = records[at + 50].time;
        records.splice(at..=at + 50, [gap]);
    }
    let mut parts = in_parts(rng, &records, encoding);
    for _ in 0..rng.usize(..3) {
        let [at, other] = [(); 2].map(|()| rng.usize(1..parts.len()));
        let byte = rng.usize(..parts[at].len());
        match rng.u8(..6) {
            0 | 1 => parts[at][byte] ^= 0x10,
            2 => parts[at].truncate(byte + 1),
            3 => _ = parts.remove(at),
            4 => parts.swap(at, other),
            _ => parts.last_mut().into_iter().for_each(|last| last.truncate(byte + 1)),
        }
    }
    parts.concat()
}

fn plain_record(all: &[Record], step: Step) -> Option<&Record> {
    all.iter().find(|record| record.step == step && !matches!(record.kind, Kind::Gap(_)))
}

/// As the commands find it.
fn state_by_pass(store: &Store, step: Step) -> State {
    let mut pass = store.clone().into_pass(Some(Point::Step(step))).unwrap();
    let (mut state, mut batch, mut records) = (State::default(), Vec::new(), Vec::new());
    while pass.next_batch(&mut batch) {
        records.append(&mut batch);
    }
    records.iter().take_while(|record| record.step <= step).for_each(|it| state.observe(it));
    state
}

/// Asks one question at random, so that each kind comes first on some fresh store.
fn ask(rng: &mut Rng, store: &Store, all: &[Record]) {
    let near = &all[rng.usize(..all.len())];
    let step = Step::new(near.step.get() + rng.u64(..2));
    match rng.u8(..8) {
        0 => assert_eq!(store.record(step).as_ref(), plain_record(all, step), "record {step}"),
        1 => {
            let time = Time::from_nanos(near.time.map_or(0, Time::nanos) + rng.u64(..2));
            let before = all.iter().take_while(|record| record.time <= Some(time));
            let expected = before.filter(|record| record.time.is_some()).last();
            assert_eq!(store.step_at(time), expected.map(|record| record.step), "step at {time}");
        }
        way @ (2 | 5) => {
            let found = if way == 2 { store.state_at(step) } else { state_by_pass(store, step) };
            let mut expected = State::default();
            all.iter().take_while(|record| record.step <= step).for_each(|it| expected.observe(it));
            assert_eq!(found.is_doubtful(), expected.is_doubtful(), "doubt at {step}");
            assert_eq!(found.snapshot(), expected.snapshot(), "state at {step}");
        }
        3 => {
            let mut steps: Vec<_> = plain_record(all, step).into_iter().flat_map(causes).collect();
            steps.sort();
            steps.dedup();
            let expected = steps.into_iter().filter_map(|cause| plain_record(all, cause));
            assert!(store.causes(step).iter().eq(expected), "causes of {step}");
        }
        4 => {
            let later = all.iter().skip_while(|record| record.step <= step);
            let expected = later.filter(|record| causes(record).any(|cause| cause == step));
            assert!(store.effects(step).eq(expected.cloned()), "effects of {step}");
        }
        6 => {
            let mut expected = BTreeSet::from([step]);
            for record in all.iter().rev() {
                if expected.contains(&record.step) {
                    expected.extend(causes(record));
                }
            }
            // Records that are out of order can name a cause that comes behind them.
            if all.is_sorted_by_key(|record| record.step) {
                let found = store.ancestors(step, None);
                let agrees = |it: &Record| found.contains(it.step) == expected.contains(&it.step);
                assert!(all.iter().all(agrees), "ancestors of {step}");
            }
        }
        _ => assert!(store.records(None).eq(all.iter().cloned()), "all the records"),
    }
}

#[test]
fn every_answer_is_that_of_a_plain_pass() {
    let (bench, records) = (Bench::new(), run_with_snapshots());
    for seed in 0..120 {
        let rng = &mut Rng::with_seed(seed);
        let encoding = if seed % 12 == 0 { Encoding::Jsonl } else { Encoding::Binary };
        let file = if seed == 1 { RACKET.into() } else { spoiled(rng, &records, encoding) };
        let (all, _) = read(&file);
        fs::write(bench.path("t"), if seed % 12 == 2 { gzip(&file) } else { file.clone() })
            .unwrap();
        let store = match seed % 12 {
            3 => Store::new(Reader::new(Cursor::new(file), "t").unwrap()),
            4 => Store::empty(Header::default(), None),
            _ => Store::open(bench.path("t")).unwrap(),
        };
        store.append(&mut all.clone());
        println!("seed {seed}");
        (0..6).for_each(|_| ask(rng, &store, &all));
    }
}

#[test]
fn an_explanation_from_the_store_is_the_one_from_all_the_records() {
    let (bench, records, mut cast) = (Bench::new(), run_with_snapshots(), Cast::default());
    records.iter().for_each(|record| cast.observe(record));
    bench.write("t.msd", &records);
    let store = Store::open(bench.path("t.msd")).unwrap();
    for record in records.iter().step_by(97) {
        let expected = explain(&records, &cast, record.step, false, 40);
        assert_eq!(explain_stored(&store, None, record.step, false, 40).unwrap(), expected);
    }
}

#[test]
fn a_question_decodes_only_the_chunks_that_it_needs() {
    let (bench, records) = (Bench::new(), run_with_snapshots());
    let mut parts = in_parts(&mut Rng::with_seed(0), &records, Encoding::Binary);
    *parts[1].last_mut().unwrap() ^= 1;
    fs::write(bench.path("t"), parts.concat()).unwrap();
    let (store, late) = (Store::open(bench.path("t")).unwrap(), &records[records.len() - 9]);
    assert_eq!(store.record(late.step).as_ref(), Some(late));
    assert!(!store.state_at(late.step).is_doubtful() && !store.causes(late.step).is_empty());
    assert!(store.warnings().is_empty(), "the damaged chunk was never looked into");
    assert_eq!(store.record(records[0].step), None);
    assert!(store.warnings()[0].contains("fails its checksum"));
}

#[test]
fn a_pass_does_not_start_at_a_damaged_snapshot() {
    let (bench, records) = (Bench::new(), run_with_snapshots());
    let last = records.iter().rposition(|it| matches!(it.kind, Kind::Snapshot(_))).unwrap();
    let mut file = encode(&records, Encoding::Binary);
    file[encode(&records[..=last], Encoding::Binary).len() - 1] ^= 1;
    fs::write(bench.path("t"), file).unwrap();
    let state = state_by_pass(&Store::open(bench.path("t")).unwrap(), records[last + 5].step);
    assert!(state.is_doubtful() && !state.snapshot().actors.is_empty());
}

#[test]
fn a_file_that_is_written_over_gives_nothing_of_the_new_run() {
    let bench = Bench::new();
    bench.record("rpc");
    let store = Store::open(bench.path("t.msd")).unwrap();
    assert!(store.ends().is_some());
    bench.record("add1");
    assert_eq!(store.record(Step::new(20)), None);
    assert!(store.warnings()[0].contains("now holds another run"));
}

#[test]
fn a_file_that_grows_is_taken_in_as_it_does() {
    let (bench, records) = (Bench::new(), run_with_snapshots());
    for encoding in [Encoding::Binary, Encoding::Jsonl] {
        let rng = &mut Rng::with_seed(7);
        let whole = in_parts(rng, &records, encoding).concat();
        let (mut file, mut written) = (fs::File::create(bench.path("t")).unwrap(), 200);
        file.write_all(&whole[..written]).unwrap();
        let store = Store::open(bench.path("t")).unwrap();
        let (mut walker, mut walked) = (store.records(None), Vec::new());
        for piece in whole[written..].chunks(whole.len() / 4) {
            file.write_all(piece).unwrap();
            written += piece.len();
            store.refresh();
            let (all, _) = read(&whole[..written]);
            (0..4).for_each(|_| ask(rng, &store, &all));
            walked.extend(&mut walker);
            assert!(walked == all);
        }
        assert!(walked == records && store.warnings().is_empty());
    }
}

#[test]
fn a_live_store_keeps_to_its_size_and_still_knows_who_is_alive() {
    let records = run_with_snapshots();
    let a_fifth = encode(&records, Encoding::Binary).len() as u64 / 5;
    let store = Store::empty(Header::default(), Some(a_fifth));
    records.chunks(100).for_each(|batch| store.append(&mut batch.to_vec()));
    let kept: Vec<Record> = store.records(None).collect();
    assert!(store.is_trimmed() && matches!(kept[0].kind, Kind::Snapshot(_)));
    assert!(records.ends_with(&kept) && kept.len() < records.len() / 2);
    let (step, mut expected) = (kept[kept.len() / 2].step, State::default());
    records.iter().take_while(|record| record.step <= step).for_each(|it| expected.observe(it));
    assert_eq!(store.state_at(step).snapshot(), expected.snapshot());
    assert_eq!(store.records(Some(Point::Step(Step::new(0)))).next().as_ref(), kept.first());
}

#[test]
fn a_pipe_answers_questions_that_take_two_passes() {
    let bench = Bench::new();
    bench.record("rpc");
    for command in ["why 120 --actor 'divide*'", "log --why 120", "state --at 120"] {
        let expected = bench.ok(&format!("syndicate-trace {command} t.msd"));
        assert_eq!(
            bench.ok(&format!("gzip < t.msd | TMPDIR=. syndicate-trace {command} -")),
            expected
        );
        assert_eq!(bench.names(""), ["t.msd"]);
    }
}
