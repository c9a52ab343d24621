//! Services that start once those they depend on are ready (thesis figure 63).

use syndicate_runtime::prelude::*;

#[derive(Record, Clone, Copy)]
enum Service {
    FileSystems,
    Database,
    Logging,
    WebApplication,
}

#[derive(Record)]
struct ServiceReady(Service);

fn start(t: &mut Turn, service: Service, needs: &'static [Service]) {
    match *needs {
        [] => {
            println!("{} is ready", service.to_value());
            t.assert(ServiceReady(service));
        }
        [need, ref rest @ ..] => t.stop_when_asserted(pat!(ServiceReady(^need)), move |t, ()| {
            t.react(|t| start(t, service, rest))
        }),
    }
}

pub(crate) fn main(t: &mut Turn) {
    use Service::{Database, FileSystems, Logging, WebApplication};
    // The worst order, to show that it does not matter.
    t.spawn(WebApplication, |t| start(t, WebApplication, &[Database, Logging]));
    t.spawn(Logging, |t| start(t, Logging, &[FileSystems]));
    t.spawn(Database, |t| start(t, Database, &[FileSystems]));
    t.spawn(FileSystems, |t| start(t, FileSystems, &[]));
}
