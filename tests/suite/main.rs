//! Black-box tests of the `xmap` command and library, on real databases.
//!
//! They share one binary because linking is slow. Add a module per topic.

mod cases;
mod describe;
mod edits;
mod generate;
mod harness;
mod postgresql;
mod round_trip;
