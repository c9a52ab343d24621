use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Reply(u16, Vec<i64>);

fn main() {
    let _ = pat!(Reply(400..500, _));
    let _ = pat!(Reply(code, _) if code > 3);
    let _ = pat!(Reply(_, [first, ..]));
    let _ = pat!(Reply(code, []) | Reply(200, _));
}
