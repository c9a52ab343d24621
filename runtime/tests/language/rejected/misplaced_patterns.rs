use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Reply(u16, [u8; 2]);

fn main() {
    let _ = pat!(Reply(None, _));
    let _ = pat!(Reply(Some(code), _));
    let _ = pat!(Reply(_, [1, _]));
}
