//! Which actors share a lane, and in what order the lanes stand.

use std::collections::BTreeMap;

use foldhash::HashMap;
use syndicate_tracer::story::{Story, What};

use super::order::Order;
use crate::layout::options::Options;

/// With more lanes than this, actors of one kind share one.
const MOST_UNGROUPED: usize = 12;

/// A lifeline, or if it has members the band of a dataspace.
#[derive(Default)]
pub(super) struct Column {
    /// The story's lanes that it stands for.
    pub(super) lanes: Vec<usize>,
    /// From the left.
    pub(super) members: Vec<usize>,
    /// How many actors it stands for, with those that a fold has dropped.
    pub(super) actors: usize,
    /// Where its marks go. A band has them on its left edge.
    pub(super) x: i32,
}

impl Column {
    /// The name of its actor, or the label of its actors.
    pub(super) fn label<'a>(&self, story: &'a Story) -> &'a str {
        let first = &story.lanes[self.lanes[0]];
        if self.actors > 1 { &story.kinds[first.kind].label } else { &first.label }
    }
}

pub(super) struct Columns {
    /// The ground's band is first.
    pub(super) all: Vec<Column>,
    /// For each lane of the story, its lifeline, or failing that its band.
    pub(super) of_lane: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Tenant {
    Kind(usize),
    Lane(usize),
}

impl Columns {
    pub(super) fn of(story: &Story, options: &Options) -> Columns {
        let mut columns = Columns::assign(story, options);
        let members = columns.all.iter_mut().map(|it| std::mem::take(&mut it.members)).collect();
        let mut order = Order { members, fixed: vec![0; columns.all.len()] };
        columns.follow_wishes(story, options, &mut order);
        order.shorten(&columns.traffic(story));
        for (members, fixed) in order.members.iter_mut().zip(&order.fixed) {
            columns.put_namesakes_in_order(story, &mut members[*fixed..]);
        }
        columns.all.iter_mut().zip(order.members).for_each(|(it, members)| it.members = members);
        columns
    }

    pub(super) fn x(&self, lane: usize) -> i32 {
        self.all[self.of_lane[lane]].x
    }

    /// Whether the lane's head leaves it open who is meant.
    pub(super) fn is_shared(&self, lane: usize) -> bool {
        self.all[self.of_lane[lane]].actors > 1
    }

    fn assign(story: &Story, options: &Options) -> Columns {
        let (has_members, has_line) = parts_needed(story);
        let lined = story.lanes.iter().zip(&has_line).filter(|(_, has)| **has);
        let lines: usize = lined.map(|(lane, _)| 1 + lane.stands_for).sum();
        let groups = options.group.unwrap_or(lines > MOST_UNGROUPED);
        let expanded = expanded(story, options);
        let mut columns = Columns { all: vec![Column::default()], of_lane: Vec::new() };
        let (mut found, mut bands) = (HashMap::default(), Vec::new());
        for (index, lane) in story.lanes.iter().enumerate() {
            let tenant = if groups && !expanded[index] {
                Tenant::Kind(lane.kind)
            } else {
                Tenant::Lane(index)
            };
            let mut join = |band: usize, is_band: bool| {
                let all = &mut columns.all;
                let column = *found.entry((band, tenant, is_band)).or_insert(all.len());
                if column == all.len() {
                    all.push(Column::default());
                    all[band].members.push(column);
                }
                all[column].lanes.push(index);
                all[column].actors += 1 + lane.stands_for;
                column
            };
            let outer = lane.parent.map_or(0, |parent| bands[parent]);
            let band = if has_members[index] && index > 0 { join(outer, true) } else { outer };
            let column = if has_line[index] { join(band, false) } else { band };
            bands.push(band);
            columns.of_lane.push(column);
        }
        columns.all[0].lanes.extend((!story.lanes.is_empty()).then_some(0));
        columns
    }

    /// Puts the columns that `--order` names first in their bands, and the bands likewise.
    fn follow_wishes(&self, story: &Story, options: &Options, order: &mut Order) {
        let mut ranks = vec![usize::MAX; self.all.len()];
        for (rank, actor) in options.order.iter().enumerate().rev() {
            let Ok(named) = story.lanes_named(actor, "") else { continue };
            let columns = self.all.iter().zip(&mut ranks);
            columns
                .filter(|(it, _)| it.lanes.iter().any(|lane| named[*lane]))
                .for_each(|(_, own)| *own = rank);
        }
        for band in (0..self.all.len()).rev() {
            let members = &mut order.members[band];
            members.sort_by_key(|member| ranks[*member]);
            order.fixed[band] =
                members.iter().filter(|member| ranks[**member] < usize::MAX).count();
            ranks[band] =
                members.first().map_or(usize::MAX, |first| ranks[*first]).min(ranks[band]);
        }
    }

    /// An actor that is started again stands to the right of the one that it replaces.
    fn put_namesakes_in_order(&self, story: &Story, members: &mut [usize]) {
        let mut places = HashMap::<&str, Vec<usize>>::default();
        for (place, member) in members.iter().enumerate() {
            places.entry(self.all[*member].label(story)).or_default().push(place);
        }
        for places in places.values() {
            let mut namesakes: Vec<usize> = places.iter().map(|place| members[*place]).collect();
            namesakes.sort_unstable();
            places.iter().zip(namesakes).for_each(|(place, member)| members[*place] = member);
        }
    }

    fn traffic(&self, story: &Story) -> BTreeMap<[usize; 2], i64> {
        let mut traffic = HashMap::<[usize; 2], i64>::default();
        for moment in
            story.moments.iter().filter(|it| matches!(it.what, What::Event(_) | What::Birth))
        {
            for link in &moment.links {
                let [a, b] = [link.lane, moment.lane].map(|lane| self.of_lane[lane]);
                *traffic.entry([a.min(b), a.max(b)]).or_default() += 1;
            }
        }
        traffic.into_iter().collect()
    }
}

/// For each lane, whether it needs a band, and whether a lifeline. A dataspace that only holds
/// its members needs none.
fn parts_needed(story: &Story) -> (Vec<bool>, Vec<bool>) {
    let mut has_members = vec![false; story.lanes.len()];
    story.lanes.iter().filter_map(|lane| lane.parent).for_each(|parent| has_members[parent] = true);
    let mut has_line: Vec<bool> = has_members.iter().map(|has| !has).collect();
    for moment in story.moments.iter().filter(|it| it.what.is_box()) {
        has_line[moment.lane] |= !matches!(moment.what, What::Birth | What::Gap(_));
        if let What::Event(_) = moment.what {
            moment.links.iter().for_each(|link| has_line[link.lane] = true);
        }
    }
    (has_members, has_line)
}

/// To expand a dataspace is to expand its members too.
fn expanded(story: &Story, options: &Options) -> Vec<bool> {
    let mut expanded = vec![false; story.lanes.len()];
    for named in options.expand.iter().filter_map(|actor| story.lanes_named(actor, "").ok()) {
        expanded.iter_mut().zip(named).for_each(|(own, named)| *own |= named);
    }
    for (index, lane) in story.lanes.iter().enumerate() {
        expanded[index] |= lane.parent.is_some_and(|parent| expanded[parent]);
    }
    expanded
}

/// Whether the story is of imported work.
pub(super) fn has_spans(story: &Story) -> bool {
    story.moments.iter().any(|moment| matches!(moment.what, What::Work(_)))
}
