//! Infers an XML Schema from sample documents.
//!
//! `survey` counts what the samples hold, `grammar` decides which uses of a name share a declaration,
//! and `xsd` writes those down.
//!
//! Invariant: every sample is valid by the schema, unless its own `xsi:` attributes contradict it.
//! Memory grows with the number of names, not with the samples' size.

mod grammar;
mod order;
mod survey;
mod usage;
mod values;
mod xsd;

use std::fs;
use std::path::{Path, PathBuf};

use self::grammar::Grammar;
pub(crate) use self::survey::Survey;
use super::sidecar::{Sidecar, Texts};
use crate::error::{Error, Result};
use crate::mapping::Validation;

/// Leaves room for a suffix in any file system's names.
const MAX_STEM_CHARACTERS: usize = 48;

/// A schema's files, and the sidecar that goes beside them.
pub(crate) struct Inferred {
    /// Each file's name and text. The first imports the others.
    pub files: Vec<(String, String)>,
    pub sidecar: Sidecar,
}

impl Inferred {
    /// `None` if the survey has seen no whole document. `name` gets the first root's local name, and names the mapping.
    pub(crate) fn from_survey(survey: &Survey, name: impl FnOnce(&str) -> String) -> Option<Inferred> {
        let name = name(&survey.names[*survey.roots.first()?].local);
        let files = xsd::write(&Grammar::new(survey), &file_stem(&name));
        let mut roots: Vec<String> = survey.roots.iter().map(|&root| survey.names[root].local.clone()).collect();
        roots.sort();
        roots.dedup();
        let sidecar = Sidecar {
            name: Some(name),
            schema: Some(Texts::One(files[0].0.clone())),
            root: Some(Texts::Many(roots)),
            validation: Some(Validation::Lax),
            ..Sidecar::default()
        };
        Some(Inferred { files, sidecar })
    }

    /// Writes all the files into an empty folder, and gives the sidecar's path.
    pub(crate) fn write_into(&self, folder: &Path) -> Result<PathBuf> {
        let keys = toml::to_string(&self.sidecar).map_err(|error| Error::mapping(error.to_string()))?;
        let write = |name: &str, text: &str| {
            let path = folder.join(name);
            fs::write(&path, text).map_err(|error| Error::database(format!("cannot write {}: {error}", path.display())))
        };
        self.files.iter().try_for_each(|(name, text)| write(name, text))?;
        write("mapping.toml", &keys).map(|()| folder.join("mapping.toml"))
    }
}

/// A name that is safe both as a file's and in a `schemaLocation`.
fn file_stem(name: &str) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    name.chars().take(MAX_STEM_CHARACTERS).map(safe).collect()
}
