//! A file system for SQLite that differs from its usual one in keeping the start of the undo log in memory.
//!
//! SQLite copies each page that a statement first changes to that log, in case the statement fails.
//! Its own log moves to a file at 64 kB and stays there, so a load would write ten times as much
//! there as to the database. That bound cannot be raised: SQLite writes no more than 128 kB at once.
//! No crash recovery reads the log.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::{ptr, slice};

use rusqlite::ffi::{self, sqlite3_file};

const NAME: &CStr = c"xmap";

/// The rest of a longer log goes to a temporary file.
const MOST_IN_MEMORY: u64 = 8 << 20;

#[derive(Default)]
struct Content {
    head: Vec<u8>,
    tail: Option<File>,
    length: u64,
}

impl Content {
    /// Where a stretch starts in memory, and how many of its bytes lie there.
    fn in_memory(offset: u64, length: usize) -> (usize, usize) {
        (offset.min(MOST_IN_MEMORY) as usize, length.min(MOST_IN_MEMORY.saturating_sub(offset) as usize))
    }

    fn tail_at(&mut self, offset: u64) -> io::Result<&mut File> {
        let tail = match &mut self.tail {
            Some(tail) => tail,
            none => none.insert(tempfile::tempfile()?),
        };
        tail.seek(SeekFrom::Start(offset.saturating_sub(MOST_IN_MEMORY)))?;
        Ok(tail)
    }

    fn read(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let (start, length) = Content::in_memory(offset, buffer.len());
        let (near, far) = buffer.split_at_mut(length);
        near.copy_from_slice(self.head.get(start..start + length).ok_or(io::ErrorKind::UnexpectedEof)?);
        if far.is_empty() { Ok(()) } else { self.tail_at(offset)?.read_exact(far) }
    }

    fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let (start, length) = Content::in_memory(offset, bytes.len());
        let (near, far) = bytes.split_at(length);
        self.head.resize(self.head.len().max(start + length), 0);
        self.head[start..start + length].copy_from_slice(near);
        self.length = self.length.max(offset + bytes.len() as u64);
        if far.is_empty() { Ok(()) } else { self.tail_at(offset)?.write_all(far) }
    }
}

/// What SQLite takes for an open file.
#[repr(C)]
struct Log {
    base: sqlite3_file,
    content: Box<Content>,
}

/// The file system's name, for the `vfs` parameter of a URI. `None` leaves SQLite to its usual one.
pub(super) fn file_system() -> Option<&'static str> {
    static IS_REGISTERED: OnceLock<bool> = OnceLock::new();
    // SAFETY: SQLite never frees its own file systems, and the copy is leaked, since SQLite keeps the pointer.
    let register = || unsafe {
        let Some(&usual) = usual().as_ref() else { return false };
        let size = usual.szOsFile.max(size_of::<Log>() as c_int);
        let ours = ffi::sqlite3_vfs {
            zName: NAME.as_ptr(),
            xOpen: Some(open),
            pNext: ptr::null_mut(),
            szOsFile: size,
            ..usual
        };
        ffi::sqlite3_vfs_register(Box::into_raw(Box::new(ours)), 0) == ffi::SQLITE_OK
    };
    NAME.to_str().ok().filter(|_| *IS_REGISTERED.get_or_init(register))
}

/// The default file system as it was at first, since a program may choose another later.
fn usual() -> *mut ffi::sqlite3_vfs {
    // Atomic only because a static cannot hold a bare pointer.
    static USUAL: OnceLock<AtomicPtr<ffi::sqlite3_vfs>> = OnceLock::new();
    // SAFETY: a null name asks for the default.
    USUAL.get_or_init(|| AtomicPtr::new(unsafe { ffi::sqlite3_vfs_find(ptr::null()) })).load(Ordering::Relaxed)
}

extern "C" fn open(
    _: *mut ffi::sqlite3_vfs,
    name: *const c_char,
    file: *mut sqlite3_file,
    flags: c_int,
    granted: *mut c_int,
) -> c_int {
    // SAFETY: `file` has `szOsFile` bytes, aligned for pointers, which suits either kind of file. `granted`
    // is null or valid, and `usual` was there when this function was registered.
    unsafe {
        if flags & ffi::SQLITE_OPEN_SUBJOURNAL == 0 {
            return (*usual()).xOpen.map_or(ffi::SQLITE_CANTOPEN, |open| open(usual(), name, file, flags, granted));
        }
        let content = Box::default();
        file.cast::<Log>().write(Log { base: sqlite3_file { pMethods: &METHODS }, content });
        granted.as_mut().into_iter().for_each(|granted| *granted = flags);
    }
    ffi::SQLITE_OK
}

/// SQLite neither locks nor maps an undo log.
static METHODS: ffi::sqlite3_io_methods = ffi::sqlite3_io_methods {
    iVersion: 1,
    xClose: Some(close),
    xRead: Some(read),
    xWrite: Some(write),
    xTruncate: Some(truncate),
    xSync: Some(do_nothing),
    xFileSize: Some(size),
    xLock: Some(do_nothing),
    xUnlock: Some(do_nothing),
    xCheckReservedLock: None,
    xFileControl: Some(control),
    xSectorSize: None,
    xDeviceCharacteristics: Some(characteristics),
    xShmMap: None,
    xShmLock: None,
    xShmBarrier: None,
    xShmUnmap: None,
    xFetch: None,
    xUnfetch: None,
};

fn with_log(file: *mut sqlite3_file, failure: c_int, work: impl FnOnce(&mut Content) -> io::Result<()>) -> c_int {
    // SAFETY: SQLite calls `METHODS` only on a file that `open` made a `Log`, and from one thread at a time.
    match work(unsafe { &mut (*file.cast::<Log>()).content }).map_err(|error| error.kind()) {
        Ok(()) => ffi::SQLITE_OK,
        Err(io::ErrorKind::StorageFull) => ffi::SQLITE_FULL,
        Err(_) => failure,
    }
}

extern "C" fn close(file: *mut sqlite3_file) -> c_int {
    // SAFETY: as in `with_log`; SQLite closes a file once, and frees its memory itself.
    unsafe { file.cast::<Log>().drop_in_place() };
    ffi::SQLITE_OK
}

extern "C" fn read(file: *mut sqlite3_file, buffer: *mut c_void, length: c_int, offset: i64) -> c_int {
    // SAFETY: the buffer has that length, and is zeroed before it becomes a slice.
    let buffer = unsafe {
        buffer.cast::<u8>().write_bytes(0, length as usize);
        slice::from_raw_parts_mut(buffer.cast::<u8>(), length as usize)
    };
    with_log(file, ffi::SQLITE_IOERR_READ, |log| log.read(offset as u64, buffer))
}

extern "C" fn write(file: *mut sqlite3_file, bytes: *const c_void, length: c_int, offset: i64) -> c_int {
    // SAFETY: the buffer has that length.
    let bytes = unsafe { slice::from_raw_parts(bytes.cast::<u8>(), length as usize) };
    with_log(file, ffi::SQLITE_IOERR_WRITE, |log| log.write(offset as u64, bytes))
}

extern "C" fn truncate(file: *mut sqlite3_file, length: i64) -> c_int {
    with_log(file, ffi::SQLITE_IOERR_TRUNCATE, |log| {
        log.length = log.length.min(length as u64);
        Ok(())
    })
}

extern "C" fn size(file: *mut sqlite3_file, length: *mut i64) -> c_int {
    with_log(file, ffi::SQLITE_IOERR_FSTAT, |log| {
        // SAFETY: the pointer is valid.
        unsafe { *length = log.length as i64 };
        Ok(())
    })
}

extern "C" fn do_nothing(_: *mut sqlite3_file, _: c_int) -> c_int {
    ffi::SQLITE_OK
}

extern "C" fn control(_: *mut sqlite3_file, _: c_int, _: *mut c_void) -> c_int {
    ffi::SQLITE_NOTFOUND
}

extern "C" fn characteristics(_: *mut sqlite3_file) -> c_int {
    0
}
