use syndicate_runtime::prelude::*;

#[derive(Record)]
#[record(secret)]
enum Login {
    Password(String),
}

fn main() {}
