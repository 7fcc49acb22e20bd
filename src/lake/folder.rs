//! Where things lie in the folder, and how the files of many tables are committed as one.
//!
//! Invariant: the commit point is the rename of a staging folder to `_xmap/committed`. Whoever takes
//! the lock first moves what lies there to the tables, so a killed commit is finished, never undone.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::AtFile;
use super::documents::DOCUMENTS;
use crate::error::{Error, Result};

/// Staged files have this ending, so that no search for `*.parquet` finds them.
const STAGED: &str = ".staged";

#[derive(Clone, Debug)]
pub(crate) struct Folder {
    root: PathBuf,
}

/// The right to commit and to change the catalog. It ends with this value, or with the process.
pub(crate) struct Lock<'f> {
    folder: &'f Folder,
    _file: File,
}

impl Folder {
    pub(crate) fn new(root: PathBuf) -> Folder {
        Folder { root }
    }

    pub(super) fn root(&self) -> &Path {
        &self.root
    }

    /// One of xmap's own files. Engines that list a folder pass over names that start with `_`.
    pub(super) fn own(&self, name: &str) -> PathBuf {
        self.root.join("_xmap").join(name)
    }

    pub(super) fn table(&self, table: &str) -> PathBuf {
        self.root.join(table)
    }

    pub(super) fn file(&self, table: &str, part: i64) -> PathBuf {
        self.table(table).join(format!("{}.parquet", part_name(part)))
    }

    /// The parts whose commit is finished, oldest first. A part goes by its first document's id.
    pub(super) fn parts(&self) -> Result<Vec<i64>> {
        let number = |name: &String| name.strip_prefix("part-")?.strip_suffix(".parquet")?.parse().ok();
        let path = self.table(DOCUMENTS);
        let mut parts: Vec<i64> = names_in(&path).reading(&path)?.iter().filter_map(number).collect();
        parts.sort_unstable();
        Ok(parts)
    }

    /// Waits for the lock, and finishes the commit of a run that was killed while it held it.
    pub(crate) fn lock(&self) -> Result<Lock<'_>> {
        let path = self.own("lock");
        let file = open_lock(&path)?;
        file.lock().map_err(|error| cannot_lock(&path, &error))?;
        let lock = Lock { folder: self, _file: file };
        lock.publish()?;
        Ok(lock)
    }
}

impl Lock<'_> {
    pub(super) fn folder(&self) -> &Folder {
        self.folder
    }

    /// Commits all the files of a staging folder, which are on disk already.
    pub(super) fn commit(&self, staging: &Path) -> Result<()> {
        let committed = self.folder.own("committed");
        sync_folder(staging)?;
        fs::rename(staging, &committed).writing(&committed)?;
        sync_folder(&self.folder.own(""))?;
        self.publish()
    }

    /// Moves committed files to their tables. The document list comes last, and so vouches for the rest.
    fn publish(&self) -> Result<()> {
        let committed = self.folder.own("committed");
        let names = match names_in(&committed) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            names => names.reading(&committed)?,
        };
        let (lists, rows): (Vec<_>, Vec<_>) =
            names.iter().filter_map(|name| read_staged_name(name)).partition(|&(table, _)| table == DOCUMENTS);
        for files in [rows, lists] {
            // Nothing slow comes between the renames, which keeps the moment short in which tables disagree.
            for &(table, part) in &files {
                let target = self.folder.file(table, part);
                fs::rename(committed.join(staged_name(table, part)), &target).writing(&target)?;
            }
            files.iter().try_for_each(|(table, _)| sync_folder(&self.folder.table(table)))?;
        }
        fs::remove_dir_all(&committed).writing(&committed)
    }
}

fn part_name(part: i64) -> String {
    format!("part-{part:016}")
}

pub(super) fn staged_name(table: &str, part: i64) -> String {
    format!("{}.{table}{STAGED}", part_name(part))
}

fn read_staged_name(name: &str) -> Option<(&str, i64)> {
    let (part, table) = name.strip_prefix("part-")?.strip_suffix(STAGED)?.split_once('.')?;
    Some((table, part.parse().ok()?))
}

fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
}

pub(super) fn open_lock(path: &Path) -> Result<File> {
    path.parent().map_or(Ok(()), fs::create_dir_all).writing(path)?;
    File::options().create(true).append(true).open(path).writing(path)
}

pub(super) fn cannot_lock(path: &Path, error: &io::Error) -> Error {
    Error::database(format!("cannot lock {}: {error}", path.display()))
        .with_help("--parquet needs a file system with locks and atomic renames, such as a local disk or NFS 4")
}

/// Gives a file new content in one step. The caller holds a lock that covers the file.
pub(super) fn replace_file(path: &Path, mut content: impl Read) -> Result<()> {
    let staged = path.with_added_extension(&STAGED[1..]);
    let mut file = File::create(&staged).writing(&staged)?;
    io::copy(&mut content, &mut file).and_then(|_| file.sync_all()).writing(&staged)?;
    fs::rename(&staged, path).writing(path)?;
    path.parent().map_or(Ok(()), sync_folder)
}

pub(super) fn sync_folder(path: &Path) -> Result<()> {
    // Only Unix lets a folder be opened.
    if cfg!(unix) { File::open(path).and_then(|folder| folder.sync_all()).writing(path) } else { Ok(()) }
}
