//! A program that had nothing more to do, and that its handles kept from ending.

use super::blame::Blame;
use super::finding::{Report, listed};
use super::rule::Rule;
use crate::ledger::{Ledger, Member};

const FIX_UNUSED: &str = "Its task may never have run. `run` blocks its thread, so tokio needs others: use the multi-thread runtime, not `current_thread`.";
const FIX_IN_USE: &str = "If all the work was done, let that task finish, or call `t.quit_dataspace()`. If not, `syndicate-trace state` shows what each actor still listens for.";

pub(super) fn find(ledger: &Ledger, blame: &mut Blame) {
    let Some((since, quiet)) = ledger.standstill() else { return };
    let mut handles =
        Vec::from_iter(ledger.members.values().filter(|it| ledger.is_handle(&it.who)));
    // After a gap, a handle may only seem never to have been used.
    let is_unused = |handle: &Member| !handle.was_woken && !ledger.is_partial;
    handles.sort_by_key(|it| (!is_unused(it), &it.who.path));
    let Some(first) = handles.first() else { return };
    let names = listed(handles.iter().map(|it| &it.who));
    let subject = if handles.len() == 1 { "the handle" } else { "the handles" };
    let (unused, fix) = match is_unused(first) {
        true => (format!(" Nothing was ever done with {}.", first.who), FIX_UNUSED),
        false => (String::new(), FIX_IN_USE),
    };
    let explanation = format!(
        "nothing happened in the last {quiet}, and {subject} {names} kept the program from ending.{unused}"
    );
    let report = Report::new(Rule::KeptAlive, &first.who, true, explanation)
        .line(first.who.location, "the handle was made here")
        .step(since, &first.who, "was still open when the program fell idle");
    blame.add(report.fix(fix), None);
}
