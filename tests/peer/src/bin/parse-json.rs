//! `parse-json FILE`: the least that any importer of JSON could do.

use std::error::Error;
use std::{env, fs, mem};

fn main() -> Result<(), Box<dyn Error>> {
    let text = fs::read_to_string(env::args().nth(1).ok_or("name a file")?)?;
    let value: serde_json::Value = serde_json::from_str(&text)?;
    // Freeing it is no part of parsing it.
    mem::forget(std::hint::black_box(value));
    Ok(())
}
