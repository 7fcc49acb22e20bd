//! `xmap export`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::folder::{self, Folder};
use super::output::{Output, cannot_write, counted, error_json};
use super::{Context, Status};
use crate::api::Snapshot;
use crate::catalog::Document;
use crate::error::{ErrorKind, Result};

const EXAMPLES: &str = "\
Examples:
  xmap export orders/1.xml
  xmap export 17 -o order.xml
  xmap export --all -o backup/";

/// Rebuild a stored document from its rows
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Export {
    /// A name or id, as `xmap list` shows it
    #[arg(required_unless_present = "all")]
    document: Option<String>,

    /// Export every document, each to a file under the folder that -o names
    #[arg(long, requires = "output", conflicts_with = "document")]
    all: bool,

    /// With --all, only the documents of this mapping
    #[arg(long, value_name = "NAME", conflicts_with = "document")]
    mapping: Option<String>,

    /// Write to this file or folder, instead of standard output
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

impl Export {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        let out = &mut context.out;
        context.database.read(|snapshot| {
            let Some(name) = &self.document else { return self.export_all(snapshot, out) };
            let document = snapshot.find(name)?;
            match &self.output {
                Some(path) => export_to(snapshot, &document, path, out)?,
                None if out.json => export_as_json(snapshot, &document, out)?,
                None => snapshot.export(&document, out)?,
            }
            Ok(Status::Done)
        })
    }

    /// A document that SQL has broken does not hold up the others.
    fn export_all(&self, snapshot: &mut Snapshot, out: &mut Output) -> Result<Status> {
        let mappings = snapshot.mappings(self.mapping.as_deref())?;
        let path = self.output.as_deref().unwrap_or(Path::new("."));
        let mut folder = Folder::create(path)?;
        let (mut count, mut status) = (0, Status::Done);
        snapshot.each_document(|snapshot, document| {
            if mappings.iter().any(|entry| entry.id == document.mapping) {
                match export_file(snapshot, &document, &folder.file_for(&document)?, out) {
                    Ok(()) => count += 1,
                    Err(error) if error.kind() == ErrorKind::Document => {
                        out.error(&error);
                        let error = error_json(&error);
                        out.record(&json!({ "document": document.name, "id": document.id, "error": error }));
                        status = Status::Refused;
                    }
                    Err(error) => return Err(error),
                }
            }
            Ok(())
        })?;
        out.say(format_args!("exported {} to {}", counted(count, "document"), path.display()));
        Ok(status)
    }
}

fn export_to(snapshot: &mut Snapshot, document: &Document, path: &Path, out: &mut Output) -> Result<()> {
    if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
        return export_file(snapshot, document, &Folder::create(path)?.file_for(document)?, out);
    }
    // A device, a pipe or a link that the user names is written to, not replaced.
    if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        let mut file = std::fs::File::create(path).map_err(|error| folder::cannot_write(path, &error))?;
        return snapshot.export(document, &mut file);
    }
    export_file(snapshot, document, path, out)
}

fn export_file(snapshot: &mut Snapshot, document: &Document, path: &Path, out: &mut Output) -> Result<()> {
    folder::write_whole(path, |file| snapshot.export(document, file))?;
    out.record(&json!({ "document": document.name, "id": document.id, "file": path.to_string_lossy() }));
    Ok(())
}

/// One line, streamed like any export.
fn export_as_json(snapshot: &mut Snapshot, document: &Document, out: &mut Output) -> Result<()> {
    write!(out, "{{\"document\":{},\"id\":{},\"xml\":\"", json!(document.name), document.id).map_err(cannot_write)?;
    let exported = snapshot.export(document, &mut JsonString(&mut *out));
    // An error gets a line of its own, after one that is still JSON.
    out.line("\"}").and(exported)
}

/// Escapes UTF-8 for the inside of a JSON string.
pub(super) struct JsonString<W>(pub W);

impl<W: Write> Write for JsonString<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_special = |byte: &u8| matches!(byte, b'"' | b'\\' | ..0x20);
        for piece in bytes.split_inclusive(is_special) {
            let special = piece.last().filter(|byte| is_special(byte));
            self.0.write_all(&piece[..piece.len() - usize::from(special.is_some())])?;
            match special {
                Some(b'\n') => self.0.write_all(b"\\n")?,
                Some(&quote @ (b'"' | b'\\')) => self.0.write_all(&[b'\\', quote])?,
                Some(control) => write!(self.0, "\\u{control:04x}")?,
                None => {}
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
