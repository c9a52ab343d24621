//! The diagram of a selection, or of as much of it as fits.

use std::ops::ControlFlow::{Break, Continue};

use syndicate_msd_render::view::{ViewArguments, read_map};
use syndicate_msd_render::{Diagram, MAX_BOXES};
use syndicate_runtime::trace::Step;
use syndicate_tracer::story::{Detail, Teller};
use syndicate_tracer::{Error, Point, Selected, Selection, Store};

/// Of a selection that is too long, this many boxes are drawn. They also come first, as a glimpse.
const FIRST_BOXES: usize = 3000;

/// All that a diagram depends on, but for the trace.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Order {
    pub(crate) selection: Selection,
    pub(crate) view: ViewArguments,
    pub(crate) detail: Detail,
    pub(crate) full: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Drawn {
    pub(crate) diagram: Diagram,
    pub(crate) order: Order,
    /// Its last step, if the selection goes on beyond that.
    pub(crate) cut_at: Option<Step>,
}

impl Drawn {
    /// An order for no more than was drawn.
    pub(crate) fn as_ordered(&self) -> Order {
        let mut order = self.order.clone();
        order.selection.to = self.cut_at.map(Point::Step).or(order.selection.to);
        order
    }
}

/// Without `may_be_whole`, it does not try to get past the first boxes.
pub(crate) fn draw(
    store: Store,
    order: Order,
    may_be_whole: bool,
    show: &dyn Fn(Drawn),
) -> Result<Drawn, Error> {
    let options = order.view.options(order.detail, order.full);
    let mut selected = Selected::of(store, &order.selection)?;
    if order.view.map {
        let diagram = Diagram::of_graph(&read_map(&mut selected)?, &options);
        return Ok(Drawn { diagram, order, cut_at: None });
    }
    // Exchanges that are interleaved fold only at the end.
    let whole = if order.detail.fold { 4 * MAX_BOXES } else { MAX_BOXES };
    let most = if may_be_whole { whole } else { FIRST_BOXES };
    let (mut teller, mut start) = (Teller::new(order.detail), None);
    selected.for_each(|record, verdict, selected| {
        teller.observe(record, verdict, selected);
        if start.is_none() && teller.boxes() > FIRST_BOXES {
            let diagram = Diagram::new(&teller.clone().finish(false), &options);
            show(
                start
                    .insert(Drawn { diagram, order: order.clone(), cut_at: Some(record.step) })
                    .clone(),
            );
        }
        if teller.boxes() > most { Break(()) } else { Continue(()) }
    })?;
    if let Some(start) = start.filter(|_| teller.boxes() > most) {
        return Ok(start);
    }
    if teller.boxes() == 0 && order.selection != Selection::default() {
        return Err(Error::NothingSelected);
    }
    let is_to_the_end = order.selection.to.is_none() && order.selection.why.is_none();
    let story = teller.finish(is_to_the_end);
    Ok(Drawn { diagram: Diagram::new(&story, &options), order, cut_at: None })
}
