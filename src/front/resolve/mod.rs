//! Finds the local file that a schema's reference stands for. Opens no network connection.

mod catalog;
#[cfg(test)]
mod tests;

use std::path::{Component, Path, PathBuf};

use self::catalog::Catalogs;
use crate::error::{Error, Result};
use crate::xml::location::{local_path, percent_decode, scheme};

/// What an include, an import or an external entity names.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reference<'a> {
    /// A `schemaLocation` or a system identifier: a URL or a relative path.
    pub(crate) location: Option<&'a str>,
    /// A DTD's public identifier.
    pub(crate) public: Option<&'a str>,
    /// An import's namespace.
    pub(crate) namespace: Option<&'a str>,
}

#[derive(Debug, Default)]
pub(crate) struct Resolver {
    /// The main schema file's folder.
    home: PathBuf,
    catalogs: Catalogs,
}

impl Resolver {
    /// Reads the OASIS catalogs, if any. `schema` is the main schema file: downloads belong beside it.
    pub(crate) fn new(schema: &Path, catalogs: &[PathBuf]) -> Result<Self> {
        Ok(Self { home: folder_of(schema).to_owned(), catalogs: Catalogs::read(catalogs)? })
    }

    /// The existing file, as a normalised path, for a reference made in the file `from`. The error
    /// says what to download and where to put it, and has no place yet.
    pub(crate) fn resolve(&self, reference: Reference, from: &Path) -> Result<PathBuf> {
        let location = reference.location.map(str::trim);
        let listed = self.catalogs.find(location, reference.public);
        let by_namespace = reference.namespace.and_then(|namespace| self.catalogs.find(Some(namespace), None));
        // A catalog may also lead to another URL, which is then looked for like any other.
        let targets: Vec<&str> = [listed.as_deref(), location, by_namespace.as_deref()].into_iter().flatten().collect();
        let found = targets.iter().flat_map(|target| self.candidates(target, from)).find(|path| path.is_file());
        found.map(|path| tidy(&path)).ok_or_else(|| match (listed.or(by_namespace), location) {
            (Some(target), _) if local_path(&target).is_some() => {
                let named = location.or(reference.public).or(reference.namespace).unwrap_or_default();
                Error::mapping(format!(
                    "the XML catalog maps {named} to {}, which is not there",
                    percent_decode(&target)
                ))
                .with_help("put the file there, or correct the catalog's entry")
            }
            (_, Some(location)) => self.missing(location, from),
            (_, None) => {
                Error::mapping(format!("no file is given for {}", reference.namespace.unwrap_or("no namespace")))
                    .with_help("add a schemaLocation, or a uri entry for the namespace to an XML catalog (--catalog)")
            }
        })
    }

    /// Where a location's file may be, likeliest first.
    fn candidates(&self, location: &str, from: &Path) -> Vec<PathBuf> {
        let named = local_path(location).map(|path| folder_of(from).join(path));
        if !is_absolute(location) {
            // The name as written too, for a file that has a percent sign in it.
            return named.into_iter().chain([folder_of(from).join(location)]).collect();
        }
        // A download keeps the file's name, and a mirror keeps some of its folders as well.
        let steps = steps(location);
        let tails = (0..steps.len()).map(|first| steps[first..].iter().collect::<PathBuf>());
        let copies = tails.flat_map(|tail| [folder_of(from).join(&tail), self.home.join(&tail)]);
        named.into_iter().chain(copies.filter(|copy| tidy(copy) != tidy(from))).collect()
    }

    fn missing(&self, location: &str, from: &Path) -> Error {
        if let Some(path) = local_path(location).filter(|_| !is_absolute(location)) {
            let expected = tidy(&folder_of(from).join(path));
            return Error::mapping(format!("cannot find {location}: there is no file {}", expected.display()))
                .with_help("put the file there, or say where it is in an XML catalog (--catalog FILE)");
        }
        let is_url = location.contains("://") && local_path(location).is_none();
        let or_catalog = "say where it is in an XML catalog (--catalog FILE)";
        let help = match steps(location).last() {
            Some(name) if is_url => {
                format!("download it to {}, or {or_catalog}", self.home.join(name).display())
            }
            Some(name) if name.contains('.') => {
                format!("copy it to {}, or {or_catalog}", self.home.join(name).display())
            }
            _ => or_catalog.into(),
        };
        let reason = if is_url { ", and xmap never uses the network" } else { "" };
        Error::mapping(format!("there is no local copy of {location}{reason}")).with_help(help)
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// A URI with a scheme, or a path from a root, perhaps another machine's.
fn is_absolute(location: &str) -> bool {
    scheme(location).is_some() || location.starts_with(['/', '\\']) || location.get(1..2) == Some(":")
}

/// The host and path of a URL, or the parts of a URN, without any step that could leave a folder.
fn steps(location: &str) -> Vec<String> {
    let path = percent_decode(location.split(['?', '#']).next().unwrap_or_default());
    path.split(['/', '\\', ':']).filter(|step| !matches!(*step, "" | "." | "..")).map(str::to_owned).collect()
}

/// Takes `.` and `..` out of a path, unless a symbolic link makes that another file.
fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for step in path.components().filter(|&step| step != Component::CurDir) {
        if step == Component::ParentDir && tidied.file_name().is_some() && !tidied.is_symlink() {
            tidied.pop();
        } else {
            tidied.push(step);
        }
    }
    tidied
}
