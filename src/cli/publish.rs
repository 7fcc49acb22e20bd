//! `xmap publish`

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use rustc_hash::FxHashSet;
use serde_json::json;

use super::export::JsonString;
use super::folder;
use super::output::{Output, cannot_write, counted, error_json};
use super::{Context, Status};
use crate::api::Snapshot;
use crate::catalog::MappingEntry;
use crate::error::{Error, ErrorKind, Result};
use crate::publish::{Outlet, Selection, publish};

const EXAMPLES: &str = "\
Examples:
  xmap publish --where 'vendor_no = 7'       write one vendor's document
  xmap publish -o vendors/                   write a file for each root row
  xmap publish -o all.xml                    write the one document of a wrapper root";

/// Leaves room under the usual 255 bytes of a file's name.
const MAX_STEM_BYTES: usize = 200;

/// Build valid XML from the rows of any mapped tables
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Publish {
    /// Only the outermost rows that pass this SQL condition
    #[arg(long = "where", value_name = "SQL", allow_hyphen_values = true)]
    condition: Option<String>,

    /// The mapping to publish by, where the database has several
    #[arg(long, value_name = "NAME")]
    mapping: Option<String>,

    /// Only documents with this root element
    #[arg(long, value_name = "NAME")]
    root: Option<String>,

    /// Write a file for each document into this folder, or the only document to a file named *.xml
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

/// Runs the publishing, into an outlet.
type Run<'a> = dyn FnMut(&mut Outlet<'_>) -> Result<()> + 'a;

impl Publish {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        let out = &mut context.out;
        let selection = Selection { root: self.root.clone(), condition: self.condition.clone() };
        context.database.read(|snapshot| {
            let entry = self.entry(snapshot)?;
            let run: &mut Run<'_> = &mut |outlet| publish(snapshot.db, &entry, &selection, outlet);
            let is_file = |path: &Path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("xml"));
            match self.output.as_deref().filter(|&path| path != Path::new("-")) {
                Some(path) if is_file(path) && !path.is_dir() => to_file(run, path, out),
                Some(path) => to_folder(run, path, out),
                None => to_standard_output(run, out),
            }
        })
    }

    fn entry(&self, snapshot: &mut Snapshot) -> Result<MappingEntry> {
        let mut entries = snapshot.mappings(self.mapping.as_deref())?;
        let has_root = |entry: &MappingEntry| entry.roots.iter().any(|root| Some(root.local()) == self.root.as_deref());
        if entries.iter().any(has_root) {
            entries.retain(has_root);
        }
        if let [only] = &entries[..] {
            return Ok(only.clone());
        }
        let names: Vec<&str> = entries.iter().map(|entry| entry.name.as_str()).collect();
        let error = Error::usage(format!("the database has several mappings: {}", names.join(", ")));
        Err(error.with_help("choose one with --mapping"))
    }
}

fn to_standard_output(run: &mut Run<'_>, out: &mut Output) -> Result<Status> {
    let mut count = 0;
    run(&mut |name, content| {
        count += 1;
        if !out.json {
            return content(out);
        }
        write!(out, "{{\"document\":{},\"xml\":\"", json!(name.join("-"))).map_err(cannot_write)?;
        let written = content(&mut JsonString(&mut *out));
        out.line("\"}").and(written)
    })?;
    match count {
        0 => out.notice("there are no rows to publish"),
        2.. if !out.json => out.notice(format_args!(
            "wrote {}, one after another; -o FOLDER gives each a file",
            counted(count, "document")
        )),
        _ => {}
    }
    Ok(Status::Done)
}

fn to_file(run: &mut Run<'_>, path: &Path, out: &mut Output) -> Result<Status> {
    let mut document = None;
    folder::write_whole(path, |file| {
        run(&mut |name, content| match document.replace(name.join("-")) {
            None => content(file),
            Some(_) => Err(Error::usage(format!("{} can take one document, but there are more", path.display()))
                .with_help("name a folder with -o, or choose one row with --where")),
        })?;
        if document.is_some() { Ok(()) } else { Err(Error::document("there are no rows to publish")) }
    })?;
    out.record(&json!({ "document": document, "file": path.to_string_lossy() }));
    out.say(format_args!("published 1 document to {}", path.display()));
    Ok(Status::Done)
}

/// Rows that cannot make a valid document do not hold up the others.
fn to_folder(run: &mut Run<'_>, path: &Path, out: &mut Output) -> Result<Status> {
    let mut used = FxHashSet::default();
    let (mut count, mut refused) = (0, 0);
    run(&mut |name, content| {
        if used.is_empty() {
            fs::create_dir_all(path).map_err(|error| folder::cannot_write(path, &error))?;
        }
        let file = path.join(file_name(name, &mut used));
        match folder::write_whole(&file, |file| content(file)) {
            Ok(()) => {
                out.record(&json!({ "document": name.join("-"), "file": file.to_string_lossy() }));
                count += 1;
            }
            Err(error) if error.kind() == ErrorKind::Document => {
                out.error(&error);
                out.record(&json!({ "document": name.join("-"), "error": error_json(&error) }));
                refused += 1;
            }
            Err(error) => return Err(error),
        }
        Ok(())
    })?;
    let but = if refused > 0 { format!("; {refused} could not be made") } else { String::new() };
    out.say(format_args!("published {} to {}{but}", counted(count, "document"), path.display()));
    Ok(if refused > 0 { Status::Refused } else { Status::Done })
}

/// A name that no key can lead out of the folder, and that is new even where case is ignored.
fn file_name(name: &[String], used: &mut FxHashSet<String>) -> String {
    let mut stem = name.join("-").replace(|next: char| !next.is_alphanumeric() && !"-.".contains(next), "_");
    stem.truncate(stem.floor_char_boundary(MAX_STEM_BYTES));
    if !used.insert(stem.to_lowercase()) {
        stem = format!("{stem}~{}", used.len() + 1);
        used.insert(stem.to_lowercase());
    }
    stem + ".xml"
}
