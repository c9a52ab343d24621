//! Sends each datagram back where it came from (thesis example 8.29).

use std::cell::Cell;
use std::rc::Rc;

use syndicate_runtime::drivers::udp::{self, UdpBind, UdpBound, UdpFailed, UdpIn, UdpOut};
use syndicate_runtime::prelude::*;

pub(crate) fn run(ground: Ground, port: u16) -> anyhow::Result<()> {
    let failure = Rc::new(Cell::new(None));
    let report = failure.clone();
    ground.run(move |t| {
        udp::start(t);
        t.spawn("udp-echo", move |t| {
            let address = format!("127.0.0.1:{port}");
            t.assert(UdpBind { address: address.clone() });
            t.on_asserted(pat!(UdpBound { ^address, local }), |_, local| {
                println!("listening on {local}")
            });
            t.stop_when_asserted(pat!(UdpFailed { ^address, error }), move |_, error| {
                report.set(Some(error))
            });
            t.on_message(pat!(UdpIn { ^address, peer, bytes }), move |t, (peer, bytes)| {
                t.send(UdpOut { address: address.clone(), peer, bytes })
            });
        });
    })?;
    failure.take().map_or(Ok(()), |error| anyhow::bail!("cannot listen on port {port}: {error}"))
}
