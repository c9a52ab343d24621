//! Files fresh from the programs that write them.

use std::fs;
use std::net::UdpSocket;
use std::process::Stdio;

use syndicate_tests::{SpanFormat, build_peers, random_spans};

use super::import;
use super::sam::assert_is_the_bank;
use super::spans::written;
use crate::tools::{Bench, Running, eventually, free_port};

#[test]
#[ignore = "builds the `syndicate` crate"]
fn a_program_on_the_syndicate_crate() {
    let (bench, peer) = (Bench::new(), build_peers(false).unwrap().join("syndicate-peer"));
    for runtime in ["current", "multi"] {
        bench.ok(&format!("{peer:?} bank --runtime {runtime} --trace bank.prb"));
        assert_is_the_bank(&bench, "bank.prb");

        bench.ok(&format!("{peer:?} ping-pong --runtime {runtime} --count 500 --trace p.prb"));
        let arrows = import(fs::read(bench.path("p.prb")).unwrap()).arrows();
        let pings = Vec::from_iter(arrows.iter().filter(|it| it.contains("receives ping(")));
        // The run ends within the last turn, which may not be written.
        assert!(pings.len() >= 499, "{}", pings.len());
        for (arrow, number) in pings.into_iter().zip(1..) {
            assert!(arrow.contains(&format!("ping({}, {number})", 1 - number % 2)), "{arrow}");
        }
    }
}

/// Starts Jaeger with every port on loopback. Gives the addresses of its API, and for Zipkin spans.
fn start_jaeger(bench: &Bench) -> (Running, [String; 2]) {
    let tcp = [
        "query.http-server",
        "collector.zipkin",
        "admin.http",
        "query.grpc-server",
        "collector.http-server",
        "collector.grpc-server",
        "http-server",
    ];
    let addresses = tcp.map(|_| format!("127.0.0.1:{}", free_port()));
    let mut flags = format!("--reporter.grpc.host-port {}", addresses[5]);
    for (server, address) in tcp.iter().zip(&addresses) {
        flags += &format!(" --{server}.host-port {address}");
    }
    let udp = ["jaeger-binary", "jaeger-compact", "zipkin-compact"];
    for (server, socket) in udp.map(|it| (it, UdpSocket::bind("127.0.0.1:0").unwrap())) {
        flags +=
            &format!(" --processor.{server}.server-host-port {}", socket.local_addr().unwrap());
    }
    let jaeger = std::env::var("SYNDICATE_JAEGER").expect("SYNDICATE_JAEGER must name the program");
    // Without the variable it sends spans of its own to a default port.
    let mut command = bench.shell(&format!("JAEGER_DISABLED=true exec {jaeger:?} {flags}"));
    let [api, zipkin, ..] = addresses;
    (Running(command.stderr(Stdio::null()).spawn().unwrap()), [api, zipkin])
}

#[test]
#[ignore = "needs Jaeger"]
fn spans_that_went_through_jaeger() {
    let (bench, spans) = (Bench::new(), random_spans(200, 7));
    fs::write(bench.path("sent.json"), written(SpanFormat::Zipkin, &spans)).unwrap();
    let (_jaeger, [api, zipkin]) = start_jaeger(&bench);
    let curl = "curl --silent --fail --noproxy '*'";
    let post = format!("{curl} --json @sent.json http://{zipkin}/api/v2/spans");
    eventually("Jaeger takes the spans", || (bench.run(&post).code == Some(0)).then_some(()));
    let search = format!("{curl} 'http://{api}/api/traces?service=gateway&start=1&limit=100'");
    let fetched = eventually("Jaeger has every span", || {
        Some(bench.run(&search).out).filter(|it| it.matches("operationName").count() == spans.len())
    });
    import(fetched).assert_has(&spans);
}
