//! The bytes of one document: decompressed, and hashed as they pass.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::MultiGzDecoder;
use sha2::{Digest, Sha256};

use super::cannot_read;
use crate::error::{Error, Result};
use crate::load::Control;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The most that is kept for reading twice.
const MAX_PEEK: usize = 64 << 20;

/// Tells whether two inputs have the same content, however each is compressed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fingerprint {
    /// SHA-256, in hexadecimal.
    pub hash: String,
    pub size: u64,
}

pub(crate) struct Content<'a> {
    source: &'a mut dyn Read,
    control: &'a Control,
    hasher: Option<Sha256>,
    size: u64,
    /// What `peek` has read, and how much of it has been handed out since.
    head: Vec<u8>,
    replayed: usize,
    peeking: bool,
    /// The true cause, whatever the XML reader makes of a failed read.
    failure: Option<Error>,
}

impl Content<'_> {
    pub(super) fn with<T>(
        raw: &mut dyn Read,
        control: &Control,
        use_it: impl FnOnce(&mut Content) -> Result<T>,
    ) -> Result<T> {
        let mut raw = BufReader::new(Counted { raw, control });
        // No XML starts with even the first of these bytes, which is all that a pipe may have yet.
        let start = raw.fill_buf().map_err(|error| cannot_read(&error))?;
        let source: &mut dyn Read = match start {
            [first] if *first == GZIP_MAGIC[0] => &mut MultiGzDecoder::new(raw),
            _ if start.starts_with(&GZIP_MAGIC) => &mut MultiGzDecoder::new(raw),
            _ => &mut raw,
        };
        let mut content = Content {
            source,
            control,
            hasher: None,
            size: 0,
            head: Vec::new(),
            replayed: 0,
            peeking: false,
            failure: None,
        };
        let result = use_it(&mut content);
        content.failure.map_or(result, Err)
    }

    /// Lets `look` read the start, which is then read again.
    pub(crate) fn peek<T>(&mut self, look: impl FnOnce(&mut Self) -> T) -> T {
        self.peeking = true;
        let seen = look(self);
        (self.peeking, self.replayed) = (false, 0);
        seen
    }

    /// Lets `use_it` read, and takes the fingerprint of the whole content in the same pass.
    pub(crate) fn hashed<T>(&mut self, use_it: impl FnOnce(&mut Self) -> Result<T>) -> Result<(T, Fingerprint)> {
        self.hasher = Some(Sha256::new_with_prefix(&self.head));
        let result = use_it(self)?;
        io::copy(self, &mut io::sink()).map_err(|error| cannot_read(&error))?;
        let digest = self.hasher.take().unwrap_or_default().finalize();
        let digits = digest.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        let hash = digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect();
        Ok((result, Fingerprint { hash, size: self.size }))
    }

    fn read_more(&mut self, buffer: &mut [u8]) -> Result<usize> {
        self.control.check()?;
        let count = loop {
            match self.source.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                other => break other.map_err(|error| cannot_read(&error))?,
            }
        };
        self.size += count as u64;
        if let Some(hasher) = &mut self.hasher {
            hasher.update(&buffer[..count]);
        }
        if self.peeking {
            self.head.extend_from_slice(&buffer[..count]);
            self.replayed = self.head.len();
            if self.head.len() > MAX_PEEK {
                let error = Error::document(format!("found no root element in the first {} MB", MAX_PEEK >> 20));
                return Err(error.with_help("name the mapping with --mapping"));
            }
        }
        Ok(count)
    }
}

impl Read for Content<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.replayed < self.head.len() {
            let count = (&self.head[self.replayed..]).read(buffer)?;
            self.replayed += count;
            return Ok(count);
        }
        self.read_more(buffer).map_err(|error| io::Error::other(self.failure.get_or_insert(error).clone()))
    }
}

/// Counts bytes before decompression, since those are what the total is known of.
struct Counted<'a> {
    raw: &'a mut dyn Read,
    control: &'a Control,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.raw.read(buffer)?;
        self.control.advance(count as u64);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peek_changes_neither_the_bytes_nor_the_hash() {
        let (text, fingerprint) = Content::with(&mut &b"abc"[..], &Control::default(), |content| {
            for length in [1, 2] {
                content.peek(|start| start.read_exact(&mut [0; 2][..length])).unwrap();
            }
            content.hashed(|content| Ok(io::read_to_string(content).unwrap()))
        })
        .unwrap();
        assert_eq!(text, "abc");
        assert_eq!(fingerprint.size, 3);
        assert_eq!(fingerprint.hash, "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
    }
}
