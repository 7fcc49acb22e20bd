//! Holds exported documents between the old tables and the new, in a file that has no name.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

pub(super) type Hash = [u8; 32];

/// One document in a spool.
#[derive(Clone, Debug)]
pub(super) struct Text {
    bytes: Range<u64>,
    pub hash: Hash,
}

pub(super) struct Spool {
    file: File,
    /// What follows is overwritten by the next document.
    kept: u64,
}

impl Spool {
    pub(super) fn new() -> Result<Spool> {
        Ok(Spool { file: tempfile::tempfile().map_err(trouble)?, kept: 0 })
    }

    /// Takes a document, which lasts until the next unless it is kept.
    pub(super) fn write(&mut self, export: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Text> {
        self.file.seek(SeekFrom::Start(self.kept)).map_err(trouble)?;
        let hash = hash_into(&self.file, export)?;
        Ok(Text { bytes: self.kept..self.file.stream_position().map_err(trouble)?, hash })
    }

    pub(super) fn keep(&mut self, text: &Text) {
        self.kept = text.bytes.end;
    }

    pub(super) fn read(&mut self, text: &Text) -> Result<impl Read + use<'_>> {
        self.file.seek(SeekFrom::Start(text.bytes.start)).map_err(trouble)?;
        Ok((&self.file).take(text.bytes.end - text.bytes.start))
    }
}

/// The hash of what `export` writes.
pub(super) fn hash_of(export: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Hash> {
    hash_into(io::sink(), export)
}

fn hash_into(out: impl Write, export: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Hash> {
    let mut hashing = Hashing { out, hasher: Sha256::new() };
    export(&mut hashing)?;
    Ok(hashing.hasher.finalize().into())
}

struct Hashing<W> {
    out: W,
    hasher: Sha256,
}

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).inspect(|&count| self.hasher.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

fn trouble(error: io::Error) -> Error {
    Error::database(format!("cannot use a temporary file: {error}"))
        .with_help("set TMPDIR to a folder with room for the documents that are stored again")
}
