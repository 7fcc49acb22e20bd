//! The files of one schema, read from disk or from saved `Sources`.
//!
//! Invariant: every file that a front end reads goes through here, so the `Sources` of a load are
//! enough to repeat it.

use std::fs;
use std::io::Read;
use std::path::{Component, Path, PathBuf};

use rustc_hash::FxHashMap;

use super::resolve::{Reference, Resolver};
use crate::error::{Error, ErrorKind, Result};
use crate::schema::{SourceFile, Sources};
use crate::xml::{Limit, Limits, decode_xml};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FileId(usize);

pub(crate) enum Files<'a> {
    Disk(Disk<'a>),
    Saved(&'a Sources),
}

pub(crate) struct Disk<'a> {
    resolver: &'a Resolver,
    limits: &'a Limits,
    sources: Sources,
    /// Each file's path as it was reached, which is how messages name it.
    paths: Vec<PathBuf>,
    by_identity: FxHashMap<PathBuf, FileId>,
    /// The first file's folder, to which locations are relative.
    home: Option<PathBuf>,
    bytes: usize,
}

impl<'a> Files<'a> {
    pub(crate) fn on_disk(resolver: &'a Resolver, limits: &'a Limits) -> Files<'a> {
        let (sources, paths, by_identity) = Default::default();
        Files::Disk(Disk { resolver, limits, sources, paths, by_identity, home: None, bytes: 0 })
    }

    /// Reads a file that the user named. `text` stands in for its content: a document is kept as its DOCTYPE.
    pub(crate) fn add_entry(&mut self, path: &Path, text: Option<String>) -> Result<()> {
        if let Files::Disk(disk) = self {
            let file = disk.add(path, text)?;
            disk.sources.files[file.0].entry = true;
        }
        Ok(())
    }

    pub(crate) fn entries(&self) -> Vec<FileId> {
        let files = self.sources().files.iter().enumerate();
        files.filter(|(_, file)| file.entry).map(|(index, _)| FileId(index)).collect()
    }

    /// The file that a reference in `from` stands for. If there is none, the error has no place yet.
    pub(crate) fn open(&mut self, reference: Reference, from: FileId) -> Result<FileId> {
        self.find(reference, from)?
    }

    /// Like `open`, but tells a file that cannot be read (outer error) from one that is not there (inner).
    pub(crate) fn find(&mut self, reference: Reference, from: FileId) -> Result<Result<FileId>> {
        let key = reference_key(reference);
        let Files::Disk(disk) = self else {
            let missing = || Error::mapping(format!("the saved schema has no file for {key}"));
            return Ok(self.saved_target(&key, from).ok_or_else(missing));
        };
        let file = match disk.resolver.resolve(reference, &disk.paths[from.0]) {
            Ok(path) => disk.add(&path, None)?,
            Err(missing) => return Ok(Err(missing)),
        };
        let resolved = (key, disk.sources.files[file.0].location.clone());
        let references = &mut disk.sources.files[from.0].references;
        if !references.contains(&resolved) {
            references.push(resolved);
        }
        Ok(Ok(file))
    }

    fn saved_target(&self, key: &str, from: FileId) -> Option<FileId> {
        let files = &self.sources().files;
        let (_, location) = files[from.0].references.iter().find(|(written, _)| written == key)?;
        files.iter().position(|file| file.location == *location).map(FileId)
    }

    pub(crate) fn text(&self, file: FileId) -> &str {
        &self.sources().files[file.0].text
    }

    /// The file as messages name it.
    pub(crate) fn name(&self, file: FileId) -> String {
        match self {
            Files::Disk(disk) => disk.paths[file.0].display().to_string(),
            Files::Saved(sources) => sources.files[file.0].location.clone(),
        }
    }

    /// Saved files have passed the user's limits once already.
    pub(crate) fn limits(&self) -> Limits {
        match self {
            Files::Disk(disk) => *disk.limits,
            Files::Saved(_) => Limits::NONE,
        }
    }

    fn sources(&self) -> &Sources {
        match self {
            Files::Disk(disk) => &disk.sources,
            Files::Saved(sources) => sources,
        }
    }

    pub(crate) fn into_sources(self) -> Sources {
        match self {
            Files::Disk(disk) => disk.sources,
            Files::Saved(sources) => sources.clone(),
        }
    }
}

impl Disk<'_> {
    fn add(&mut self, path: &Path, text: Option<String>) -> Result<FileId> {
        // A pipe such as /dev/stdin has no canonical path.
        let identity = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        if let Some(&file) = self.by_identity.get(&identity) {
            return Ok(file);
        }
        let text = match text {
            Some(text) => text,
            None => self.read(path).map_err(|error| error.in_file(path.display().to_string()))?,
        };
        let home = self.home.get_or_insert_with(|| identity.parent().unwrap_or(Path::new("")).to_owned());
        let location = relative_location(&identity, home);
        let file = FileId(self.paths.len());
        self.sources.files.push(SourceFile { location, text, entry: false, references: Vec::new() });
        self.paths.push(path.to_owned());
        self.by_identity.insert(identity, file);
        Ok(file)
    }

    fn read(&mut self, path: &Path) -> Result<String> {
        if path.is_dir() {
            let help = "name an XSD, a DTD or a sidecar; for documents without a schema, use xmap store --infer";
            return Err(Error::usage("this is a folder, not a schema").with_help(help));
        }
        let room = self.limits.get(Limit::SchemaSize).saturating_sub(self.bytes);
        let mut bytes = Vec::new();
        fs::File::open(path)
            .and_then(|file| file.take((room as u64).saturating_add(1)).read_to_end(&mut bytes))
            .map_err(|cause| Error::database(format!("cannot read the schema: {cause}")))?;
        if bytes.len() > room {
            let error = self.limits.exceeded(Limit::SchemaSize, "the schema's files are too large");
            return Err(error.with_kind(ErrorKind::Mapping));
        }
        self.bytes += bytes.len();
        decode_xml(&bytes).map_err(|error| error.with_kind(ErrorKind::Mapping))
    }
}

/// A catalog may resolve a reference by any of its parts, so all of them tell it from another.
fn reference_key(reference: Reference) -> String {
    let parts = [reference.location, reference.public, reference.namespace];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn relative_location(path: &Path, home: &Path) -> String {
    let shared = path.components().zip(home.components()).take_while(|(ours, theirs)| ours == theirs).count();
    let up = home.components().skip(shared).map(|_| Component::ParentDir);
    let steps = up.chain(path.components().skip(shared)).map(|step| step.as_os_str().to_string_lossy());
    steps.collect::<Vec<_>>().join("/")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locations_are_relative_to_the_first_file() {
        let home = Path::new("/data/ubl/main");
        assert_eq!(relative_location(Path::new("/data/ubl/main/invoice.xsd"), home), "invoice.xsd");
        assert_eq!(relative_location(Path::new("/data/ubl/common/basic.xsd"), home), "../common/basic.xsd");
    }
}
