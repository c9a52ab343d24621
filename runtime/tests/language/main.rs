//! The facet language against the thesis's account of it (5.3, 5.6, 6.4 to 6.6, 7.3).
#![cfg(test)]

mod crashes;
mod facets;
mod fields;
mod outside;
mod patterns;
mod scripts;
mod stage;
mod stops;
mod types;
mod wildcards;
