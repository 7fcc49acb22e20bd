//! Gives documents files under one folder.
//!
//! Invariant: whatever a document is called, its file lies inside the folder and is its own.
//! No link is followed, and a file appears only when it is complete.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::catalog::Document;
use crate::error::{Error, Result};

/// Leaves room under the usual 255 bytes for a document's id.
const MAX_PART_BYTES: usize = 200;

pub(super) struct Folder {
    root: PathBuf,
    /// What this export has made, in lower case, since some file systems ignore case.
    used: FxHashMap<String, Kind>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    File,
    Folder,
}

impl Folder {
    pub(super) fn create(root: &Path) -> Result<Folder> {
        fs::create_dir_all(root).map_err(|error| cannot_write(root, &error))?;
        Ok(Folder { root: root.to_owned(), used: FxHashMap::default() })
    }

    /// Where a document goes. The folders on the way are made.
    pub(super) fn file_for(&mut self, document: &Document) -> Result<PathBuf> {
        let mut parts = safe_parts(&document.name);
        let file = parts.pop().unwrap_or_else(|| format!("{}.xml", document.id));
        let mut path = self.root.clone();
        for part in parts {
            path = self.take(&path, part, Kind::Folder, document.id);
            if !path.is_dir() {
                fs::create_dir(&path).map_err(|error| cannot_write(&path, &error))?;
            }
        }
        Ok(self.take(&path, file, Kind::File, document.id))
    }

    /// The path of `part` in `parent`, with the document's id in front if something else has that.
    fn take(&mut self, parent: &Path, mut part: String, kind: Kind, id: i64) -> PathBuf {
        loop {
            let path = parent.join(&part);
            let key = path.to_string_lossy().to_lowercase();
            let is_free = self.used.get(&key).is_none_or(|&used| used == Kind::Folder && kind == Kind::Folder);
            // A link is no folder here, and as a file it is replaced rather than followed.
            let fits = path.symlink_metadata().ok().is_none_or(|found| found.is_dir() == (kind == Kind::Folder));
            if is_free && fits {
                self.used.insert(key, kind);
                return path;
            }
            part = format!("{id}~{part}");
        }
    }
}

/// A name's parts, without those that lead elsewhere. An export is not compressed, so `.gz` goes too.
fn safe_parts(name: &str) -> Vec<String> {
    let parts = name.strip_suffix(".gz").unwrap_or(name).split(['/', '\\']);
    let safe = |part: &str| {
        let end = &part[part.ceil_char_boundary(part.len().saturating_sub(MAX_PART_BYTES))..];
        end.replace(|character: char| character.is_control() || (cfg!(windows) && character == ':'), "_")
    };
    parts.map(safe).filter(|part| !matches!(part.as_str(), "" | "." | "..")).collect()
}

/// Fills a hidden file beside `path`, and then renames it.
pub(super) fn write_whole(path: &Path, fill: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let beside = path.parent().unwrap_or(Path::new(""));
    let made = tempfile::Builder::new().prefix(".xmap-").make_in(beside, |path| File::create_new(path));
    let mut file = made.map_err(|error| cannot_write(path, &error))?;
    fill(file.as_file_mut())?;
    file.persist(path).map(drop).map_err(|failure| cannot_write(path, &failure.error))
}

pub(super) fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::database(format!("cannot write {}: {error}", path.display()))
}
