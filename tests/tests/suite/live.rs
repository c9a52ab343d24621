//! Running programs, as the dashboard's feed and model see them.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::sync::mpsc;
use std::{fs, thread};

use syndicate_live_view::{Feed, Graph, Model, Scope, Source};
use syndicate_runtime::Handle;
use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::{Kind, Record as Traced};
use syndicate_tracer::{Reader, Recording, State, programs};

use crate::tools::{Bench, Running, eventually, free_port};

#[derive(Record)]
struct Hire(String, i64);

#[derive(Record)]
struct Dismiss(String);

#[derive(Record)]
struct Hoard(i64);

#[derive(Record)]
struct Item(i64);

#[derive(Record)]
struct Noise(String);

#[derive(Record)]
struct Flush;

#[derive(Record)]
struct Quit;

/// A ground on a thread, which does what it is told and is otherwise idle.
struct Puppet {
    handle: Handle,
    flushed: mpsc::Receiver<()>,
    thread: Option<thread::JoinHandle<()>>,
}

impl Puppet {
    fn start(address: &str) -> Puppet {
        let (address, (give, take), (flush, flushed)) =
            (address.to_owned(), mpsc::channel(), mpsc::channel());
        let thread = thread::spawn(move || {
            // A closed listener lives on in any child that another test has forked, until its `exec`.
            let recorder = eventually("the address is free", || {
                Recording::new().live(Some(&address)).leave_signals().open().ok()
            });
            let run = Ground::new().trace(recorder).run(move |t| {
                t.spawn("boss", move |t| obey(t, flush));
                give.send(t.handle("strings")).unwrap();
            });
            run.unwrap();
        });
        Puppet { handle: take.recv().unwrap(), flushed, thread: Some(thread) }
    }

    /// Returns once the order has been carried out.
    fn tell(&self, order: impl ToValue) {
        self.handle.send(order).unwrap();
        self.handle.send(Flush).unwrap();
        eventually("the program answers", || self.flushed.try_recv().ok());
    }

    /// Far more than the server's backlog and the system's buffers hold, even when compressed.
    fn flood(&self) {
        let mut random = fastrand::Rng::with_seed(1);
        let text: String = (0..1 << 20).map(|_| random.alphanumeric()).collect();
        for _ in 0..500 {
            let start = random.usize(..text.len() - 65_536);
            self.handle.send(Noise(text[start..start + 65_536].to_owned())).unwrap();
        }
        self.tell(Noise(String::new()));
    }
}

fn obey(t: &mut Turn, flush: mpsc::Sender<()>) {
    t.on_message(pat!(Hire(name, count)), |t, (name, count)| {
        for _ in 0..count {
            let name = name.clone();
            t.spawn(name.clone(), move |t| t.stop_when_message(pat!(Dismiss(^name)), |_, ()| {}));
        }
    });
    t.on_message(pat!(Hoard(count)), |t, count| {
        let add = |set: AssertionSet, n| set.union(&AssertionSet::of(Item(n)));
        t.assert_set((0..count).fold(AssertionSet::default(), add));
    });
    t.on_message(pat!(Flush), move |t, ()| {
        let flush = flush.clone();
        t.after_flush(move |_| _ = flush.send(()));
    });
    t.on_message(pat!(Quit), |t, ()| t.quit_dataspace());
}

impl Drop for Puppet {
    fn drop(&mut self) {
        if self.handle.send(Quit).is_ok() && !thread::panicking() {
            let thread = self.thread.take().unwrap();
            eventually("the program ends", || thread.is_finished().then_some(()));
            thread.join().unwrap();
        }
    }
}

fn free_address() -> String {
    format!("127.0.0.1:{}", free_port())
}

fn watch(address: &str) -> Feed {
    Feed::start(Source::Address(address.to_owned()), Default::default(), || {})
}

fn count(model: &Model, name: &str) -> usize {
    model.actors().iter().filter(|(_, label)| label.contains(name)).count()
}

#[track_caller]
fn sees(feed: &Feed, name: &str, number: usize) {
    eventually(&format!("there are {number} of {name}"), || {
        (count(feed.session().model(), name) == number).then_some(())
    });
}

/// The address that a program under `SYNDICATE_LIVE=127.0.0.1:0` prints.
fn printed_address(program: &mut Running) -> String {
    let mut line = String::new();
    BufReader::new(program.0.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
    line.split_whitespace().last().unwrap().to_owned()
}

type Edges = BTreeSet<(String, String)>;

fn graph(model: &Model, scope: &Scope) -> Graph {
    let mut graph = Graph::default();
    graph.update(model, scope, [900.0, 500.0].into());
    graph
}

/// The names of the nodes, and the edges between different nodes.
fn picture(model: &Model, scope: &Scope) -> (Vec<String>, Edges) {
    let graph = graph(model, scope);
    let labels: Vec<_> = graph.nodes().iter().map(|node| node.name.clone()).collect();
    let edges = graph.edges().iter().filter(|edge| edge.from != edge.to);
    let edges = edges.map(|edge| (labels[edge.from].clone(), labels[edge.to].clone())).collect();
    (labels, edges)
}

#[test]
fn the_chat_room_looks_like_figure_52() {
    let bench = Bench::new();
    let mut chat = bench.start("SYNDICATE_LIVE=127.0.0.1:0 exec syndicate-sample chat --bots 4");
    let feed = watch(&printed_address(&mut chat));
    sees(&feed, "user-agent", 4);
    let mut scope = Scope::default();
    (scope.ungrouped, scope.cross) = (true, false);
    let (labels, _) = picture(feed.session().model(), &scope);
    let agents: Vec<_> = labels.iter().filter(|label| label.starts_with("user-agent")).collect();
    let both_ways = |a: &str, b: &str| [(a.to_owned(), b.to_owned()), (b.to_owned(), a.to_owned())];
    let (mut room, mut peers, mut across) = (Edges::new(), Edges::new(), Edges::new());
    for agent in &agents {
        let socket = agent.replace("user-agent", "socket");
        room.extend(both_ways(&socket, "chat-room"));
        across.extend(both_ways(&socket, agent));
        peers.extend(agents.iter().filter(|a| *a != agent).flat_map(|a| both_ways(a, agent)));
    }
    assert_eq!([room.len(), peers.len(), across.len()], [8, 12, 8]);

    // The figure leaves out the actors that only set connections up.
    let figure = |scope: &Scope| -> Edges {
        let shown =
            |l: &str| ["user-agent", "socket", "chat-room"].iter().any(|s| l.starts_with(s));
        let (_, edges) = picture(feed.session().model(), scope);
        edges.into_iter().filter(|(from, to)| shown(from) && shown(to)).collect()
    };
    let within = &room | &peers;
    eventually("everyone has met", || figure(&scope).is_superset(&within).then_some(()));
    assert_eq!(figure(&scope), within);
    scope.cross = true;
    eventually("every socket has read", || figure(&scope).is_superset(&across).then_some(()));
    assert_eq!(figure(&scope), &peers | &across);

    let session = feed.session();
    let whole = graph(session.model(), &scope);
    scope
        .closed
        .insert(whole.nodes().iter().find(|it| it.name == "chat-room").unwrap().party.clone());
    let (labels, _) = picture(session.model(), &scope);
    drop(session);
    assert!(!labels.iter().any(|label| label.starts_with("user-agent") || label == "doorman"));
    assert_eq!(figure(&scope), room);
}

#[test]
fn a_viewer_that_stalls_while_actors_exit_is_left_no_ghosts() {
    let address = free_address();
    let (program, feed) = (Puppet::start(&address), watch(&address));
    program.tell(Hire("temp".into(), 10_000));
    sees(&feed, "temp", 10_000);

    let frozen = feed.session();
    program.flood();
    program.tell(Dismiss("temp".into()));
    program.tell(Hire("heir".into(), 1));
    drop(frozen);

    sees(&feed, "heir", 1);
    let session = feed.session();
    assert!(session.model().lost_steps() >= 10_000, "the exits fell into the gap");
    assert_eq!(count(session.model(), "temp"), 0);
    assert_eq!(session.model().actors().len(), 3);
}

#[test]
fn a_frozen_viewer_gets_a_counted_gap_and_a_snapshot_and_holds_nothing_up() {
    let address = free_address();
    let program = Puppet::start(&address);
    let _never_read = programs::connect(&address).unwrap();
    let mut reader = Reader::new(programs::connect(&address).unwrap(), "live").unwrap();
    let first = reader.next().unwrap();
    program.flood();

    let (mut model, mut last) = (Model::default(), first.step.get());
    let gap = reader.find(|record| {
        let is_gap = matches!(record.kind, Kind::Gap(_));
        last = if is_gap { last } else { record.step.get() };
        is_gap
    });
    model.observe(&gap.unwrap());
    let next = reader.next().unwrap();
    assert!(matches!(next.kind, Kind::Snapshot(_)));
    assert!(model.lost_steps() > 0);
    // The gap itself takes the number of the last step that it stands for.
    assert_eq!(model.lost_steps(), next.step.get() - last - 2);
    drop(program);
    assert_eq!(reader.last().unwrap().kind, Kind::End);
}

#[test]
fn a_late_viewer_of_an_idle_program_gets_every_assertion() {
    let address = free_address();
    let program = Puppet::start(&address);
    program.tell(Hoard(100_000));
    let feed = watch(&address);
    sees(&feed, "boss", 1);
    let session = feed.session();
    let boss = session.model().actors().iter().find(|a| a.1 == "boss").unwrap().0;
    let mut state = State::default();
    session.store().records(None).for_each(|record| state.observe(&record));
    let held = state.actor(boss).unwrap().asserted();
    assert!((0..100_000).all(|n| held.contains(&Item(n).to_value())));
    assert!(!held.contains(&Item(100_000).to_value()));
}

#[test]
fn viewers_come_and_go_without_troubling_each_other() {
    let address = free_address();
    let program = Puppet::start(&address);
    let mut feeds = Vec::new();
    for round in 1..=4 {
        feeds.push(watch(&address));
        program.tell(Hire("temp".into(), 1));
        feeds.iter().for_each(|feed| sees(feed, "temp", round));
    }
    feeds.remove(0);
    program.tell(Dismiss("temp".into()));
    feeds.iter().for_each(|feed| sees(feed, "temp", 0));
    assert!(feeds.iter().all(|feed| feed.session().model().lost_steps() == 0));
}

#[test]
fn an_early_viewer_attaches_keeps_the_last_picture_and_follows_a_restart() {
    let (bench, address) = (Bench::new(), free_address());
    let feed = watch(&address);
    let chat =
        bench.start(&format!("SYNDICATE_LIVE={address} exec syndicate-sample chat --bots 2"));
    sees(&feed, "user-agent", 2);
    drop(chat);

    // Something that takes the connection but serves no trace must not wipe the picture either.
    let impostor = TcpListener::bind(&address).unwrap();
    (0..2).for_each(|_| drop(impostor.accept().unwrap()));
    drop(impostor);
    assert_eq!(count(feed.session().model(), "user-agent"), 2);

    let _program = Puppet::start(&address);
    sees(&feed, "boss", 1);
    assert_eq!(count(feed.session().model(), "user-agent"), 0);
}

/// All that a waiting sample serves to a viewer that first sends `bytes`.
fn whole_run(sample: &str, bytes: &[u8]) -> (Vec<Traced>, Vec<Traced>) {
    let bench = Bench::new();
    let mut program = bench.start(&format!(
        "SYNDICATE_MSD=t.msd SYNDICATE_LIVE=127.0.0.1:0 SYNDICATE_LIVE_WAIT=1 exec syndicate-sample {sample}"
    ));
    let mut stream = TcpStream::connect(printed_address(&mut program)).unwrap();
    stream.write_all(bytes).unwrap();
    let served = Reader::new(stream, "live").unwrap().collect();
    assert!(program.0.wait().unwrap().success());
    (served, bench.read("t.msd"))
}

#[test]
fn a_program_that_waits_for_its_viewer_serves_every_step() {
    let (served, recorded) = whole_run("add1", b"");
    assert_eq!((served[0].step.get(), &served.last().unwrap().kind), (0, &Kind::End));
    assert_eq!(served, recorded);
}

#[test]
fn what_a_viewer_sends_changes_nothing() {
    let (served, recorded) = whole_run("add1", b"quit\nGET / HTTP/1.0\r\n\r\n\0\xff");
    assert_eq!(served, recorded);
    let outline = |records: &[Traced]| -> Vec<_> {
        records.iter().map(|record| (record.actor.clone(), record.kind.name())).collect()
    };
    assert_eq!(outline(&served), outline(&Bench::new().record("add1")));
}

#[test]
fn sockets_are_private_and_a_killed_programs_is_cleared_by_the_next() {
    let bench = Bench::new();
    let entries = |folder: PathBuf| -> Vec<PathBuf> {
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
    };
    let chat = bench.start("SYNDICATE_LIVE=1 exec syndicate-sample chat");
    let folder = eventually("there is a folder", || entries(bench.path("")).pop());
    assert_eq!(fs::metadata(&folder).unwrap().permissions().mode() & 0o777, 0o700);
    let socket = eventually("there is a socket", || {
        entries(folder.clone()).into_iter().find(|path| path.extension() == Some("sock".as_ref()))
    });
    sees(&watch(socket.to_str().unwrap()), "chat-room", 1);

    bench.ok("SYNDICATE_LIVE=1 syndicate-sample add1");
    assert!(socket.exists(), "a living program keeps its socket");
    drop(chat);
    assert!(socket.exists());
    bench.ok("SYNDICATE_LIVE=1 syndicate-sample add1");
    assert_eq!(entries(folder), Vec::<PathBuf>::new());
}
