//! Fields, and the tracking of who reads them (thesis 7.3.3).
//!
//! Their values live in a table of the thread. That is what lets a handle be `Copy`, and be read
//! from any closure or `async` block without a context in hand.

use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::marker::PhantomData;
use std::rc::{Rc, Weak};

use slab::Slab;

use super::history::{Access, Content, History};
use super::read_once::Copies;
use crate::key::Key;
use crate::trace::{Location, NamedField, in_turn};
use crate::value::ToValue;

/// A facet, as its fields see it.
pub(super) struct Scope {
    pub(super) parent: Option<Rc<Scope>>,
    /// Its number within the actor.
    pub(super) facet: u64,
    /// Its fields that a trace follows.
    pub(super) named: RefCell<Vec<Rc<RefCell<History>>>>,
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
    /// Set only if the field has a name and the ground has a tracer.
    watch: OnceCell<Box<Watch<T>>>,
    /// Whether the runtime itself copies secrets into it.
    is_secret: Cell<bool>,
    /// Kept only if the ground has a tracer.
    copies: Option<Rc<Copies>>,
}

struct Watch<T> {
    view: Box<dyn Fn(&T) -> Content>,
    history: Rc<RefCell<History>>,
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
    pub(super) fn new(
        value: T,
        scope: Rc<Scope>,
        declared: Location,
        copies: Option<Rc<Copies>>,
    ) -> (Field<T>, Ownership) {
        let serial = FIELDS_MADE.replace(FIELDS_MADE.get() + 1);
        let slot = Rc::new(Slot {
            value: RefCell::new(value),
            scope,
            readers: RefCell::default(),
            watch: OnceCell::new(),
            is_secret: Cell::new(false),
            copies,
        });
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
        let (slot, place) = (self.slot(), std::panic::Location::caller());
        OBSERVER.with_borrow_mut(|observer| {
            let Some((endpoint, subject)) = observer else {
                return slot.copies.iter().for_each(|copies| copies.note_read(place));
            };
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
        if let Some(watch) = slot.watch.get() {
            watch.read();
        }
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
        self.set_at(Location::caller(), value);
    }

    #[track_caller]
    #[inline]
    pub(crate) fn set_at(self, location: Location, value: T)
    where
        T: PartialEq,
    {
        let slot = self.slot();
        if *slot.value.borrow() != value {
            slot.value.replace(value);
            slot.damage(location);
            slot.written(Access::Set, location);
        }
    }

    /// Changes the value in place. Its readers are always computed again.
    #[track_caller]
    pub fn update<R>(self, change: impl FnOnce(&mut T) -> R) -> R {
        // A closure can hand the turn something only through its result or what it has captured.
        // Where either has no size, a trace need not count the update as a read.
        let access = match (size_of::<R>(), size_of_val(&change)) {
            (0, 0) => Access::BlindUpdate,
            (0, _) => Access::SilentUpdate,
            _ => Access::Update,
        };
        self.change(access, Location::caller(), change)
    }

    /// Only a trace asks, so what `test` reads must not become a dependency.
    pub(crate) fn keep_secret_if(self, test: impl FnOnce() -> bool) {
        let _unobserved = Observing::begin(None);
        self.slot().is_secret.set(test());
    }

    /// As [`Field::update`], for the runtime's own upkeep of a field that the program declared.
    pub(crate) fn maintain(self, change: impl FnOnce(&mut T)) {
        self.change(Access::Set, self.declared, change);
    }

    #[track_caller]
    #[inline]
    fn change<R>(self, access: Access, location: Location, change: impl FnOnce(&mut T) -> R) -> R {
        let slot = self.slot();
        slot.damage(location);
        let result = change(&mut slot.value.borrow_mut());
        slot.written(access, location);
        result
    }

    /// Gives the field a name. A trace then has its writes, and `why` follows an action back to
    /// those that its turn read. Untraced, this does nothing. A field keeps its first name.
    ///
    /// Each traced write turns the whole content into a value, and records what has changed. Past
    /// about 20,000 values, the trace says only that the field was written.
    ///
    /// ```
    /// use std::collections::VecDeque;
    /// use syndicate_runtime::prelude::*;
    ///
    /// Ground::new().run(|t| {
    ///     let backlog = t.field(VecDeque::new()).named("backlog");
    ///     backlog.update(|jobs| jobs.push_back(7));
    /// })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn named(self, name: &str) -> Field<T>
    where
        T: ToValue,
    {
        self.watch(name, false, |content| Content::of(content))
    }

    /// As [`Field::named`], but a trace gets only a digest of the content.
    #[track_caller]
    pub fn named_secret(self, name: &str) -> Field<T>
    where
        T: ToValue,
    {
        self.watch(name, true, |content| Content::of(content))
    }

    /// As [`Field::named`], for any type: a trace gets what `view` makes of the content.
    #[track_caller]
    pub fn named_as<V: ToValue>(self, name: &str, view: impl Fn(&T) -> V + 'static) -> Field<T> {
        self.watch(name, false, move |content| Content::of(view(content)))
    }

    #[track_caller]
    fn watch(
        self,
        name: &str,
        is_secret: bool,
        view: impl Fn(&T) -> Content + 'static,
    ) -> Field<T> {
        let slot = self.slot();
        let id = in_turn(|journal| journal.fresh_field_id());
        if let Some(id) = id.filter(|_| slot.watch.get().is_none()) {
            let facet = slot.scope.parent.as_ref().map(|_| slot.scope.facet);
            let history = Rc::new(RefCell::new(History::new(
                NamedField::new(id, name, facet),
                is_secret || slot.is_secret.get(),
            )));
            slot.scope.named.borrow_mut().push(history.clone());
            slot.watch.get_or_init(|| Box::new(Watch { view: Box::new(view), history }));
            slot.written(Access::Set, Location::caller());
        }
        self
    }
}

impl<T> Watch<T> {
    #[cold]
    fn read(&self) {
        in_turn(|journal| self.history.borrow_mut().read(journal));
    }

    #[cold]
    fn written(&self, value: &T, access: Access, location: Location) {
        // Only a trace runs the view, so what that reads must not become a dependency.
        let _unobserved = Observing::begin(None);
        let is_wanted = self.history.borrow().wants_content();
        let content = is_wanted.then(|| (self.view)(value));
        in_turn(|journal| self.history.borrow_mut().write(journal, content, access, location));
    }
}

impl<T> Slot<T> {
    #[inline]
    fn written(&self, access: Access, location: Location) {
        if let Some(watch) = self.watch.get() {
            watch.written(&self.value.borrow(), access, location);
        }
    }

    fn damage(&self, write: Location) {
        self.copies.iter().for_each(|copies| copies.note_write(write));
        let mut readers = self.readers.borrow_mut();
        let fresh = readers
            .drain(..)
            .filter_map(|reader| reader.upgrade())
            .filter(|subject| !subject.damaged.replace(true));
        self.scope.damaged.borrow_mut().extend(fresh.map(|subject| subject.endpoint));
    }
}
