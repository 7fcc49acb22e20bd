//! Tables, SQL types and rows as plain values. Knows no XML and no particular database.

mod canonical;
mod object;
mod rows;
mod sql_type;
mod table;

pub(crate) use object::*;
pub(crate) use rows::{Rows, Value};
pub(crate) use sql_type::{SqlType, Storage};
pub(crate) use table::*;
