//! Whose words a frame carries, so that its events can name them in place of the broker.

use std::hash::BuildHasher;
use std::io;
use std::num::NonZeroU64;
use std::sync::Arc;

use foldhash::quality::FixedState;
use syndicate_runtime::trace::{ActorPath, Contributor, Origin, Step};
use syndicate_runtime::{AssertionSet, Event, Patch, Symbol, Term, Value, View};

use super::spill::Spill;

/// Names the list of one frame's authors.
#[derive(Clone, Copy)]
pub(super) struct Note(pub(super) NonZeroU64);

struct Author {
    origin: Arc<Origin>,
    /// The digests of its values, in order. With none, all of the frame is its own.
    digests: Vec<u64>,
}

/// The same for a value on either side of a broker, whose wrappers all hold it in their last field.
fn digest(value: &Value) -> u64 {
    let (mut value, mut is_an_interest) = (value, false);
    while let View::Record(label, [inner]) = value.view()
        && [Symbol::INBOUND, Symbol::OUTBOUND, Symbol::OBSERVE].contains(&label)
    {
        (value, is_an_interest) = (inner, is_an_interest || label == Symbol::OBSERVE);
    }
    let said = value.fields().last().unwrap_or(value);
    let wanted = said.inside(Symbol::OBSERVE).filter(|_| !is_an_interest);
    FixedState::default().hash_one((wanted.unwrap_or(said), is_an_interest || wanted.is_some()))
}

fn terms(patch: &Patch) -> [Vec<Term>; 2] {
    [patch.added(), patch.removed()].map(AssertionSet::terms)
}

/// An assertion can be delivered at any time after it came, so no note is ever dropped.
#[derive(Default)]
pub(super) struct Notes {
    spill: Spill,
    buffer: Vec<u8>,
}

impl Notes {
    /// Notes the contributors of an event that a broker sends on.
    pub(super) fn add(&mut self, contributors: &[Contributor]) -> io::Result<Option<Note>> {
        let mut words = Vec::with_capacity(8);
        for peer in contributors {
            let (actor, Some(step)) = peer.leaf() else { continue };
            let shared = peer.share.iter().flat_map(|share| terms(share)).flatten();
            let mut digests = Vec::from_iter(shared.map(|term| digest(&term.pattern)));
            digests.sort_unstable();
            words.push(step.get());
            for list in [actor.ids(), digests] {
                words.push(list.len() as u64);
                words.extend(list);
            }
        }
        let note = NonZeroU64::new(self.spill.len() + 1).map(Note);
        self.spill.push(&(words.len() as u64).to_le_bytes())?;
        words.iter().try_for_each(|word| self.spill.push(&word.to_le_bytes()))?;
        Ok(note)
    }

    fn authors(&mut self, note: Note) -> io::Result<Vec<Author>> {
        let (start, mut count) = (note.0.get() - 1, [0; 8]);
        self.spill.read(start, &mut count)?;
        self.buffer.resize(8 * u64::from_le_bytes(count) as usize, 0);
        self.spill.read(start + 8, &mut self.buffer)?;
        let mut words = self.buffer.as_chunks().0.iter().copied().map(u64::from_le_bytes);
        let mut authors = Vec::new();
        while let Some(step) = words.next().map(Step::new) {
            let [ids, digests] = [(); 2].map(|()| {
                let count = words.next().unwrap_or(0) as usize;
                Vec::from_iter(words.by_ref().take(count))
            });
            let actor = ActorPath::from_iter(ids);
            authors.push(Author { origin: Arc::new(Origin { actor, step }), digests });
        }
        Ok(authors)
    }

    /// Parts `broker`, a contributor to `event`, among the authors of the frame that it passed on.
    /// What none of them is known to have said stays the broker's.
    pub(super) fn see_through(
        &mut self,
        broker: &Contributor,
        note: Note,
        event: &Event,
    ) -> io::Result<Vec<Contributor>> {
        let part = |origin: Option<&Arc<Origin>>, share: Option<Arc<Patch>>| {
            let mut part = broker.clone();
            (part.origin, part.share) = (origin.cloned().or(part.origin), share);
            part
        };
        let authors = self.authors(note)?;
        let Event::Patch(whole) = event else {
            return Ok(vec![part(authors.first().map(|it| &it.origin), None)]);
        };
        let own = broker.share.as_deref().unwrap_or(whole);
        let (all, mut rest, mut parts) = (terms(own), own.clone(), Vec::new());
        let digests =
            all.each_ref().map(|side| Vec::from_iter(side.iter().map(|it| digest(&it.pattern))));
        for author in &authors {
            let has =
                |it: &u64| author.digests.is_empty() || author.digests.binary_search(it).is_ok();
            let [added, removed]: [AssertionSet; 2] = [0, 1].map(|side| {
                let said = all[side].iter().zip(&digests[side]).filter(|(_, digest)| has(digest));
                said.map(|(term, _)| term.clone()).collect()
            });
            rest = rest.map(|left| left.clone().subtract(&added).subtract(&removed));
            parts.push((Some(&author.origin), Patch::new(added, removed)));
        }
        let parts = parts.into_iter().chain([(None, rest)]).filter(|(_, share)| !share.is_empty());
        Ok(parts.map(|(origin, it)| part(origin, (it != *whole).then(|| Arc::new(it)))).collect())
    }
}
