use syndicate_runtime::prelude::*;

struct Connection;

#[derive(Record)]
struct Opened(Connection);

fn main() {}
