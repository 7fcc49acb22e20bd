//! The documents that a command was given, each with a name and a way to read it.
//!
//! Invariant: finding inputs never fails. What cannot be read is an input too, which fails in its
//! turn, so that every run accounts for all that it was given.

mod archive;
mod content;
mod find;

use std::fs::File;
use std::io::{self, Read};
use std::mem;
use std::path::PathBuf;
use std::sync::Mutex;

use archive::Archive;
pub(crate) use content::{Content, Fingerprint};
pub(crate) use find::find_inputs;

use super::Control;
use crate::error::{Error, Result};

pub(crate) struct Input<'a> {
    pub name: String,
    /// The bytes to read, which a pipe does not tell.
    pub size: Option<u64>,
    /// Its path, where the document has another name.
    file: Option<String>,
    source: Source<'a>,
}

enum Source<'a> {
    File(PathBuf),
    Entry(Archive, usize),
    Stream(Stream<'a>),
    /// Lies in a folder or an archive beside the documents.
    NotXml,
    Unreadable(Error),
}

/// A reader behind a lock, as a closure, so that an input's lifetime can be shortened.
struct Stream<'a>(Box<ReadShared<'a>>);

type ReadShared<'a> = dyn Fn(&mut [u8]) -> io::Result<usize> + Send + Sync + 'a;

impl Read for &Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0(buffer)
    }
}

impl<'a> Input<'a> {
    fn new(name: String, size: Option<u64>, source: Source<'a>) -> Self {
        Input { name, size, file: None, source }
    }

    pub(crate) fn stream(name: impl Into<String>, stream: impl Read + Send + 'a) -> Self {
        let stream = Mutex::new(stream);
        let stream = Stream(Box::new(move |buffer| super::lock(&stream).read(buffer)));
        Input::new(name.into(), None, Source::Stream(stream))
    }

    fn without_content(name: String, source: Source<'a>) -> Self {
        Input::new(name, Some(0), source)
    }

    fn unreadable(name: String, error: &io::Error) -> Self {
        let source = Source::Unreadable(cannot_read(error).in_file(&name));
        Input::without_content(name, source)
    }

    /// Gives the document a name other than its path.
    pub(crate) fn rename(&mut self, name: &str) {
        self.file.get_or_insert(mem::replace(&mut self.name, name.to_owned()));
    }

    /// What messages call it. Standard input goes by its document's name.
    pub(crate) fn file(&self) -> &str {
        self.file.as_deref().filter(|file| *file != "-").unwrap_or(&self.name)
    }

    pub(crate) fn is_document(&self) -> bool {
        !matches!(self.source, Source::NotXml)
    }

    pub(crate) fn can_be_read_twice(&self) -> bool {
        self.size.is_some()
    }

    /// Hands the content to `use_it`. Every error names this input.
    pub(crate) fn read<T>(&self, control: &Control, use_it: impl FnOnce(&mut Content) -> Result<T>) -> Result<T> {
        let with = |raw: &mut dyn Read| Content::with(raw, control, use_it);
        let result = match &self.source {
            Source::File(path) => File::open(path).map_err(|error| cannot_read(&error)).and_then(|mut f| with(&mut f)),
            Source::Entry(archive, index) => archive.read(*index, with),
            Source::Stream(stream) => with(&mut &*stream),
            Source::NotXml => Err(Error::document("this is not an XML document")),
            Source::Unreadable(error) => Err(error.clone()),
        };
        result.map_err(|error| error.in_file(self.file()))
    }
}

/// Damaged compression is the document's fault; anything else is trouble with the file.
fn cannot_read(error: &io::Error) -> Error {
    use io::ErrorKind::{InvalidData, InvalidInput, NotFound, UnexpectedEof};
    match error.kind() {
        InvalidData | InvalidInput | UnexpectedEof => {
            Error::document(format!("the file is damaged or cut off: {error}"))
        }
        NotFound => Error::database("there is no such file or folder"),
        _ => Error::database(format!("cannot read the file: {error}")),
    }
}
