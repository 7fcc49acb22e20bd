//! Finds the document that a path was meant to name. A name is a path as given, and one file has many.

use std::env;
use std::path::{Component, Path, PathBuf};

use crate::catalog::{self, Document};
use crate::db::Connection;
use crate::error::{Error, Result, nearest};

/// How many documents are searched for a name to suggest.
const MOST_SEARCHED: usize = 20_000;

/// The document stored under this path or, failing that, under another spelling of it.
pub(super) fn find_by_path(db: &mut dyn Connection, path: &str) -> Result<Option<Document>> {
    let spellings = spellings(path, &env::current_dir().unwrap_or_default());
    let found = catalog::find_documents(db, &spellings.iter().map(String::as_str).collect::<Vec<_>>())?;
    Ok(found.into_iter().min_by_key(|document| spellings.iter().position(|name| *name == document.name)))
}

pub(super) fn not_found(db: &mut dyn Connection, name: &str) -> Result<Error> {
    let documents = catalog::list_documents(db, 0, MOST_SEARCHED)?;
    let names = || documents.iter().map(|document| document.name.as_str());
    let namesake = names().find(|other| Path::new(other).file_name() == Path::new(name).file_name());
    let help = match namesake.or_else(|| nearest(name, names())) {
        Some(near) => format!("did you mean {near}?"),
        None => "xmap list shows the stored documents".to_owned(),
    };
    Ok(Error::usage(format!("no stored document has the name or id {name}")).with_help(help))
}

/// Ways to write a path from the working folder, the given one first.
fn spellings(path: &str, working_folder: &Path) -> Vec<String> {
    let plain: PathBuf = Path::new(path).components().filter(|part| *part != Component::CurDir).collect();
    let absolute = working_folder.join(plain);
    let relative = absolute.strip_prefix(working_folder).ok();
    let mut names = vec![path.to_owned()];
    for other in [relative.map(Path::to_owned), relative.map(|path| Path::new(".").join(path)), Some(absolute.clone())]
    {
        names.extend(other.map(|path| path.display().to_string()).filter(|name| name != path));
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_spelt_relative_dotted_and_absolute() {
        let spelt = |path| spellings(path, Path::new("/data"));
        assert_eq!(spelt("./in//a.xml"), ["./in//a.xml", "in/a.xml", "./in/a.xml", "/data/in/a.xml"]);
        assert_eq!(spelt("/data/a.xml"), ["/data/a.xml", "a.xml", "./a.xml"]);
        assert_eq!(spelt("/other/a.xml"), ["/other/a.xml"]);
    }
}
