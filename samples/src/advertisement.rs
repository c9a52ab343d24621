//! A cell that exists while somebody says that they may use it (thesis protocol 8.25, example 8.27).

use std::time::Duration;

use syndicate_runtime::prelude::*;

/// Its claim may be asserted or sent at some later time.
#[derive(Record)]
struct Advertise(Value);

#[derive(Record)]
#[record(shared)]
struct Cell(String, Value);

#[derive(Record)]
#[record(shared)]
struct UpdateCell(String, Value);

#[derive(Record)]
struct CellDemanded(String);

fn cell(t: &mut Turn, name: String) {
    println!("{name} is created");
    let (value, name) = (t.field(None), t.field(name));
    t.assert_when(
        move || value.get().is_some(),
        move || Cell(name.get(), value.get().unwrap_or_default()),
    );
    t.on_message(pat!(UpdateCell(^name, new)), move |_, new| value.set(Some(new)));
    t.on_stop(move |_| println!("{} is deleted", name.get()));
}

fn factory(t: &mut Turn) {
    let demand = |t: &mut Turn, name| t.assert(CellDemanded(name));
    t.during(pat!(Advertise(UpdateCell(name, _))), demand);
    t.during(pat!(Advertise(Observe(Cell(name, _)))), demand);
    t.during_spawn(pat!(CellDemanded(name)), cell);
}

/// Writes once, as soon as the cell listens, and goes.
fn writer(t: &mut Turn) {
    t.assert(Advertise(UpdateCell("stock".into(), Value::WILDCARD).to_value()));
    t.stop_when_asserted(pat!(Observe(UpdateCell("stock", _))), |t, ()| {
        t.send(UpdateCell("stock".into(), 7.to_value()));
        println!("the writer goes");
    });
}

/// Reads only when the writer has long gone. Its advertisement has kept the cell.
fn reader(t: &mut Turn) {
    t.assert(Advertise(Observe(Cell("stock".into(), Value::WILDCARD)).to_value()));
    t.after(Duration::from_millis(20), |t| {
        t.stop_when_asserted(pat!(Cell("stock", value)), |_, value| {
            println!("the reader sees {value}")
        });
    });
}

pub(crate) fn main(t: &mut Turn) {
    t.spawn("cell-factory", factory);
    t.spawn("reader", reader);
    t.spawn("writer", writer);
}
