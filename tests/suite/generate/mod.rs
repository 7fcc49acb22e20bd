//! Seeded generators of schemas, mappings and valid documents, for property tests.

mod change;
mod document;
mod schema;
mod sidecar;
mod values;

pub use change::change;
pub use document::document;
pub use schema::Schema;
pub use sidecar::sidecar;

const NAMESPACE: &str = "urn:example:generated";

fn pick<'a, T>(rng: &mut fastrand::Rng, choices: &'a [T]) -> &'a T {
    &choices[rng.usize(..choices.len())]
}

fn chance(rng: &mut fastrand::Rng, percent: u32) -> bool {
    rng.u32(..100) < percent
}
