//! A program for the recording tests. Its first argument picks how it behaves and how it ends.
#![allow(unsafe_code, clippy::unwrap_used, reason = "test code that installs signal handlers")]

use std::process::{self, Command};
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, UNIX_EPOCH};
use std::{env, io, mem, thread};

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Count(i64);

#[derive(Record)]
struct Standing;

#[derive(Record)]
struct Login {
    user: String,
    #[record(secret)]
    password: String,
}

mod http {
    #[derive(syndicate_runtime::Record)]
    pub(crate) struct Status(pub(crate) i64);
}

mod billing {
    #[derive(syndicate_runtime::Record)]
    pub(crate) struct Status(pub(crate) i64);
}

fn main() {
    let mode = env::args().nth(1).unwrap();
    let number = env::args().nth(2).map_or(i64::MAX, |text| text.parse().unwrap());
    match mode.as_str() {
        "return" => once(number),
        "panic" => {
            let _open = syndicate_tracer::from_env().unwrap();
            panic!("before the ground runs");
        }
        "panic-in-ground" => {
            let ground = Ground::new().trace(syndicate_tracer::from_env().unwrap());
            let ground = ground.on_crash(|_, _, _| panic!("outside any actor"));
            ground.run(|t| count(t, 3, || panic!("inside an actor"))).unwrap();
        }
        "exit" => run(|t| count(t, 3, || process::exit(7))),
        "abort" => run(|t| count(t, 3, abort_when_told)),
        "hang" => run(|t| count(t, 3, hang)),
        "busy" => run(move |t| count(t, number, || ())),
        "namesakes" => run(|t| {
            (0..2).for_each(|n| t.send((http::Status(n), billing::Status(n))));
        }),
        "idle" => run(idle),
        "handler-before" => {
            handle_signals();
            run(until_signalled);
        }
        "handler-after" => run(|t| {
            handle_signals();
            until_signalled(t);
        }),
        "sequence" => (1..=4).for_each(once),
        "parallel" => {
            let start = Barrier::new(4);
            thread::scope(|scope| {
                for n in 1..=4 {
                    let start = &start;
                    scope.spawn(move || {
                        start.wait();
                        once(n);
                    });
                }
            });
        }
        "children" => {
            child(1);
            run(|t| {
                child(2);
                t.send(Count(3));
            });
            child(4);
        }
        "churn" => {
            run(move |t| churn(t, number));
            print!("{}", std::fs::read_to_string("/proc/self/status").unwrap());
        }
        "fork-idle" | "fork-run" => {
            let recorder = syndicate_tracer::from_env().unwrap();
            let is_child = fork();
            if !is_child || mode == "fork-run" {
                Ground::new().trace(recorder).run(move |t| t.send(Count(is_child.into()))).unwrap();
            }
        }
        "fork-in-turn" => run(|t| {
            let last = if fork() { 20_000 } else { 3 };
            count(t, last, || ());
        }),
        "late" => {
            let recorders = [(), ()].map(|()| {
                let recorder = syndicate_tracer::from_env().unwrap();
                thread::sleep(Duration::from_millis(300));
                recorder.unwrap()
            });
            let now = || Count(UNIX_EPOCH.elapsed().unwrap().as_millis() as i64);
            Ground::new().trace(recorders).run(move |t| t.send(now())).unwrap();
        }
        "list" => run(|_| {
            for program in syndicate_tracer::programs::list().unwrap() {
                if syndicate_tracer::programs::connect(&program.address).is_ok() {
                    println!("{} {}", program.pid, program.address);
                }
            }
        }),
        "secrets" => run(secrets),
        "no-tracer" => (0..2).for_each(|_| Ground::new().run(|t| t.send(Count(1))).unwrap()),
        _ => panic!("unknown mode {mode}"),
    }
}

fn run(setup: impl FnOnce(&mut Turn<'_>) + 'static) {
    if let Err(error) = syndicate_tracer::run(setup) {
        eprintln!("{error}");
        process::exit(2);
    }
}

fn once(n: i64) {
    run(move |t| t.send(Count(n)));
}

fn child(n: i64) {
    let mut command = Command::new(env::current_exe().unwrap());
    assert!(command.args(["return", &n.to_string()]).status().unwrap().success());
}

/// Says whether this is the child. The parent goes on once the child has exited well.
fn fork() -> bool {
    let mut status = 0;
    // SAFETY: the calls take plain integers, and a pointer to a live local.
    let child = unsafe {
        let child = libc::fork();
        if child > 0 {
            libc::waitpid(child, &mut status, 0);
        } else {
            libc::alarm(60);
        }
        child
    };
    assert_eq!(status, 0);
    child == 0
}

/// Prints 1 to `last`, each in a turn of its own, and calls `finish` inside the last turn.
fn count(t: &mut Turn<'_>, last: i64, finish: fn()) {
    t.spawn("counter", move |t| {
        t.assert(Standing);
        t.on_message(pat!(Count(n)), move |t, n| {
            println!("{n}");
            if n < last { t.send(Count(n + 1)) } else { finish() }
        });
        t.send(Count(1));
    });
}

fn hang() {
    io::stdin().lines().for_each(drop);
}

fn abort_when_told() {
    hang();
    process::abort();
}

/// Prints 0, then sends and prints each number on stdin, until that closes.
fn idle(t: &mut Turn<'_>) {
    t.spawn("echo", |t| {
        t.assert(Standing);
        t.on_message(pat!(Count(n)), |_, n| println!("{n}"));
        t.send(Count(0));
    });
    let handle = t.handle("stdin");
    thread::spawn(move || {
        for line in io::stdin().lines() {
            handle.send(Count(line.unwrap().parse().unwrap())).unwrap();
        }
    });
}

static SIGNALLED: AtomicBool = AtomicBool::new(false);
static REPLACED: AtomicUsize = AtomicUsize::new(libc::SIG_DFL);

/// Calls the handler that it replaced, as tokio's does.
extern "C" fn on_signal(signal: libc::c_int) {
    let replaced = REPLACED.load(SeqCst);
    if replaced > libc::SIG_IGN {
        // SAFETY: `signal` returned this address, and the tracer's handler takes one argument.
        unsafe { mem::transmute::<usize, extern "C" fn(libc::c_int)>(replaced)(signal) };
    }
    SIGNALLED.store(true, SeqCst);
}

fn handle_signals() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the handler touches only atomics and another handler.
        let replaced = unsafe { libc::signal(signal, on_signal as *const () as usize) };
        REPLACED.store(replaced, SeqCst);
    }
}

fn until_signalled(t: &mut Turn<'_>) {
    t.spawn("echo", |t| {
        t.on_message(pat!(Count(n)), |_, n| println!("{n}"));
        t.send(Count(0));
    });
    let handle = t.handle("signals");
    thread::spawn(move || {
        while !SIGNALLED.load(SeqCst) {
            thread::sleep(Duration::from_millis(5));
        }
        // Time for a tracer that wrongly took the signal to end the process.
        thread::sleep(Duration::from_millis(100));
        handle.send(Count(1)).unwrap();
    });
}

/// Starts `total` actors, each once the one before it has come and gone.
fn churn(t: &mut Turn<'_>, total: i64) {
    fn brief(t: &mut Turn<'_>, n: i64) {
        t.spawn(format!("brief-{n}"), move |t| {
            t.assert(Count(n));
            t.stop_when_asserted(pat!(Count(^n)), |_, ()| ());
        });
    }
    t.spawn("parent", move |t| {
        t.on_retracted(pat!(Count(n)), move |t, n| {
            if n < total {
                brief(t, n + 1);
            }
        });
    });
    brief(t, 1);
}

fn secrets(t: &mut Turn<'_>) {
    let login = |user: &str, password: &str| Login { user: user.into(), password: password.into() };
    t.spawn(login("name", "hunter2"), move |t| t.assert(login("assertion", "hunter2")));
    t.spawn("listener", move |t| {
        t.on_message(pat!(Login { user: "interest", password: "hunter2" }), |_, ()| ());
        t.on_message(pat!(Login { user: "message", password }), |_, text| println!("{text}"));
        t.during_spawn(pat!(Login { user: "assertion", password }), |t, _| t.assert(Standing));
        t.send(login("message", "hunter2"));
    });
    t.spawn_dataspace("inner", move |t| {
        t.spawn("far", move |t| t.assert(Outbound(login("nested", "hunter2"))));
    });
    t.send(login("other", "hunter3"));
    idle(t);
}
