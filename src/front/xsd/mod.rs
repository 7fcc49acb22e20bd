//! Reads XML Schema 1.0.

use super::files::Files;
use crate::error::Result;
use crate::schema::Schema;

pub(super) fn read(_files: &mut Files) -> Result<Schema> {
    todo!()
}
