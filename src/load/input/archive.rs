//! Reads the entries of a zip file in place. Nothing is unpacked to disk.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use zip::ZipArchive;
use zip::result::ZipError;

use super::cannot_read;
use crate::error::{Error, Result};

/// A zip file's directory. Clones share it, and hold the file open only while they read.
#[derive(Clone)]
pub(super) struct Archive(ZipArchive<LazyFile>);

pub(super) struct Entry {
    pub name: String,
    pub size: u64,
    pub index: usize,
}

impl Archive {
    pub(super) fn open(path: &Path) -> Result<Archive> {
        let archive = ZipArchive::new(LazyFile { path: path.into(), file: None }).map_err(refusal)?;
        if archive.has_duplicate_names() {
            let error = Error::document("the archive holds several files of one name");
            return Err(error.with_help("unpack it, and give each file a name of its own"));
        }
        Ok(Archive(archive))
    }

    /// The files in it, by name.
    pub(super) fn entries(&self) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for index in 0..self.0.len() {
            let entry = self.0.by_index_data(index).map_err(refusal)?;
            if entry.is_file() {
                entries.push(Entry { name: entry.name().map_err(refusal)?.into_owned(), size: entry.size(), index });
            }
        }
        entries.sort_by(|left, right| left.name.cmp(&right.name));
        Ok(entries)
    }

    pub(super) fn read<T>(&self, index: usize, use_it: impl FnOnce(&mut dyn Read) -> Result<T>) -> Result<T> {
        use_it(&mut self.0.clone().by_index(index).map_err(refusal)?)
    }
}

fn refusal(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => cannot_read(&error),
        other => Error::document(format!("cannot read the zip file: {other}")),
    }
}

/// A file that is opened at its first use, and again by each clone.
struct LazyFile {
    path: Arc<Path>,
    file: Option<BufReader<File>>,
}

impl LazyFile {
    fn file(&mut self) -> io::Result<&mut BufReader<File>> {
        match &mut self.file {
            Some(file) => Ok(file),
            closed => Ok(closed.insert(BufReader::new(File::open(&self.path)?))),
        }
    }
}

impl Clone for LazyFile {
    fn clone(&self) -> Self {
        LazyFile { path: self.path.clone(), file: None }
    }
}

impl Read for LazyFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file()?.read(buffer)
    }
}

impl Seek for LazyFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file()?.seek(to)
    }
}
