//! Black-box tests of the `xmap` command and library, on real databases.
//!
//! They share one binary because linking is slow. Add a module per topic.

mod arrays;
mod cases;
mod commands;
mod describe;
mod edge;
mod edits;
mod evolution;
mod faults;
mod fixtures;
mod generate;
mod harness;
mod infer;
mod loading;
mod manual;
mod mappings;
mod object;
mod orders;
mod parquet;
mod postgresql;
mod publish;
mod query;
mod round_trip;
mod snapshots;
mod tables;
mod vendors;
