use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Present {
    name: String,
}

fn main() {
    let _ = pat!(Present { nmae: "ann", .. });
}
