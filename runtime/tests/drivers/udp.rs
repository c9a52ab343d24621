use std::net::UdpSocket;

use syndicate_runtime::Clock;
use syndicate_runtime::drivers::udp::{self, UdpBind, UdpBound, UdpFailed, UdpIn, UdpOut};
use syndicate_runtime::prelude::*;

use crate::{launch, rest};

#[test]
fn a_port_in_use_or_a_bad_address_fails() {
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    let in_use = taken.local_addr().unwrap().to_string();
    for (address, expected) in [(in_use, "in use"), ("nonsense".into(), "not a numeric address")] {
        let errors = launch(Clock::Real, move |t, report| {
            udp::start(t);
            t.assert(UdpBind { address });
            t.stop_when_asserted(pat!(UdpFailed { error, .. }), move |_, e| {
                report.send(e).unwrap()
            });
        });
        assert!(rest(errors)[0].contains(expected));
    }
}

#[test]
fn a_burst_longer_than_a_turn_arrives_whole_after_bad_sends() {
    let received = launch(Clock::Real, |t, report| {
        udp::start(t);
        t.assert(UdpBind { address: "127.0.0.1:0".into() });
        t.on_asserted(pat!(UdpBound { address, local }), |t, (address, local)| {
            t.send(pat!(UdpOut { .. }));
            t.send(UdpOut { address, peer: "nonsense".into(), bytes: vec![] });
            let client = UdpSocket::bind("127.0.0.1:0").unwrap();
            (0..100).for_each(|n| _ = client.send_to(&[n], &local).unwrap());
        });
        t.on_message(pat!(UdpIn { bytes, .. }), move |t, bytes| {
            report.send(bytes[0]).unwrap();
            if bytes == [99] {
                t.stop();
            }
        });
    });
    assert_eq!(rest(received), Vec::from_iter(0..100));
}
