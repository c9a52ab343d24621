//! Waits that something nearly met: it had another type or shape, or was in another dataspace.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::ActorPath;
use syndicate_runtime::{Value, View};

use super::blame::Blame;
use super::finding::Report;
use super::rule::Rule;
use super::stuck::{Lateness, Look, Stuck, Unmet};
use crate::difference::Difference;
use crate::ledger::{Fact, Ledger, Likeness, Wait, fixed_fields};
use crate::topic::{Sort, core};

pub(super) fn find(ledger: &Ledger, stuck: &Stuck<'_>, blame: &mut Blame) {
    /// Once this many like waits have shown nothing, the rest are not looked at.
    const TRIES: usize = 32;
    let mut failures = HashMap::<Likeness, usize>::default();
    let has_hung = stuck.suspects().any(|(_, it)| it.is_request());
    for (at, unmet) in stuck.all.iter().enumerate() {
        let failures = failures.entry(Likeness::of(&unmet.wait.interest)).or_default();
        let is_never_met = unmet.class.met == 0 && !ledger.is_partial;
        if *failures == TRIES || blame.explains(at) || !(unmet.is_suspect() || is_never_met) {
            continue;
        }
        let report = of_the_wait(ledger, unmet, has_hung);
        match report.or_else(|| unmet.is_suspect().then(|| of_its_request(ledger, unmet))?) {
            Some(report) => blame.add(report, unmet.is_suspect().then_some(at)),
            None => *failures += 1,
        }
    }
}

/// Something was said that the wait should have matched.
fn of_the_wait(ledger: &Ledger, unmet: &Unmet<'_>, has_hung: bool) -> Option<Report> {
    let interest = &unmet.wait.interest;
    let said = || ledger.samples.like(interest.wanted()).filter(|it| it.stood_with(interest));
    let is_said_here = ledger
        .samples
        .like(interest.wanted())
        .any(|it| it.place == interest.place && it.value.overlaps(&loosened(interest.wanted())));
    let is_astray = |it: &&Arc<Fact>| {
        let is_needed_here = match it.is_unheard() {
            true => unmet.is_suspect() || !is_said_here,
            // A dataspace may keep assertions of its own under a label that is used outside too.
            false if it.sort != Sort::Message && !has_hung => false,
            false => !is_said_here && unmet.class.met == 0 && is_within(&interest.place, &it.place),
        };
        is_needed_here && is_misplaced(ledger, interest, it)
    };
    let misfit = said().filter(|it| it.place == interest.place).find_map(|it| {
        let miss = Miss::of(interest.wanted(), &it.value)?;
        // Where other values fit, the topic has several types, unless these two only look different.
        let is_clear = miss.looks_alike || !is_said_here || (unmet.is_suspect() && it.is_unheard());
        is_clear
            .then(|| mismatch(ledger, interest, it, &miss, unmet.class.met > 0 && it.is_unheard()))
    });
    misfit
        .or_else(|| said().find(is_astray).map(|it| missing_wrapper(ledger, interest, it)))
        .or_else(|| in_another_case(ledger, unmet))
}

/// A hung wait that nothing ever matched, and a value that nobody wanted, differ only by capitals.
fn in_another_case(ledger: &Ledger, unmet: &Unmet<'_>) -> Option<Report> {
    let (interest, wanted) = (&unmet.wait.interest, unmet.wait.interest.wanted());
    let said = || ledger.samples.like(wanted).filter(|it| it.place == interest.place);
    let hangs = unmet.is_suspect()
        && unmet.lateness == Lateness::Stuck
        && (unmet.is_request() || unmet.look == Look::Usual);
    if !hangs || said().any(|it| it.value.overlaps(wanted)) {
        return None;
    }
    said().filter(|it| it.is_unheard() && it.stood_with(interest)).find_map(|it| {
        let [ours, theirs] = clash(wanted, &it.value)?.map(|it| it.to_string().to_lowercase());
        let difference = Difference::only(wanted, &it.value).filter(|_| ours == theirs)?;
        let miss = Miss { difference, types: None, looks_alike: true };
        let report = mismatch(ledger, interest, it, &miss, false);
        Some(
            report
                .fix("Spell it alike on both sides. A pattern tells capitals from small letters."),
        )
    })
}

/// Nobody heard the request, though somebody listens for something very like it.
fn of_its_request(ledger: &Ledger, unmet: &Unmet<'_>) -> Option<Report> {
    let asked = unmet.wait.request.iter().chain([&unmet.wait.interest]);
    asked.filter(|request| request.is_unheard()).find_map(|request| {
        let is_listening = |it: &&Wait| {
            it.interest.topic == request.topic.observed() && it.interest.stood_with(request)
        };
        let mut listeners = ledger
            .waits
            .standing()
            .chain(ledger.waits.unmet())
            .filter(is_listening)
            .map(|it| &it.interest);
        let kept = ledger
            .samples
            .topics
            .get(&request.topic.observed())
            .into_iter()
            .flat_map(|it| it.all.facts());
        let mut kept = kept.filter(|it| it.stood_with(request));
        let explain = |interest: &Arc<Fact>| match interest.place == request.place {
            true => Miss::of(interest.wanted(), &request.value)
                .map(|miss| mismatch(ledger, interest, request, &miss, true)),
            false => is_misplaced(ledger, interest, request)
                .then(|| missing_wrapper(ledger, interest, request)),
        };
        kept.find_map(explain).or_else(|| listeners.find_map(explain))
    })
}

/// Dataspaces of one kind each have their own traffic, so none goes astray between them.
fn is_misplaced(ledger: &Ledger, interest: &Fact, said: &Fact) -> bool {
    let home = |fact: &Fact| ledger.kinds.get(fact.who.kind).parent;
    let are_twins = said.who.home() != interest.who.home() && home(said) == home(interest);
    said.place != interest.place && said.value.overlaps(interest.wanted()) && !are_twins
}

fn is_within(inner: &ActorPath, outer: &ActorPath) -> bool {
    inner.ancestry().any(|it| it == outer) || outer.is_ground()
}

/// A pattern for every value of the same shape.
fn loosened(pattern: &Value) -> Value {
    pattern.map_fields(
        |_, field| if core(pattern).0 == pattern { Value::WILDCARD } else { loosened(field) },
    )
}

/// The one way in which a value is not of the type or the shape that a pattern wants.
struct Miss {
    difference: Difference,
    types: Option<[&'static str; 2]>,
    looks_alike: bool,
}

fn type_name(value: &Value) -> &'static str {
    match value.view() {
        View::Bool(_) => "a boolean",
        View::Int(_) => "an integer",
        View::Float(_) => "a float",
        View::String(_) => "a string",
        View::Bytes(_) => "bytes",
        View::Id(_) => "an id",
        View::Sequence(_) => "a sequence",
        View::Sealed(_) => "a sealed value",
        View::Symbol(_) => "a symbol",
        _ => "a record",
    }
}

/// The first two parts that do not match, and are not alike in shape either.
fn clash<'a>(pattern: &'a Value, value: &'a Value) -> Option<[&'a Value; 2]> {
    let (ours, theirs) = (pattern.fields(), value.fields());
    match pattern.label() == value.label() && ours.len() == theirs.len() && !ours.is_empty() {
        true => ours.iter().zip(theirs).find_map(|(a, b)| clash(a, b)),
        false => (!pattern.overlaps(value)).then_some([pattern, value]),
    }
}

impl Miss {
    fn of(pattern: &Value, value: &Value) -> Option<Miss> {
        let [ours, theirs] = clash(pattern, value)?;
        let types = [ours, theirs].map(type_name);
        let is_arity = ours.label().is_some() && ours.label() == theirs.label();
        // The variants of one enum can be symbols and records, as `none` and `some(1)` are.
        let is_a_variant = types.iter().all(|it| ["a symbol", "a record"].contains(it));
        if !is_arity && (types[0] == types[1] || is_a_variant) {
            return None;
        }
        let difference = Difference::only(pattern, value)?;
        let wraps = |outer: &Value, inner: &Value| outer.fields() == std::slice::from_ref(inner);
        let looks_alike =
            !is_arity && (difference.is_typo || wraps(ours, theirs) || wraps(theirs, ours));
        Some(Miss { difference, types: (!is_arity).then_some(types), looks_alike })
    }
}

/// The value is at fault if the pattern serves for others.
fn mismatch(
    ledger: &Ledger,
    interest: &Fact,
    said: &Fact,
    miss: &Miss,
    is_value_odd: bool,
) -> Report {
    let fits_others =
        || ledger.samples.like(&said.value).any(|it| interest.wanted().overlaps(&it.value));
    let is_an_odd_reply = said.at.step > interest.at.step && fixed_fields(interest.wanted()) != 0;
    let blames_value = is_value_odd && (is_an_odd_reply || fits_others());
    let types =
        miss.types.map(|[ours, theirs]| format!(" ({ours}, and {theirs})")).unwrap_or_default();
    let explanation = format!(
        "{} waits for {interest}, but {} {} {said}: {}{types}.",
        interest.who,
        said.who,
        said.verb(),
        miss.difference
    );
    let mut lines = [(interest, "the pattern"), (said, "the value")];
    if blames_value {
        lines.reverse();
    }
    let report = Report::of(Rule::Mismatch, lines[0].0, explanation).said(interest).said(said);
    let report = lines.iter().fold(report, |it, (fact, role)| {
        it.line(ledger.samples.line_of(fact), format_args!("{role}: {fact}"))
    });
    report.fix(match miss.types {
        Some(_) => "Use one type on both sides. A pattern compares values, and converts nothing.",
        None => {
            "Use one record type on both sides. Records with other numbers of fields never match."
        }
    })
}

fn missing_wrapper(ledger: &Ledger, interest: &Fact, said: &Fact) -> Report {
    let (sayer, listener) = (said.who.home(), interest.who.home());
    let depth = |place: &ActorPath| place.ancestry().count();
    let (culprit, other, fix) = if sayer == interest.place {
        (
            said,
            interest,
            format!("Take the wrapper off {said}: it is wanted in the same dataspace."),
        )
    } else if listener == said.place {
        (
            interest,
            said,
            format!("Take Inbound off {interest}: the value is in the same dataspace."),
        )
    } else if depth(&said.place) < depth(&interest.place) {
        (
            interest,
            said,
            format!("Observe Inbound({interest}), with one Inbound for each boundary."),
        )
    } else if said.sort == Sort::Interest {
        (said, interest, format!("Observe Inbound({said}), with one Inbound for each boundary."))
    } else {
        let also = if is_within(&said.place, &interest.place) {
            ""
        } else {
            " The listener needs Inbound too."
        };
        (
            said,
            interest,
            format!("Say Outbound({said}), with one Outbound for each boundary.{also}"),
        )
    };
    let explanation = format!(
        "{} {} {said} in {}, but {} waits for {interest} in {}, and nothing carries it across.",
        said.who,
        said.verb(),
        ledger.dataspace_name(&sayer),
        interest.who,
        ledger.dataspace_name(&listener),
    );
    Report::of(Rule::MissingWrapper, culprit, explanation)
        .said(said)
        .said(interest)
        .line(ledger.samples.line_of(culprit), "this stays on the wrong side")
        .line(ledger.samples.line_of(other), "the other side")
        .fix(fix)
}
