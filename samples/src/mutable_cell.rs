//! Three increments of a cell, and why a read must flush first (thesis examples 8.6 to 8.9).

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Cell(Id, i64);

#[derive(Record)]
struct CreateCell(Id, i64);

#[derive(Record)]
struct UpdateCell(Id, i64);

#[derive(Record)]
struct DeleteCell(Id);

fn cell(t: &mut Turn, id: Id, initial: i64) {
    let value = t.field(initial);
    t.assert_with(move || Cell(id, value.get()));
    t.on_message(pat!(UpdateCell(^id, new)), move |_, new| value.set(new));
    t.stop_when_message(pat!(DeleteCell(^id)), |_, ()| {});
}

fn monitor(t: &mut Turn, id: Id) {
    t.on_asserted(pat!(Cell(^id, value)), move |_, value| {
        println!("Cell {id} updated to: {value}");
    });
    t.on_retracted(pat!(Cell(^id, _)), move |_, ()| println!("Cell {id} deleted"));
}

pub(crate) fn main(t: &mut Turn, flush: bool) {
    t.spawn("cell-factory", |t| {
        t.on_message(pat!(CreateCell(id, initial)), |t, (id, initial)| {
            t.spawn(("cell", id), move |t| cell(t, id, initial));
        });
    });
    t.spawn("main-actor", move |t| {
        let id = t.fresh_id();
        t.send(CreateCell(id, 123));
        t.spawn(("cell-monitor", id), move |t| monitor(t, id));
        t.script(async move |s| {
            for _ in 0..3 {
                if flush {
                    s.flush().await;
                }
                let value = s.until_asserted(pat!(Cell(^id, value))).await;
                s.send(UpdateCell(id, value + 1));
            }
            s.send(DeleteCell(id));
        });
    });
}
