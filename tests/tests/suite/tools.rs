//! Runs the real commands, in a scratch folder.

pub mod times;

use std::collections::BTreeSet;
use std::fs;
use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};
use syndicate_runtime::trace::Record;
use syndicate_runtime::{Ground, Turn};
use syndicate_tracer::{Encoding, Header, Reader, Recording, Writer};
use tempfile::TempDir;

/// Cargo builds only a package's own binaries for its tests, so the others are built here.
static BINARIES: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_BIN_EXE_run-scenarios")).parent().unwrap();
    let mut build = Command::new(env!("CARGO"));
    // With `--tests` the features are those of `cargo test`, so that nothing is compiled twice.
    build
        .args(["build", "--quiet", "--workspace", "--bins", "--examples", "--test", "suite"])
        .current_dir(repository());
    build.args(folder.ends_with("release").then_some("--release"));
    // Build scripts watch these, and Cargo sets them for tests.
    std::env::vars()
        .filter(|(name, _)| name.starts_with("CARGO_PKG") || name.starts_with("CARGO_MANIFEST"))
        .for_each(|(name, _)| _ = build.env_remove(name));
    assert!(build.status().unwrap().success());
    folder.to_owned()
});

/// How long a test waits for what must happen. Only a test that fails takes this long.
pub const PATIENCE: Duration = Duration::from_secs(180);

/// An option of `check`, since a busy machine can make any handler slow.
pub const ANY_SPEED: &str = "--allow blocking-handler,slow-turn";

/// A browser with no window, which calls nobody and keeps to the bench.
pub const CHROMIUM: &str = "chromium --headless --disable-gpu --disable-quic --no-first-run \
    --disable-background-networking --disable-component-update --disable-sync --no-proxy-server \
    $([ $(id -u) = 0 ] && echo --no-sandbox) --user-data-dir=profile";

/// One way to run each command on the trace `t`.
pub const EVERY_COMMAND: [&str; 15] = [
    "syndicate-trace stats t",
    "syndicate-trace log t",
    "syndicate-trace state t",
    "syndicate-trace graph t",
    "syndicate-trace check t",
    "syndicate-trace diff t t",
    "syndicate-trace why 1 t",
    "syndicate-trace why --not --actor /0 --match _ t",
    "syndicate-trace convert -o out t",
    "syndicate-trace export --format chrome -o out t",
    "syndicate-trace export --format otlp -o out t",
    "syndicate-trace export --format parquet -o out t",
    "syndicate-trace export --format mermaid -o out t",
    "syndicate-trace export --format plantuml -o out t",
    "syndicate-render-msd -t svg -o out t",
];

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The reference data. Tests that need it are ignored unless asked for.
pub fn shared(path: &str) -> PathBuf {
    let folder = std::env::var_os("SYNDICATE_SHARED")
        .expect("SYNDICATE_SHARED must name the reference folder");
    repository().join(folder).join(path).canonicalize().expect("the reference folder is incomplete")
}

pub fn racket_traces() -> Vec<PathBuf> {
    let mut all: Vec<_> =
        fs::read_dir(shared("racket-traces")).unwrap().map(|entry| entry.unwrap().path()).collect();
    all.retain(|path| path.extension() == Some("msd".as_ref()));
    all.sort();
    assert_eq!(all.len(), 30);
    all
}

/// Builds a program of one file as a user's crate, and gives its binary.
pub fn build_outside(source: &Path) -> PathBuf {
    // Each build writes the one manifest anew.
    static BUILDING: Mutex<()> = Mutex::new(());
    let _alone = BUILDING.lock();
    let (root, build) = (repository(), shared("programs/build"));
    let folder = Bench::new().ok(&format!("cd {root:?} && {build:?} {source:?}"));
    Path::new(folder.trim()).join(source.file_stem().unwrap())
}

/// The job queue of the reference data.
pub fn jobq() -> &'static Path {
    static BUILT: LazyLock<PathBuf> = LazyLock::new(|| build_outside(&shared("programs/jobq.rs")));
    &BUILT
}

/// A port of loopback that the system has picked, and that no other test has been given.
pub fn free_port() -> u16 {
    static GIVEN: Mutex<BTreeSet<u16>> = Mutex::new(BTreeSet::new());
    let pick = || TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    std::iter::repeat_with(pick).find(|port| GIVEN.lock().unwrap().insert(*port)).unwrap()
}

/// A folder in which commands run. Programs there announce their live streams only to each other.
pub struct Bench(TempDir);

impl Bench {
    pub fn new() -> Bench {
        Bench(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A line for `sh`, with our commands on the path. Start it with `exec` to signal the program itself.
    pub fn shell(&self, line: &str) -> Command {
        let mut command = Command::new("sh");
        let path =
            format!("{0}:{0}/examples:{1}", BINARIES.display(), std::env::var("PATH").unwrap());
        std::env::vars()
            .filter(|(name, _)| name.starts_with("SYNDICATE_"))
            .for_each(|(name, _)| _ = command.env_remove(name));
        command
            .args(["-c", line])
            .current_dir(self.0.path())
            .env("PATH", path)
            .env("XDG_RUNTIME_DIR", self.0.path());
        command.env("RUST_BACKTRACE", "0").stdin(Stdio::null());
        // The tests may run as a background job or under `nohup`, which ignore these.
        // SAFETY: `signal` may be called between `fork` and `exec`.
        #[allow(unsafe_code)]
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                libc::signal(libc::SIGHUP, libc::SIG_DFL);
                Ok(())
            });
        }
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        let Output { status, stdout, stderr } = self.shell(line).output().unwrap();
        let [out, err] = [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ran { code: status.code(), out, err }
    }

    /// Runs a line that must succeed, and returns what it printed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let ran = self.run(line);
        assert_eq!(ran.code, Some(0), "{line}\n{}{}", ran.out, ran.err);
        ran.out
    }

    /// Runs a line that must be refused, and checks the message.
    #[track_caller]
    pub fn refused(&self, line: &str, message: &str) {
        let ran = self.run(line);
        assert!(ran.code == Some(2) && ran.err.contains(message), "{line}\n{ran:?}");
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Json {
        let ran = self.run(line);
        serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{line}\n{ran:?}"))
    }

    /// Asserts that `check` has neither a finding nor a hint.
    #[track_caller]
    pub fn assert_is_quiet(&self, trace: &str) {
        let report = self.json(&format!("syndicate-trace check --json {ANY_SPEED} {trace}"));
        assert_eq!([&report["findings"], &report["hints"]], [&json!([]); 2], "{trace}: {report:#}");
    }

    pub fn start(&self, line: &str) -> Running {
        Running(
            self.shell(line)
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap(),
        )
    }

    /// Records a sample to `t.msd`.
    #[track_caller]
    pub fn record(&self, sample: &str) -> Vec<Record> {
        self.ok(&format!("SYNDICATE_MSD=t.msd syndicate-sample {sample}"));
        self.read("t.msd")
    }

    /// Records a program of the test's own.
    pub fn trace(&self, name: &str, setup: impl FnOnce(&mut Turn) + 'static) -> Vec<Record> {
        let recorder = Recording::new().file(self.path(name)).leave_signals().open().unwrap();
        Ground::new().on_crash(|_, _, _| {}).trace(recorder).run(setup).unwrap();
        self.read(name)
    }

    /// The names in the folder, in order.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn read(&self, name: &str) -> Vec<Record> {
        Reader::open(self.path(name)).unwrap().collect()
    }

    pub fn write(&self, name: &str, records: &[Record]) {
        fs::write(self.path(name), encode(records, Encoding::for_path(name.as_ref()))).unwrap();
    }
}

pub fn encode(records: &[Record], encoding: Encoding) -> Vec<u8> {
    let mut header = Header::default();
    header.dense = records.first().is_some_and(|record| record.time.is_some());
    let mut writer = Writer::new(Vec::new(), encoding, &header).unwrap();
    records.iter().for_each(|record| writer.write(record).unwrap());
    writer.finish().unwrap()
}

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

/// A process that is killed when the test ends, however it ends.
pub struct Running(pub Child);

impl Running {
    pub fn signal(&self, signal: i32) {
        assert!(kill(self.0.id(), signal));
    }

    pub fn ended(&mut self) -> ExitStatus {
        eventually("the process ends", || self.0.try_wait().unwrap())
    }
}

/// Says whether the process exists.
pub fn kill(pid: u32, signal: i32) -> bool {
    // SAFETY: the call takes plain integers.
    #[allow(unsafe_code)]
    let outcome = unsafe { libc::kill(pid.cast_signed(), signal) };
    outcome == 0
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

/// Waits for something that another process or thread will bring about.
#[track_caller]
pub fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(found) = check() {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}
