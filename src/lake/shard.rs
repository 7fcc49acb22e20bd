//! A shard: a range of ids with its own staging folder, which one run uses at a time.
//!
//! Invariant: the counters on disk are above every id of the shard that was ever committed.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::folder::{cannot_lock, open_lock, replace_file};
use super::{AtFile, Folder};
use crate::db::ID_BLOCK;
use crate::error::{Error, Result};
use crate::load::Control;

const IDS_PER_SHARD: i64 = 100_000_000_000;

/// Keeps every id below 2^53, where JSON's readers still hold it exactly.
pub(crate) const LAST_SHARD: u32 = 89_999;

const LOCK_POLL: Duration = Duration::from_millis(50);

pub(super) struct Shard {
    pub next: Counters,
    end: i64,
    counters: PathBuf,
    staging: PathBuf,
    _lock: File,
}

/// The first unused ids.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Counters {
    pub document: i64,
    row: i64,
}

impl Shard {
    /// Waits until no other run has the shard, and removes what a killed one has staged.
    pub(super) fn take(folder: &Folder, number: u32, control: &Control) -> Result<Shard> {
        let path = |ending: &str| folder.own("shards").join(format!("{number}.{ending}"));
        let lock = wait_for(&path("lock"), control)?;
        let (start, counters) = (i64::from(number) * IDS_PER_SHARD, path("json"));
        let next = match fs::read(&counters) {
            Err(error) if error.kind() == ErrorKind::NotFound => Counters { document: start + 1, row: start + 1 },
            json => serde_json::from_slice(&json.reading(&counters)?).reading(&counters)?,
        };
        let end = start + IDS_PER_SHARD;
        if folder.parts()?.iter().any(|part| (next.document..end).contains(part)) {
            return Err(Error::database(format!("{} is missing or outdated", counters.display()))
                .with_help("restore it, or go on with a --shard that has not been used"));
        }
        let shard = Shard { next, end, counters, staging: path("staging"), _lock: lock };
        shard.clear_staging()?;
        Ok(shard)
    }

    pub(super) fn staging(&self) -> &Path {
        &self.staging
    }

    pub(super) fn clear_staging(&self) -> Result<()> {
        match fs::remove_dir_all(&self.staging) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed.writing(&self.staging),
        }
    }

    /// Each document has a row, so its ids cannot run out before these do.
    pub(super) fn reserve_ids(&mut self) -> Result<Range<i64>> {
        let ids = self.next.row..self.next.row + ID_BLOCK;
        if ids.end > self.end {
            return Err(Error::database("this shard has used up its ids").with_help("go on with another --shard"));
        }
        self.next.row = ids.end;
        Ok(ids)
    }

    pub(super) fn save_counters(&self) -> Result<()> {
        replace_file(&self.counters, serde_json::json!(self.next).to_string().as_bytes())
    }
}

/// Polls, since a blocked call would not notice an interrupt.
fn wait_for(path: &Path, control: &Control) -> Result<File> {
    let file = open_lock(path)?;
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::WouldBlock) => control.check().map(|()| thread::sleep(LOCK_POLL))?,
            Err(TryLockError::Error(error)) => return Err(cannot_lock(path, &error)),
        }
    }
}
