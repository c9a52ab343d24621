//! What the rows say.

use std::fmt::{self, Display};

use foldhash::{HashMap, HashSet};
use syndicate_runtime::trace::{Level, Payload, Role, Step};
use syndicate_runtime::{Event, Patch, Term, Value};
use syndicate_tracer::Sort;
use syndicate_tracer::story::{Fold, Moment, Story, What};
use syndicate_tracer::topic::{each_change, unrelayed};

use super::columns::Columns;
use super::entries::{Action, Pause, is_silent_drop, waking};
use crate::layout::diagram::Sign;
use crate::layout::phrase::Phrase;
use crate::layout::words::{Details, Whole};
use crate::text::clipped;
use crate::theme::{Ink, Inks};

/// An action whose recipients were told different things has an arrow for each, up to this many.
const MOST_ARROWS: usize = 12;
/// Without `--full`: the most characters of a name within a label.
const NAME_LENGTH: usize = 36;
const NAMED_RECIPIENTS: usize = 3;
/// Values with wildcards are compared one by one, up to this many pairs.
const MOST_COMPARISONS: usize = 10_000;

/// Which of a patch's changes some events tell of, and those events.
type Audience = (Vec<bool>, Vec<(usize, bool)>);

/// One arrow of an action.
pub(super) struct Line {
    pub(super) phrase: Phrase,
    pub(super) sort: Sort,
    /// As in [`Action::events`].
    pub(super) events: Vec<(usize, bool)>,
}

pub(super) struct Wording<'a> {
    story: &'a Story,
    columns: &'a Columns,
    names: Vec<String>,
    has_shared_lanes: bool,
}

/// What a patch changes, term by term.
fn changes(patch: &Patch) -> Vec<(Sort, Term)> {
    let removed = patch.removed().terms().into_iter().map(|term| (Sort::Retraction, term));
    removed
        .chain(patch.added().terms().into_iter().map(|term| (Sort::of_added(&term.pattern), term)))
        .collect()
}

/// An event is known by the most that it brings: an assertion, or else an interest.
pub(super) fn sort_of(event: &Event) -> Sort {
    let Event::Patch(patch) = event else { return Sort::Message };
    let mut least = Sort::Retraction;
    each_change(patch, |sort, _| least = least.min(sort));
    least
}

/// Which of an action's changes an event tells of.
fn told_of(changes: &[(Sort, Value)], event: &Patch) -> Vec<bool> {
    let mut carried = HashSet::default();
    each_change(event, |sort, value| {
        _ = carried.insert((sort == Sort::Retraction, unrelayed(value)))
    });
    let compares = changes.len() * carried.len() <= MOST_COMPARISONS;
    let is_told = |(sort, value): &(Sort, Value)| {
        let is_removal = *sort == Sort::Retraction;
        let overlaps =
            |(removed, other): &(bool, Value)| *removed == is_removal && other.overlaps(value);
        if compares {
            carried.iter().any(overlaps)
        } else {
            carried.contains(&(is_removal, value.clone()))
        }
    };
    changes.iter().map(is_told).collect()
}

/// For each lane, a name that tells it from those that it shares a lifeline with. Where its own
/// does not, its dataspace's goes in front, or failing that its path behind.
fn distinct_names(story: &Story, columns: &Columns, most_characters: usize) -> Vec<String> {
    // For each name on each lifeline: how many have it, and whether they are all in one dataspace.
    let mut namesakes = HashMap::<(usize, &str), (usize, Option<Option<usize>>)>::default();
    for (lane, column) in story.lanes.iter().zip(&columns.of_lane) {
        let (count, dataspace) =
            namesakes.entry((*column, &lane.label)).or_insert((0, Some(lane.parent)));
        (*count, *dataspace) = (*count + 1, dataspace.filter(|it| *it == lane.parent));
    }
    let mut names: Vec<String> = Vec::new();
    for (lane, column) in story.lanes.iter().zip(&columns.of_lane) {
        let (own, (count, dataspace)) =
            (clipped(&lane.label, most_characters), namesakes[&(*column, lane.label.as_str())]);
        names.push(match lane.parent {
            Some(parent) if dataspace.is_none() => format!("{}/{own}", names[parent]),
            // One that has a number, and is started again, is still the same to the reader.
            _ if count > 1 && lane.label == story.kinds[lane.kind].label => {
                format!("{own} {}", lane.path)
            }
            _ => own,
        });
    }
    names
}

impl<'a> Wording<'a> {
    pub(super) fn new(story: &'a Story, columns: &'a Columns, full: bool) -> Wording<'a> {
        let names = distinct_names(story, columns, if full { usize::MAX } else { NAME_LENGTH });
        let has_shared_lanes = columns.all.iter().any(|column| column.actors > 1);
        Wording { story, columns, names, has_shared_lanes }
    }

    /// Starts a label with the actor's name, if its lane leaves that open.
    fn begin(&self, moment: &Moment, lane: usize) -> Phrase {
        let mut phrase = Phrase::default();
        if moment.guess {
            phrase.remark("≈", Ink::Outside);
        }
        if self.columns.is_shared(lane) {
            phrase.remark(format_args!("{}:", self.name(lane)), Ink::Muted);
        }
        phrase
    }

    fn name(&self, lane: usize) -> &str {
        &self.names[lane]
    }

    fn fold_of(&self, moment: usize) -> Option<&Fold> {
        let folds = &self.story.folds;
        folds
            .get(folds.partition_point(|fold| fold.moments.end <= moment))
            .filter(|it| it.moments.contains(&moment))
    }

    /// Ends a label with the recipients that share a lane, and with how often it happened.
    fn end(&self, phrase: &mut Phrase, moment: usize, events: impl Iterator<Item = usize>) {
        let lanes = events.map(|event| self.story.moments[event].lane);
        let mut shared: Vec<usize> =
            if self.has_shared_lanes { lanes.collect() } else { Vec::new() };
        shared.sort_unstable();
        shared.dedup();
        let recipients = shared.len();
        // The sender's name has said which dataspace is meant.
        let (lanes, sender) = (&self.story.lanes, self.story.moments[moment].lane);
        let is_implied = |lane: usize| {
            let is_plain = lanes[lane].label == self.story.kinds[lanes[lane].kind].label;
            let is_qualified = self.names[lane].ends_with(&format!("/{}", lanes[lane].label));
            lane != sender && lanes[lane].parent == lanes[sender].parent && is_plain && is_qualified
        };
        shared.retain(|lane| self.columns.is_shared(*lane) && !is_implied(*lane));
        if !shared.is_empty() {
            let named =
                if shared.len() > NAMED_RECIPIENTS { NAMED_RECIPIENTS - 1 } else { shared.len() };
            let names: Vec<&str> = shared[..named].iter().map(|lane| self.name(*lane)).collect();
            let others = recipients - named;
            let others = if others > 0 { format!(" and {others} more") } else { String::new() };
            phrase.remark(format_args!("to {}{others}", names.join(", ")), Ink::Muted);
        }
        if let Some(fold) = self.fold_of(moment) {
            let others = match (fold.among_others, fold.varies) {
                (true, _) => " with their like",
                (_, true) => ", numbers vary",
                _ => "",
            };
            phrase.remark(format_args!("×{}{others}", fold.count), Ink::Text);
        }
    }

    /// The arrows of an action. One that told nobody has a line without events.
    pub(super) fn action(&self, action: &Action) -> Vec<Line> {
        let moment = &self.story.moments[action.moment];
        let mut phrase = self.begin(moment, moment.lane);
        let mut sort = Sort::Message;
        match &moment.what {
            What::Action(Payload::Patch(patch)) if !patch.is_empty() => {
                return self.patch(action, patch);
            }
            What::Action(Payload::Message(body)) if action.sender.or(action.server).is_some() => {
                self.call(&mut phrase, body, action)
            }
            What::Action(Payload::Message(body)) if moment.went_unheard() => {
                phrase.say(body, Ink::Tip).remark("nobody heard it", Ink::Alarm);
            }
            What::Action(Payload::Message(body)) if action.events.is_empty() => {
                _ = phrase.say(body, Ink::Tip)
            }
            What::Action(Payload::Message(body)) => {
                let cause = moment.cause.map(|cause| &self.story.moments[cause].what);
                let is_an_error = matches!(cause, Some(What::Failure(_)));
                phrase.say(
                    self.as_heard(body, action),
                    if is_an_error { Ink::Alarm } else { Ink::Tip },
                );
            }
            what => {
                sort = Sort::Retraction;
                phrase.say(Whole(what), Ink::Text);
            }
        }
        self.end(&mut phrase, action.moment, action.events.iter().map(|(event, _)| *event));
        vec![Line { phrase, sort, events: action.events.clone() }]
    }

    /// The label of a message that stands for imported work too. A log's own words say more than
    /// the label that was made of them.
    fn call(&self, phrase: &mut Phrase, body: &Value, action: &Action) {
        let work = |at: Option<usize>| match &self.story.moments[at?].what {
            What::Work(work) => Some(work),
            _ => None,
        };
        let (sender, server) = (work(action.sender), work(action.server));
        let named = sender.filter(|it| it.role == Role::Event || it.name == *body).or(server);
        match named {
            Some(work) => phrase.say(work.title(), Ink::Tip),
            None => phrase.say(body, Ink::Tip),
        };
        if let Some(length) = server.or(sender).and_then(|it| it.length) {
            phrase.remark(length, Ink::Muted);
            // A caller that waited a quarter longer than its server worked has lost time on the way.
            let waited = sender.filter(|it| it.role == Role::Client).and_then(|it| it.length);
            if let Some(waited) = waited.filter(|it| it.nanos() / 5 * 4 > length.nanos()) {
                phrase.remark(format_args!("of the caller's {waited}"), Ink::Muted);
            }
        }
        if let Some(shift) = server.and_then(|it| it.shift).or(sender.and_then(|it| it.shift)) {
            phrase.remark(format_args!("≈ {shift}"), Ink::Outside);
        }
    }

    /// An arrow that crosses a boundary shows that, so its label can do without `outbound`.
    fn as_heard(&self, value: &Value, action: &Action) -> Value {
        let dataspace = |moment: usize| self.story.lanes[self.story.moments[moment].lane].parent;
        let crosses =
            action.events.iter().any(|(event, _)| dataspace(*event) != dataspace(action.moment));
        if crosses { unrelayed(value) } else { value.clone() }
    }

    fn patch(&self, action: &Action, patch: &Patch) -> Vec<Line> {
        let changes = changes(patch);
        let parted = self.audiences(action, &changes);
        let is_unparted = parted.is_none();
        let mut audiences =
            parted.unwrap_or_else(|| vec![(vec![true; changes.len()], action.events.clone())]);
        let untold: Vec<bool> =
            (0..changes.len()).map(|at| audiences.iter().all(|(told, _)| !told[at])).collect();
        if audiences.is_empty() {
            audiences.push((vec![false; changes.len()], Vec::new()));
        }
        let (moment, last) = (&self.story.moments[action.moment], audiences.len() - 1);
        let line = |(number, (told, events)): (usize, Audience)| {
            let mut phrase = self.begin(moment, moment.lane);
            let among = |chosen: &[bool]| {
                Vec::from_iter(changes.iter().zip(chosen).filter(|it| *it.1).map(|it| it.0))
            };
            for (sort, term) in among(&told) {
                let term = term.map(&mut |value| self.as_heard(value, action));
                phrase.say(format_args!("{}{term}", sort.sign()), Inks::of(*sort).text);
            }
            for (sort, term) in among(if number == last { &untold } else { &[] }) {
                phrase.say(format_args!("{}{term}", sort.sign()), Ink::Muted);
            }
            if is_unparted {
                phrase.remark("each was told a part", Ink::Muted);
            }
            self.end(&mut phrase, action.moment, events.iter().map(|(event, _)| *event));
            let sort = among(&told).iter().map(|(sort, _)| *sort).min().unwrap_or(Sort::Retraction);
            Line { phrase, sort, events }
        };
        audiences.into_iter().enumerate().map(line).collect()
    }

    /// The action's events, parted by which of its changes they tell of. `None` if that cannot be drawn.
    fn audiences(&self, action: &Action, changes: &[(Sort, Term)]) -> Option<Vec<Audience>> {
        if changes.len() == 1 && !action.events.is_empty() {
            return Some(vec![(vec![true], action.events.clone())]);
        }
        let values: Vec<_> =
            changes.iter().map(|(sort, term)| (*sort, unrelayed(&term.pattern))).collect();
        let (mut audiences, mut numbers) = (Vec::<Audience>::new(), HashMap::default());
        for event in &action.events {
            let What::Event(Event::Patch(patch)) = &self.story.moments[event.0].what else {
                continue;
            };
            let told = told_of(&values, patch);
            if !told.contains(&true) || audiences.len() > MOST_ARROWS {
                return None;
            }
            let number = *numbers.entry(told.clone()).or_insert(audiences.len());
            audiences.extend((number == audiences.len()).then(|| (told, Vec::new())));
            audiences[number].1.push(*event);
        }
        (audiences.len() <= MOST_ARROWS).then_some(audiences)
    }

    /// The label of an event that has a row of its own.
    pub(super) fn event(&self, index: usize, has_arrived: bool) -> Phrase {
        let moment = &self.story.moments[index];
        let sender = match &moment.links[..] {
            [only] => Some(only),
            _ => None,
        };
        let mut phrase = self.begin(moment, sender.map_or(0, |link| link.lane));
        match &moment.what {
            What::Event(Event::Patch(patch)) if !patch.is_empty() => {
                for (sort, term) in changes(patch) {
                    let term =
                        if moment.links.is_empty() { term } else { term.map(&mut unrelayed) };
                    phrase.say(format_args!("{}{term}", sort.sign()), Inks::of(sort).text);
                }
            }
            what => _ = phrase.say(Whole(what), Ink::Tip),
        }
        // A folded action stands for several, and the story does not say which this was.
        let source = sender.and_then(|link| link.source).map(|source| &self.story.moments[source]);
        let since = source.filter(|source| source.repeats.is_empty()).map(|source| source.step);
        let is_message = matches!(moment.what, What::Event(Event::Message(_)));
        match (sender, since) {
            (Some(link), _) if link.indirect => {}
            (Some(link), _) if has_arrived || is_message => {
                _ = phrase.remark(format_args!("from step {}", link.step), Ink::Muted)
            }
            (None, _) if !moment.links.is_empty() => {
                phrase.remark(
                    format_args!("in parts from {} actors", moment.links.len()),
                    Ink::Muted,
                );
            }
            (_, Some(step)) => _ = phrase.remark(format_args!("since step {step}"), Ink::Muted),
            _ => {}
        }
        self.end(&mut phrase, index, [index].into_iter());
        phrase
    }

    /// The mark of something that happened to one actor, and its words if it needs any.
    pub(super) fn mark(&self, index: usize) -> (Sign, Phrase) {
        let moment = &self.story.moments[index];
        let (sign, ink) = match &moment.what {
            What::Birth => (Sign::Birth, Ink::Muted),
            What::Exit => (Sign::Exit, Ink::Muted),
            What::Stimulus(_) => (Sign::Stimulus, Ink::Outside),
            What::Discard(discard) if discard.is_routine() => (Sign::Release, Ink::Muted),
            What::Discard(_) => (Sign::Discard, Ink::Alarm),
            What::Write(_) => (Sign::Write, Ink::Text),
            What::Log(Level::Error, _) => (Sign::Log, Ink::Alarm),
            What::Log(..) => (Sign::Log, Ink::Text),
            What::Work(work) if work.role == Role::Event => (Sign::Log, Ink::Text),
            What::Work(_) => (Sign::Work, Ink::Text),
            What::Failure(_) => (Sign::Failure, Ink::Alarm),
            What::Crash(_) | What::Unfinished | What::Gap(_) => (Sign::Crash, Ink::Alarm),
            What::Event(_) => (Sign::Forgetting, Ink::Muted),
            _ => (Sign::Stage, Ink::Muted),
        };
        let mut phrase = Phrase::default();
        match &moment.what {
            What::Birth | What::Exit if !self.columns.is_shared(moment.lane) && !moment.guess => {
                return (sign, phrase);
            }
            what if is_silent_drop(what) => return (sign, phrase),
            What::Birth | What::Exit => {
                let guess = if moment.guess { "≈ " } else { "" };
                phrase.say(
                    format_args!("{guess}{} {}", self.name(moment.lane), Whole(&moment.what)),
                    ink,
                );
            }
            what => {
                phrase = self.begin(moment, moment.lane);
                if sign == Sign::Forgetting {
                    phrase.remark("forgets", ink);
                }
                for (line, part) in Whole(what).to_string().split('\n').enumerate() {
                    match what {
                        What::Work(_) if line > 0 => phrase.remark(part, Ink::Muted),
                        _ => phrase.say(part, ink),
                    };
                }
            }
        }
        let stimulus = &self.story.moments[waking(self.story, index).unwrap_or(index)];
        if let Some(step) = self.prompt_of(stimulus) {
            let guess = if stimulus.cause_is_guess { "≈ " } else { "" };
            phrase.remark(format_args!("{guess}for step {step}"), Ink::Muted);
        }
        self.end(&mut phrase, index, std::iter::empty());
        (sign, phrase)
    }

    /// The step that a stimulus goes back to. A folded one stands for several, and so is not named.
    fn prompt_of(&self, moment: &Moment) -> Option<Step> {
        let cause = &self.story.moments[moment.cause?];
        let is_named = matches!(moment.what, What::Stimulus(_))
            && matches!(cause.what, What::Event(_) | What::Action(_))
            && cause.repeats.is_empty();
        is_named.then(|| cause.links.first().map_or(cause.step, |link| link.step))
    }

    pub(super) fn pause(&self, pause: &Pause) -> String {
        let actions = if pause.folded == 1 { "action" } else { "actions" };
        match (pause.length, pause.busy, pause.folded) {
            (Some(length), Some(lane), 0) => format!("{} is busy for {length}", self.name(lane)),
            (Some(length), None, 0) => format!("{length} pass"),
            (Some(length), _, count) => format!("{count} {actions} folded, {length}"),
            (None, _, count) => format!("{count} {actions} folded"),
        }
    }

    /// A moment's tooltip.
    pub(super) fn whole(&self, index: usize) -> impl Display {
        let (moment, fold) = (&self.story.moments[index], self.fold_of(index));
        let name = matches!(moment.what, What::Birth | What::Exit)
            .then(|| &self.story.lanes[moment.lane].label);
        fmt::from_fn(move |f| {
            name.iter().try_for_each(|name| write!(f, "{name} "))?;
            write!(f, "{}{}", Whole(&moment.what), Details(&moment.what, &self.story.glossary))?;
            if let Some(Fold { count, last_step, varies, .. }) = fold {
                write!(
                    f,
                    "\n{count} times, to step {last_step}{}",
                    if *varies { "; numbers vary" } else { "" }
                )?;
            }
            match (moment.is_inferred, moment.guess) {
                (true, _) => f.write_str("\nIt is a guess that this happened."),
                (_, true) => f.write_str("\nIt is a guess that this belongs."),
                _ => Ok(()),
            }
        })
    }
}
