//! Documents built from rows, and schemas built from tables.

mod rows;
