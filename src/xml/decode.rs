//! Bytes to text.

use crate::error::Result;

/// Decodes a whole XML file or DTD as its byte-order mark and declaration say. The error has no file name.
pub(crate) fn decode_xml(_bytes: &[u8]) -> Result<String> {
    todo!()
}

/// Decodes a whole file that has no declaration, such as a sidecar. The error has no file name.
pub(crate) fn decode_text(_bytes: &[u8]) -> Result<String> {
    todo!()
}
