//! Black-box tests of the `xmap` command and library, on real databases.
//!
//! They share one binary because linking is slow. Add a module per topic.

mod cases;
mod edits;
mod generate;
mod describe;
mod harness;
mod round_trip;
