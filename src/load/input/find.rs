//! Turns paths into inputs: a folder into its files, and a zip file into its entries.
//!
//! Invariant: the order depends on the names alone, so a second run meets the same sequence.

use std::io::{self, Read};
use std::path::Path;

use walkdir::{Metadata, WalkDir};

use super::{Archive, Input, Source};
use crate::error::{Error, Result};
use crate::load::Control;

/// Files that start like XML, but lie beside documents without being any.
const COMPANIONS: [&str; 11] = ["xsd", "dtd", "ent", "mod", "xdr", "dad", "sch", "xsl", "xslt", "html", "htm"];

/// The inputs that `paths` stand for; `-` is standard input.
///
/// `database` is never opened: closing any descriptor of a file drops all of this process's locks on it.
pub(crate) fn find_inputs(paths: &[impl AsRef<Path>], database: Option<&Path>) -> Vec<Input<'static>> {
    let mut finder = Finder { inputs: Vec::new(), database };
    for path in paths.iter().map(AsRef::as_ref) {
        if path == Path::new("-") {
            finder.inputs.push(Input::stream("-", io::stdin()));
            continue;
        }
        match walkdir::metadata(path) {
            Ok(metadata) if metadata.is_dir() => finder.add_folder(path),
            Ok(metadata) => finder.add_file(path, &metadata, Asked::ByName),
            Err(error) => finder.inputs.push(Input::unreadable(name_of(path), &error)),
        }
    }
    finder.inputs
}

#[derive(Clone, Copy, PartialEq)]
enum Asked {
    ByName,
    ByFolder,
}

struct Finder<'a> {
    inputs: Vec<Input<'static>>,
    database: Option<&'a Path>,
}

impl Finder<'_> {
    fn add_folder(&mut self, folder: &Path) {
        let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
        for entry in walk.filter_entry(|entry| entry.depth() == 0 || !is_hidden(&entry.file_name().to_string_lossy())) {
            match entry.and_then(|entry| Ok((entry.metadata()?, entry))) {
                Ok((metadata, entry)) if metadata.is_file() => self.add_file(entry.path(), &metadata, Asked::ByFolder),
                Ok(_) => {}
                // The files behind a link to a folder above have been met already.
                Err(error) if error.loop_ancestor().is_some() => {}
                Err(error) => {
                    let name = name_of(error.path().unwrap_or(folder));
                    self.inputs.push(Input::unreadable(name, &error.into()));
                }
            }
        }
    }

    fn add_file(&mut self, path: &Path, metadata: &Metadata, asked: Asked) {
        let name = name_of(path);
        if self.is_database(path) {
            self.inputs.push(Input::without_content(name, Source::NotXml));
        } else if extension(&name) == "zip" {
            if let Err(error) = self.add_archive(path, &name) {
                self.inputs.push(Input::without_content(name.clone(), Source::Unreadable(error)));
            }
        } else {
            let size = metadata.is_file().then_some(metadata.len());
            let input = Input::new(name, size, Source::File(path.to_owned()));
            self.inputs.push(if asked == Asked::ByName { input } else { judged(input) });
        }
    }

    fn add_archive(&mut self, path: &Path, name: &str) -> Result<()> {
        let archive = Archive::open(path)?;
        for entry in archive.entries()? {
            let name = format!("{name}/{}", entry.name);
            if extension(&name) == "zip" {
                let error = Error::document("cannot read a zip file inside another").with_help("unpack the outer one");
                self.inputs.push(Input::without_content(name, Source::Unreadable(error)));
            } else if !entry.name.split('/').any(is_hidden) {
                let source = Source::Entry(archive.clone(), entry.index);
                self.inputs.push(judged(Input::new(name, Some(entry.size), source)));
            }
        }
        Ok(())
    }

    /// Whether this is the database's file, or one that SQLite keeps beside it.
    fn is_database(&self, path: &Path) -> bool {
        let Some(database) = self.database else { return false };
        let (Some(name), Some(own)) = (path.file_name(), database.file_name()) else { return false };
        let suffix = name.as_encoded_bytes().strip_prefix(own.as_encoded_bytes());
        matches!(suffix, Some(b"" | b"-wal" | b"-shm" | b"-journal"))
            && path.with_file_name(own).canonicalize().ok() == database.canonicalize().ok()
    }
}

/// Keeps a file that nobody asked for by name if it is called `.xml`, or starts as XML does.
fn judged(input: Input<'static>) -> Input<'static> {
    let is_document = match extension(input.name.strip_suffix(".gz").unwrap_or(&input.name)).as_str() {
        "xml" => true,
        other if COMPANIONS.contains(&other) => false,
        // One that cannot be read stays, to be refused with the reason.
        _ => input.read(&Control::default(), |content| Ok(starts_like_xml(content))).unwrap_or(true),
    };
    if is_document { input } else { Input::without_content(input.name, Source::NotXml) }
}

fn starts_like_xml(content: impl Read) -> bool {
    let mut start = Vec::new();
    let is_padding = |byte: &u8| byte.is_ascii_whitespace() || b"\0\xef\xbb\xbf\xfe\xff".contains(byte);
    content.take(1024).read_to_end(&mut start).is_ok() && start.iter().find(|byte| !is_padding(byte)) == Some(&b'<')
}

fn is_hidden(name: &str) -> bool {
    name.starts_with('.') && name != "." && name != ".."
}

fn extension(name: &str) -> String {
    Path::new(name).extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Bytes that are not UTF-8 become `%XX`, so that two such files keep two names.
fn name_of(path: &Path) -> String {
    let mut name = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        name.push_str(chunk.valid());
        name.extend(chunk.invalid().iter().map(|byte| format!("%{byte:02X}")));
    }
    name
}
