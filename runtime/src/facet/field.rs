//! Fields, and the tracking of who reads them (thesis 7.3.3).
//!
//! Their values live in a table of the thread. That is what lets a handle be `Copy`, and be read
//! from any closure or `async` block without a context in hand.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::rc::{Rc, Weak};

use slab::Slab;

use crate::key::Key;
use crate::trace::Location;

/// A facet, as its fields see it.
pub(super) struct Scope {
    pub(super) parent: Option<Rc<Scope>>,
    pub(super) stopping: Cell<bool>,
    /// The actor's endpoints that must be computed again. It also tells actors apart.
    pub(super) damaged: Rc<RefCell<Vec<Key>>>,
}

/// One computation of an endpoint, to which the fields that it read point back.
pub(super) struct Subject {
    endpoint: Key,
    damaged: Cell<bool>,
}

struct Slot<T> {
    value: RefCell<T>,
    scope: Rc<Scope>,
    readers: RefCell<Vec<Weak<Subject>>>,
}

/// The endpoint being computed. Most read no field, and so need no subject.
type Observer = Option<(Key, Option<Rc<Subject>>)>;

thread_local! {
    static SLOTS: RefCell<Slab<(u64, Rc<dyn Any>)>> = const { RefCell::new(Slab::new()) };
    static FIELDS_MADE: Cell<u64> = const { Cell::new(0) };
    static SCOPE: Cell<Option<Rc<Scope>>> = const { Cell::new(None) };
    static OBSERVER: RefCell<Observer> = const { RefCell::new(None) };
}

/// Says whose code runs from now on, and returns whose ran before.
#[inline]
pub(super) fn enter(scope: Option<Rc<Scope>>) -> Option<Rc<Scope>> {
    SCOPE.replace(scope)
}

/// Puts the outer observer back, even if the computation panics.
pub(super) struct Observing(Observer);

impl Observing {
    /// Until this ends, each field that is read takes `endpoint` as a dependent; with `None`, nobody.
    pub(super) fn begin(endpoint: Option<Key>) -> Observing {
        Observing(OBSERVER.replace(endpoint.map(|endpoint| (endpoint, None))))
    }

    /// The endpoint depends on the fields that were read for as long as it keeps the result.
    pub(super) fn end(self) -> Option<Rc<Subject>> {
        OBSERVER.take().and_then(|(_, subject)| subject)
    }
}

impl Drop for Observing {
    fn drop(&mut self) {
        OBSERVER.set(self.0.take());
    }
}

/// Frees a field when its facet has ended.
pub(super) struct Ownership(usize);

impl Drop for Ownership {
    fn drop(&mut self) {
        // The value is dropped outside the borrow, since its destructor may do anything.
        drop(SLOTS.try_with(|slots| slots.borrow_mut().remove(self.0)));
    }
}

/// A facet's variable. Assertions, patterns and dataflow blocks that read it follow its changes.
///
/// It can be used by its facet and the facets within it, up to the end of the turn in which that
/// facet stops. Any other use crashes the actor that tries.
///
/// ```
/// use syndicate_runtime::prelude::*;
///
/// #[derive(Record)]
/// struct Total(i64);
///
/// Ground::new().run(|t| {
///     let total = t.field(1);
///     t.assert_with(move || Total(total.get()));
///     t.on_asserted(pat!(Total(1)), move |_, ()| total.set(2));
///     t.on_asserted(pat!(Total(2)), |_, ()| println!("the assertion has followed the field"));
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Field<T> {
    key: Key,
    declared: Location,
    type_and_thread: PhantomData<*const T>,
}

impl<T> Clone for Field<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Field<T> {}

impl<T: 'static> Field<T> {
    pub(super) fn new(value: T, scope: Rc<Scope>, declared: Location) -> (Field<T>, Ownership) {
        let serial = FIELDS_MADE.replace(FIELDS_MADE.get() + 1);
        let slot = Rc::new(Slot { value: RefCell::new(value), scope, readers: RefCell::default() });
        let slot = SLOTS.with_borrow_mut(|slots| slots.insert((serial, slot)));
        (
            Field { key: Key { serial, slot }, declared, type_and_thread: PhantomData },
            Ownership(slot),
        )
    }

    #[track_caller]
    fn slot(self) -> Rc<Slot<T>> {
        let found = SLOTS.with_borrow(|slots| {
            slots.get(self.key.slot).filter(|(serial, _)| *serial == self.key.serial).cloned()
        });
        let Some(slot) = found.and_then(|(_, slot)| slot.downcast::<Slot<T>>().ok()) else {
            panic!(
                "the field declared at {} was used outside its facet, which has ended",
                self.declared
            );
        };
        let current = SCOPE.take();
        let mut around = std::iter::successors(current.as_ref(), |scope| scope.parent.as_ref());
        let allowed = around.any(|scope| {
            Rc::ptr_eq(scope, &slot.scope)
                || (slot.scope.stopping.get() && Rc::ptr_eq(&scope.damaged, &slot.scope.damaged))
        });
        SCOPE.set(current);
        assert!(
            allowed,
            "the field declared at {} was used outside its facet; share its value by asserting it",
            self.declared
        );
        slot
    }

    /// Looks at the value without copying it.
    #[track_caller]
    pub fn with<R>(self, look: impl FnOnce(&T) -> R) -> R {
        let slot = self.slot();
        OBSERVER.with_borrow_mut(|observer| {
            let Some((endpoint, subject)) = observer else { return };
            let subject = subject.get_or_insert_with(|| {
                Rc::new(Subject { endpoint: *endpoint, damaged: false.into() })
            });
            let mut readers = slot.readers.borrow_mut();
            // A field that never changes would otherwise collect dead readers for ever.
            if readers.len() == readers.capacity() && readers.len() >= 8 {
                readers.retain(|reader| reader.strong_count() > 0);
                let count = readers.len();
                readers.reserve(count);
            }
            if readers.last().is_none_or(|last| last.as_ptr() != Rc::as_ptr(subject)) {
                readers.push(Rc::downgrade(subject));
            }
        });
        look(&slot.value.borrow())
    }

    /// A copy of the value.
    #[track_caller]
    pub fn get(self) -> T
    where
        T: Clone,
    {
        self.with(T::clone)
    }

    /// Replaces the value. An equal one changes nothing.
    #[track_caller]
    pub fn set(self, value: T)
    where
        T: PartialEq,
    {
        let slot = self.slot();
        if *slot.value.borrow() != value {
            slot.value.replace(value);
            slot.damage();
        }
    }

    /// Changes the value in place. Its readers are always computed again.
    #[track_caller]
    pub fn update<R>(self, change: impl FnOnce(&mut T) -> R) -> R {
        let slot = self.slot();
        slot.damage();
        change(&mut slot.value.borrow_mut())
    }
}

impl<T> Slot<T> {
    fn damage(&self) {
        let mut readers = self.readers.borrow_mut();
        let fresh = readers
            .drain(..)
            .filter_map(|reader| reader.upgrade())
            .filter(|subject| !subject.damaged.replace(true));
        self.scope.damaged.borrow_mut().extend(fresh.map(|subject| subject.endpoint));
    }
}
