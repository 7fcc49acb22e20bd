//! Documents built from rows, and schemas built from tables.

mod from_db;
mod rows;
