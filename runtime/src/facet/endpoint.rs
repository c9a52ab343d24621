//! Endpoints: what a facet asserts, listens for, computes and waits for.

use std::cell::{Cell, RefCell};
use std::mem;
use std::rc::Rc;
use std::time::Duration;

use super::field::{Observing, Subject};
use super::matches::Matches;
use super::read_once::Frozen;
use super::{Rejection, Turn};
use crate::agenda::{Agenda, Edge, Job, Tier};
use crate::key::Key;
use crate::pattern::{Interest, Misfit, Priority};
use crate::reactor::{Wait, WaitId};
use crate::set::{Alternatives, AssertionSet, Captures};
use crate::trace::{Form, Location, Prompt};
use crate::trie::Members;
use crate::value::{Symbol, Value};

impl From<Priority> for Tier {
    fn from(priority: Priority) -> Tier {
        match priority {
            Priority::First => Tier::First,
            Priority::Normal => Tier::Normal,
            Priority::Last => Tier::Last,
        }
    }
}

/// Which events a listener is called for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Hears {
    One(Edge),
    /// Both ends of each match. If its pattern changes, the old matches end.
    Spans,
    /// The same, ahead of ordinary handlers.
    Query,
}

/// It fails if the captures are not of the types that it takes.
type Handler = Box<dyn FnMut(&mut Turn<'_>, Edge, &[Value]) -> Result<(), Misfit>>;

pub(super) struct Endpoint {
    facet: Key,
    pub(super) location: Location,
    asserted: AssertionSet,
    subject: Option<Rc<Subject>>,
    /// Taken out while it runs.
    handler: Option<Handler>,
    pub(super) duty: Duty,
    /// How many of its jobs are on the agenda.
    due: Cell<u32>,
}

impl Endpoint {
    /// Puts a job of this endpoint's on the agenda. Its facet does not stop before that has run.
    #[inline]
    pub(super) fn plan(&self, agenda: &mut Agenda, tier: Tier, job: Job) {
        self.make_due();
        agenda.push(tier, job);
    }

    #[inline]
    pub(super) fn make_due(&self) {
        self.due.set(self.due.get() + 1);
    }

    pub(super) fn is_due(&self) -> bool {
        self.due.get() > 0
    }

    fn form(&self) -> Form {
        let Duty::Listening(listener) = &self.duty else { return Form::Assert };
        match listener.hears {
            Hears::One(Edge::Asserted) => Form::OnAsserted,
            Hears::One(Edge::Retracted) => Form::OnRetracted,
            Hears::One(_) => Form::OnMessage,
            Hears::Spans | Hears::Query => Form::During,
        }
    }

    pub(super) fn prompt(&self) -> Option<Prompt> {
        if let Duty::Waiting(_, Some(prompter)) = &self.duty { Some(prompter()) } else { None }
    }
}

pub(super) enum Duty {
    Fixed,
    /// As `Fixed`, with what tells a trace when a field that it was made from changes.
    Frozen(#[expect(dead_code, reason = "it is kept alive for the field")] Rc<Frozen>),
    Computed(Box<dyn Fn() -> AssertionSet>),
    Listening(Listener),
    /// Its handler is run again, at this tier, when a field that it read changes.
    Block(Tier),
    /// With what tells a trace the cause of the next waking.
    Waiting(Wait, Option<Box<dyn Fn() -> Prompt>>),
}

pub(super) struct Listener {
    /// Kept only while it reads a field.
    interest: Option<Box<Interest>>,
    pub(super) projection: Option<Alternatives>,
    /// Whether several assertions can make one match.
    pub(super) discards: bool,
    pub(super) hears: Hears,
    pub(super) tier: Tier,
    /// Kept if it skips wildcards.
    pub(super) matches: Option<Box<RefCell<Matches>>>,
}

impl Turn<'_> {
    fn add_endpoint(&mut self, duty: Duty, handler: Option<Handler>, location: Location) -> Key {
        let endpoint = Endpoint {
            facet: self.facet,
            location,
            asserted: AssertionSet::new(),
            subject: None,
            handler,
            duty,
            due: Cell::new(0),
        };
        let key = self.actor.endpoints.insert(endpoint);
        let facet = self.current();
        facet.endpoints.push(key);
        facet.duties += 1;
        key
    }

    /// Lets the current facet end in spite of the endpoint just added. It must not be removed singly.
    pub(crate) fn weaken(&mut self) {
        self.current().duties -= 1;
    }

    pub(crate) fn add_assertion(&mut self, set: AssertionSet, location: Location) {
        let key = self.add_endpoint(Duty::Fixed, None, location);
        self.replace_assertions(key, set);
    }

    /// As [`Turn::add_assertion`], for the program's own call of `assert`.
    #[track_caller]
    pub(crate) fn add_written_assertion(&mut self, set: AssertionSet) {
        let location = Location::caller();
        let frozen = self.freeze(&set, std::panic::Location::caller(), location);
        let key = self.add_endpoint(frozen.map_or(Duty::Fixed, Duty::Frozen), None, location);
        self.replace_assertions(key, set);
    }

    pub(crate) fn add_computed(
        &mut self,
        compute: impl Fn() -> AssertionSet + 'static,
        location: Location,
    ) {
        let key = self.add_endpoint(Duty::Computed(Box::new(compute)), None, location);
        self.compute(key);
    }

    pub(crate) fn add_listener(
        &mut self,
        interest: Interest,
        hears: Hears,
        location: Location,
        handler: impl FnMut(&mut Turn<'_>, Edge, &[Value]) -> Result<(), Misfit> + 'static,
    ) {
        let (tier, matches) =
            (interest.priority.into(), interest.skips_wildcards.then(Box::default));
        let listener =
            Listener { interest: None, projection: None, discards: false, hears, tier, matches };
        let key = self.add_endpoint(Duty::Listening(listener), Some(Box::new(handler)), location);
        self.begin_listening(key, interest);
    }

    /// Unlike [`Turn::compute`], this has the interest at hand, and boxes it only if it reads a field.
    fn begin_listening(&mut self, key: Key, interest: Interest) {
        let observing = Observing::begin(Some(key));
        let projection = interest.alternatives();
        if let Some(subject) = observing.end()
            && let Some(Endpoint { duty: Duty::Listening(listener), subject: own, .. }) =
                self.actor.endpoints.get_mut(key)
        {
            (listener.interest, *own) = (Some(Box::new(interest)), Some(subject));
        }
        if let Some(projection) = projection {
            self.tune(key, projection);
        }
    }

    /// Adds a handler that runs soon, and again whenever a field that it read has changed.
    pub(crate) fn add_block(
        &mut self,
        tier: Tier,
        location: Location,
        mut block: impl FnMut(&mut Turn<'_>) + 'static,
    ) {
        let handler: Handler = Box::new(move |t, _, _| {
            block(t);
            Ok(())
        });
        let key = self.add_endpoint(Duty::Block(tier), Some(handler), location);
        self.schedule(key, tier);
    }

    /// Adds a handler that runs whenever it is scheduled. It gets its own key.
    pub(crate) fn add_task(
        &mut self,
        location: Location,
        mut task: impl FnMut(&mut Turn<'_>, Key) + 'static,
    ) -> Key {
        let key = self.add_endpoint(Duty::Fixed, None, location);
        if let Some(endpoint) = self.actor.endpoints.get_mut(key) {
            endpoint.handler = Some(Box::new(move |t, _, _| {
                task(t, key);
                Ok(())
            }));
        }
        key
    }

    /// Adds a handler that runs when `deadline` passes, or the wait's id is rung or its token is
    /// ready. The trace shows `source` as the stimulus. The ground runs on while the endpoint lasts.
    pub(crate) fn add_wait(
        &mut self,
        source: Value,
        deadline: Option<Duration>,
        location: Location,
        mut woken: impl FnMut(&mut Turn<'_>, Key, WaitId) + 'static,
    ) -> WaitId {
        let wait = self.cx.reactor.wait(self.cx.member, source, deadline);
        let id = wait.id();
        let key = self.add_task(location, move |t, key| woken(t, key, id));
        self.actor.waits.insert(id, key);
        if let Some(endpoint) = self.actor.endpoints.get_mut(key) {
            endpoint.duty = Duty::Waiting(wait, None);
        }
        id
    }

    /// Has a trace ask `prompter` for the cause, just before each turn that `wait` sets off.
    pub(crate) fn explain_wait(&mut self, wait: WaitId, prompter: impl Fn() -> Prompt + 'static) {
        let key = self.is_traced().then(|| self.endpoint_of(wait)).flatten();
        if let Some(Endpoint { duty: Duty::Waiting(_, own), .. }) =
            key.and_then(|key| self.actor.endpoints.get_mut(key))
        {
            *own = Some(Box::new(prompter));
        }
    }

    pub(crate) fn endpoint_of(&self, wait: WaitId) -> Option<Key> {
        self.actor.waits.get(&wait).copied()
    }

    pub(crate) fn schedule(&mut self, key: Key, tier: Tier) {
        if let Some(endpoint) = self.actor.endpoints.get(key) {
            endpoint.plan(&mut self.cx.agenda, tier, Job::Fire(key, Edge::Woken, Captures::new()));
        }
    }

    /// Has a task run once more, unless its facet is too near its end.
    pub(crate) fn resume_task(&mut self, key: Key) {
        if self.can_be_woken(key) {
            self.schedule(key, Tier::Normal);
        }
    }

    fn can_be_woken(&self, key: Key) -> bool {
        let facet = self.actor.endpoints.get(key).and_then(|own| self.actor.facets.get(own.facet));
        facet.is_some_and(|facet| !facet.is_sealed())
    }

    pub(super) fn schedule_damaged(&mut self) {
        for key in self.actor.damaged.borrow_mut().drain(..) {
            let Some(endpoint) = self.actor.endpoints.get(key) else { continue };
            let (tier, job) = match endpoint.duty {
                _ if !self.can_be_woken(key) => continue,
                Duty::Block(tier) => (tier, Job::Fire(key, Edge::Woken, Captures::new())),
                _ => (Tier::Repair, Job::Repair(key)),
            };
            endpoint.plan(&mut self.cx.agenda, tier, job);
        }
    }

    /// Takes up a job of an endpoint: enters its facet, if it still has one.
    #[inline]
    fn enter_endpoint(&mut self, key: Key) -> Option<&mut Endpoint> {
        let facet = self.actor.endpoints.get(key)?.facet;
        self.enter(facet);
        let endpoint = self.actor.endpoints.get_mut(key)?;
        *endpoint.due.get_mut() -= 1;
        Some(endpoint)
    }

    #[inline]
    pub(super) fn fire(&mut self, key: Key, edge: Edge, captures: &[Value]) {
        let Some(endpoint) = self.enter_endpoint(key) else { return };
        let Some(mut handler) = endpoint.handler.take() else { return };
        let observing =
            matches!(endpoint.duty, Duty::Block(_)).then(|| Observing::begin(Some(key)));
        self.cx.location = Some(endpoint.location);
        if let Err(misfit) = handler(self, edge, captures)
            && self.is_traced()
        {
            self.reject(key, edge, captures, misfit);
        }
        if let Some(endpoint) = self.actor.endpoints.get_mut(key) {
            endpoint.handler = Some(handler);
            if let Some(observing) = observing {
                endpoint.subject = observing.end();
            }
        }
    }

    #[cold]
    fn reject(&self, key: Key, edge: Edge, captures: &[Value], misfit: Misfit) {
        let Some((endpoint, listener, pattern)) = self.actor.endpoints.listener(key) else {
            return;
        };
        // The end of a match that was turned down when it began is no news.
        if edge != Edge::Retracted || listener.hears == Hears::One(edge) {
            let (captures, message) = (captures.to_vec(), self.message.cloned());
            self.note_rejection(
                pattern,
                endpoint.location,
                Rejection { misfit, edge, captures, message },
            );
        }
    }

    pub(super) fn repair(&mut self, key: Key) {
        if let Some(location) = self.enter_endpoint(key).map(|endpoint| endpoint.location) {
            self.cx.location = Some(location);
            self.compute(key);
        }
    }

    fn compute(&mut self, key: Key) {
        let Some(endpoint) = self.actor.endpoints.get_mut(key) else { return };
        let observing = Observing::begin(Some(key));
        match &mut endpoint.duty {
            Duty::Computed(compute) => {
                let set = compute();
                endpoint.subject = observing.end();
                self.replace_assertions(key, set);
            }
            Duty::Listening(listener) => {
                let projection =
                    listener.interest.as_ref().and_then(|interest| interest.alternatives());
                endpoint.subject = observing.end();
                listener.interest.take_if(|_| endpoint.subject.is_none());
                if projection != listener.projection {
                    self.retune(key, projection);
                }
            }
            _ => {}
        }
    }

    fn replace_assertions(&mut self, key: Key, set: AssertionSet) {
        let Some(endpoint) =
            self.actor.endpoints.get_mut(key).filter(|endpoint| endpoint.asserted != set)
        else {
            return;
        };
        if let (Some(value), Form::Assert) = (set.only_member(), endpoint.form()) {
            self.cx.note_site(Form::Assert, endpoint.location, value);
        }
        self.actor.outbox.add(&set);
        self.actor.outbox.remove(&mem::replace(&mut endpoint.asserted, set));
    }

    /// Changes what a listener matches.
    fn retune(&mut self, key: Key, projection: Option<Alternatives>) {
        let Some(Endpoint { duty: Duty::Listening(listener), asserted, .. }) =
            self.actor.endpoints.get(key)
        else {
            return;
        };
        let old_region = asserted.inside(Symbol::OBSERVE);
        if !matches!(listener.hears, Hears::One(_)) {
            self.replay(key, &old_region, Edge::Retracted);
        } else if let Some(matches) = &listener.matches {
            matches.take();
        }
        self.actor.listeners.update_with(&old_region, |leaf| Members::leave(leaf, key));
        match projection {
            Some(projection) => self.tune(key, projection),
            None => {
                self.replace_assertions(key, AssertionSet::new());
                self.listener_mut(key).into_iter().for_each(|it| it.projection = None);
            }
        }
    }

    /// Has a listener match `projection`. The dataspace will not repeat what the actor knows
    /// already, so the listener is told of that here.
    fn tune(&mut self, key: Key, projection: Alternatives) {
        let region = projection.region();
        self.actor.listeners.insert_with(&region, |leaf| Members::join(leaf, key, ()));
        self.replace_assertions(key, region.wrapped(Symbol::OBSERVE));
        if self.is_traced()
            && let Some(endpoint) = self.actor.endpoints.get(key)
        {
            for alternative in projection.iter() {
                self.cx.note_site(endpoint.form(), endpoint.location, alternative.pattern());
            }
        }
        let Some(listener) = self.listener_mut(key) else { return };
        let hears_messages = listener.hears == Hears::One(Edge::Message);
        listener.discards = !hears_messages && projection.discards();
        listener.projection = Some(projection);
        if !hears_messages {
            self.replay(key, &region, Edge::Asserted);
        }
    }

    fn listener_mut(&mut self, key: Key) -> Option<&mut Listener> {
        match &mut self.actor.endpoints.get_mut(key)?.duty {
            Duty::Listening(listener) => Some(listener),
            _ => None,
        }
    }

    pub(crate) fn remove_endpoint(&mut self, key: Key) {
        let Some(endpoint) = self.actor.endpoints.get(key) else { return };
        self.actor.outbox.remove(&endpoint.asserted);
        match &endpoint.duty {
            Duty::Listening(_) => {
                let region = endpoint.asserted.inside(Symbol::OBSERVE);
                self.actor.listeners.update_with(&region, |leaf| Members::leave(leaf, key));
            }
            Duty::Waiting(wait, _) => _ = self.actor.waits.remove(&wait.id()),
            _ => {}
        }
        if let Some(facet) = self.actor.facets.get_mut(endpoint.facet) {
            if let Some(at) = facet.endpoints.iter().rposition(|other| *other == key) {
                facet.endpoints.swap_remove(at);
            }
            facet.duties -= 1;
            self.cx.agenda.maybe_idle.push(endpoint.facet);
        }
        self.actor.endpoints.slab.remove(key.slot);
    }
}
