//! Validates documents on a second thread while they are being written.
//!
//! Invariant: a document's end is held back until it has passed, and all of a small one is.

use std::io::{self, Cursor, Read, Write};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::Scope;

use crate::error::{Error, Result};
use crate::schema::Schema;
use crate::validate::{self, Validator};
use crate::xml::{self, Limits, Reader, Token};

/// How much of a document may wait for the verdict.
const MOST_HELD: usize = 1 << 20;

/// How many pieces the writer may be ahead.
const BACKLOG: usize = 4;

/// Why a document did not pass.
pub(super) struct Fault {
    pub error: Error,
    /// The element at fault, counting start tags from 1; 0 before the root.
    pub element: u64,
}

pub(super) struct Checker {
    /// An empty piece ends a document.
    pieces: SyncSender<Vec<u8>>,
    verdicts: Receiver<Option<Fault>>,
}

impl Checker {
    /// Without `validates`, documents need only be well-formed.
    pub(super) fn start<'s>(scope: &'s Scope<'s, '_>, schema: &'s Schema, validates: bool) -> Checker {
        let (pieces, incoming) = mpsc::sync_channel::<Vec<u8>>(BACKLOG);
        let (outgoing, verdicts) = mpsc::channel();
        scope.spawn(move || {
            let mut validator = validates.then(|| Validator::new(schema, validate::Options::default()));
            while let Ok(first) = incoming.recv() {
                let mut feed = Feed { pieces: &incoming, piece: Cursor::new(first) };
                outgoing.send(judge(&mut feed, schema, validator.as_mut())).ok();
                io::copy(&mut feed, &mut io::sink()).ok();
            }
        });
        Checker { pieces, verdicts }
    }

    /// Lets one document through to `out`, or says why not.
    pub(super) fn pass(
        &self,
        out: &mut dyn Write,
        write: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<Option<Fault>> {
        let mut gate = Gate { checker: self, out, held: Vec::new(), latest: 0, fault: None };
        let written = write(&mut gate);
        self.pieces.send(Vec::new()).ok();
        if gate.fault.is_some() {
            return Ok(gate.fault);
        }
        let verdict = self.verdicts.recv().map_err(|_| Error::database("validation has stopped"))?;
        written?;
        if verdict.is_none() {
            let rest = gate.out.write_all(&gate.held);
            rest.map_err(|cause| Error::database(format!("cannot write the document: {cause}")))?;
        }
        Ok(verdict)
    }
}

struct Gate<'a> {
    checker: &'a Checker,
    out: &'a mut dyn Write,
    held: Vec<u8>,
    /// The length of the latest piece, which may have the root's end tag.
    latest: usize,
    /// A verdict that came before the end.
    fault: Option<Fault>,
}

impl Write for Gate<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.fault = self.fault.take().or_else(|| self.checker.verdicts.try_recv().ok().flatten());
        if self.fault.is_some() {
            return Err(io::ErrorKind::InvalidData.into());
        }
        if bytes.is_empty() {
            return Ok(0);
        }
        self.checker.pieces.send(bytes.to_vec()).map_err(io::Error::other)?;
        if self.held.len() > MOST_HELD {
            let released = self.held.len() - self.latest;
            self.out.write_all(&self.held[..released])?;
            self.held.drain(..released);
        }
        self.held.extend_from_slice(bytes);
        self.latest = bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// One document's pieces, as a stream.
struct Feed<'a> {
    pieces: &'a Receiver<Vec<u8>>,
    piece: Cursor<Vec<u8>>,
}

impl Read for Feed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.piece.get_ref().len() as u64;
        if length > 0 && self.piece.position() == length {
            self.piece = Cursor::new(self.pieces.recv().unwrap_or_default());
        }
        self.piece.read(buffer)
    }
}

fn judge(feed: &mut Feed<'_>, schema: &Schema, mut validator: Option<&mut Validator<'_>>) -> Option<Fault> {
    let options = xml::Options { dtd: schema.dtd.clone(), limits: Limits::NONE, ..xml::Options::default() };
    let mut reader = Reader::new(feed, options);
    validator.iter_mut().for_each(|validator| validator.reset());
    let (mut started, mut open) = (0, Vec::new());
    loop {
        let outcome = reader.next().and_then(|token| {
            if token == Token::Start {
                started += 1;
                open.push(started);
            }
            validator.iter_mut().try_for_each(|validator| validator.accept(token, &reader))?;
            Ok(token)
        });
        match outcome {
            Ok(Token::Eof) => return None,
            Ok(Token::End) => drop(open.pop()),
            Ok(_) => {}
            Err(error) => return Some(Fault { error, element: open.last().copied().unwrap_or(started.min(1)) }),
        }
    }
}
