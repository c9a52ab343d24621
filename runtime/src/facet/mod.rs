//! The engine of facets, fields and endpoints (thesis chapter 5 and section 7.3). It is one more
//! behaviour as far as the dataspace knows. The forms that programs use are in [`crate::language`].

mod discard;
mod dispatch;
mod ending;
mod endpoint;
mod field;
mod history;
mod matches;
mod outbox;
mod read_once;
mod stop;
mod tree;
mod turn;

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use slab::Slab;

pub(crate) use discard::Rejection;
pub(crate) use endpoint::Hears;
pub use field::Field;
pub use tree::FacetId;
pub use turn::{Outcome, Turn};

use crate::actor::{Behaviour, Context, Failure};
use crate::agenda::Tier;
use crate::event::Event;
use crate::key::Key;
use crate::reactor::WaitId;
use crate::set::{AssertionSet, PatternMap};
use crate::trace;
use crate::trie::Members;
use endpoint::Endpoint;
use outbox::Outbox;
use tree::Facet;

/// Code that runs at most once.
pub(crate) type Once = Box<dyn FnOnce(&mut Turn<'_>)>;

/// A slab whose keys are never confused with earlier ones.
struct Table<T> {
    slab: Slab<(u64, T)>,
    made: u64,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Table { slab: Slab::new(), made: 0 }
    }
}

impl<T> Table<T> {
    fn insert(&mut self, item: T) -> Key {
        if self.made == 0 {
            self.slab = Slab::with_capacity(2);
        }
        self.made += 1;
        Key { serial: self.made - 1, slot: self.slab.insert((self.made - 1, item)) }
    }

    #[inline]
    fn get(&self, key: Key) -> Option<&T> {
        self.slab.get(key.slot).filter(|(serial, _)| *serial == key.serial).map(|(_, item)| item)
    }

    #[inline]
    fn get_mut(&mut self, key: Key) -> Option<&mut T> {
        self.slab
            .get_mut(key.slot)
            .filter(|(serial, _)| *serial == key.serial)
            .map(|(_, item)| item)
    }

    fn remove(&mut self, key: Key) -> Option<T> {
        self.get(key)?;
        Some(self.slab.remove(key.slot).1)
    }
}

/// An actor made of facets. Facet 0 is a root that the program does not see; the actor ends with it.
#[derive(Default)]
pub(crate) struct FacetActor {
    body: Option<Once>,
    facets: Table<Facet>,
    endpoints: Table<Endpoint>,
    /// Routes an event to the endpoints that want it.
    listeners: PatternMap<Members<Key, ()>>,
    /// What the dataspace has told the actor is present.
    knowledge: PatternMap<()>,
    outbox: Outbox,
    ad_hoc: AssertionSet,
    waits: HashMap<WaitId, Key>,
    damaged: Rc<RefCell<Vec<Key>>>,
    /// The fields of the facets that ended in this turn.
    orphans: Vec<field::Ownership>,
}

impl FacetActor {
    /// `body` runs in the root facet.
    pub(crate) fn new(body: Once) -> FacetActor {
        FacetActor { body: Some(body), ..FacetActor::default() }
    }
}

impl Behaviour for FacetActor {
    fn boot(&mut self, initial: &AssertionSet, cx: &mut Context) -> Result<(), Failure> {
        // The dataspace asserts these for the actor. Its facets have one turn to take them over.
        self.outbox.add(initial);
        self.outbox.take();
        let body = self.body.take();
        let mut turn = Turn::begin(self, cx);
        turn.facet = turn.add_facet(None);
        turn.enter(turn.facet);
        body.into_iter().for_each(|body| body(&mut turn));
        turn.settle();
        turn.actor.outbox.remove(initial);
        turn.finish()
    }

    fn event(&mut self, event: &Event, cx: &mut Context) -> Result<(), Failure> {
        let mut turn = Turn::begin(self, cx);
        match event {
            Event::Message(body) => {
                turn.message = Some(body);
                turn.take_message(body);
            }
            Event::Patch(patch) => turn.take_patch(patch),
        }
        turn.settle();
        turn.finish()
    }

    fn wake(&mut self, wait: WaitId, cx: &mut Context) -> Result<(), Failure> {
        let mut turn = Turn::begin(self, cx);
        if let Some(&endpoint) = turn.actor.waits.get(&wait) {
            turn.schedule(endpoint, Tier::Normal);
        }
        turn.settle();
        turn.finish()
    }

    fn prompt(&self, wait: WaitId) -> trace::Prompt {
        let endpoint = self.waits.get(&wait).and_then(|key| self.endpoints.get(*key));
        endpoint.and_then(Endpoint::prompt).unwrap_or_default()
    }

    fn keeps_account(&self) -> bool {
        true
    }

    fn asserted(&self) -> AssertionSet {
        self.outbox.sent()
    }

    fn fields(&self) -> Vec<trace::FieldState> {
        let mut fields = Vec::new();
        for (_, (_, facet)) in &self.facets.slab {
            fields.extend(facet.scope.named.borrow().iter().filter_map(|it| it.borrow().state()));
        }
        fields.sort_by_key(|state| state.field.id);
        fields
    }

    fn facets(&self) -> Vec<trace::Facet> {
        let own =
            self.facets.slab.iter().map(|(_, entry)| entry).filter(|(_, facet)| !facet.is_root());
        let mut facets: Vec<_> = own.map(|(serial, facet)| facet.describe(*serial)).collect();
        facets.sort_by_key(|facet| facet.id);
        facets
    }
}
