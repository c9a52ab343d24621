//! A facet or an actor for as long as an assertion lasts (thesis 5.7).

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;

use super::supervise::Link;
use crate::agenda::Edge;
use crate::facet::{FacetId, Hears, Once, Outcome, Turn};
use crate::pattern::Pattern;
use crate::set::Captures;
use crate::trace::Location;
use crate::value::{ToValue, Value};

type CrashHandler<C> = Rc<dyn Fn(&mut Turn<'_>, C)>;

struct Options<C> {
    name: Option<Box<dyn Fn(C) -> Value>>,
    on_crash: Option<CrashHandler<C>>,
}

/// The options of a [`Turn::during_spawn`].
pub struct DuringSpawn<C>(Rc<RefCell<Options<C>>>);

impl<C> Outcome for DuringSpawn<C> {}

impl<C> DuringSpawn<C> {
    /// Names each actor from its captures. Otherwise it is named after the assertion that it serves.
    pub fn named<N: ToValue>(self, name: impl Fn(C) -> N + 'static) -> Self {
        self.0.borrow_mut().name = Some(Box::new(move |captures| name(captures).to_value()));
        self
    }

    /// Calls `handler` if an actor crashes while it is still wanted. It runs in a facet that lasts
    /// as long as the assertion does.
    pub fn on_crash<R: Outcome>(self, handler: impl Fn(&mut Turn<'_>, C) -> R + 'static) -> Self {
        self.0.borrow_mut().on_crash = Some(Rc::new(move |t, captures| {
            let outcome = handler(t, captures);
            t.check(outcome);
        }));
        self
    }
}

impl Turn<'_> {
    fn during_each<C: 'static>(
        &mut self,
        Pattern { interest, extract }: Pattern<C>,
        location: Location,
        mut body: impl FnMut(&mut Turn<'_>, C, &[Value]) + 'static,
    ) {
        let mut children: HashMap<Captures, FacetId> = HashMap::default();
        self.add_listener(interest, Hears::Spans, location, move |t, edge, raw| {
            if edge == Edge::Retracted {
                children.remove(raw).into_iter().for_each(|child| t.stop_facet(child));
                return Ok(());
            }
            let captures = extract.read(raw)?;
            let child = t.react_at(location, |t| {
                t.hold();
                body(t, captures, raw);
            });
            children.insert(raw.into(), child);
            Ok(())
        });
    }

    /// For each match, runs a facet that `body` sets up, until the match ends.
    #[track_caller]
    pub fn during<C: 'static, R: Outcome>(
        &mut self,
        pattern: Pattern<C>,
        mut body: impl FnMut(&mut Turn<'_>, C) -> R + 'static,
    ) {
        self.during_each(pattern, Location::caller(), move |t, captures, _| {
            let outcome = body(t, captures);
            t.check(outcome);
        });
    }

    /// For each match, spawns an actor that `body` sets up, so that a crash ends only that one.
    ///
    /// The actor stops when the match ends, or this facet does. It watches for that from its
    /// initial assertions on, and so cannot miss a demand that is gone before it starts.
    #[track_caller]
    pub fn during_spawn<C: 'static, R: Outcome>(
        &mut self,
        pattern: Pattern<C>,
        body: impl Fn(&mut Turn<'_>, C) -> R + 'static,
    ) -> DuringSpawn<C> {
        let options = Rc::new(RefCell::new(Options { name: None, on_crash: None }));
        let (shared, body, location) = (options.clone(), Rc::new(body), Location::caller());
        let (shape, extract) = (pattern.interest.shape.clone(), pattern.extract);
        self.during_each(pattern, location, move |t, captures, raw| {
            let (options, body) = (shared.borrow(), body.clone());
            let name = match options.name.as_ref().zip(extract.read(raw).ok()) {
                Some((name, captures)) => name(captures),
                None => shape.alternatives().instance(raw),
            };
            let on_crash = options.on_crash.clone().zip(extract.read(raw).ok());
            let on_end = on_crash.map(|(handler, captures)| {
                Box::new(move |t: &mut Turn<'_>, crashed: bool| {
                    if crashed {
                        handler(t, captures)
                    }
                }) as Box<_>
            });
            let setup: Once = super::once(move |t| {
                t.hold();
                body(t, captures)
            });
            t.spawn_linked(Link { name, location, setup, on_end });
        });
        DuringSpawn(options)
    }
}
