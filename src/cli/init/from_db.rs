//! `xmap init --from-db`: writes a schema and a mapping for tables that exist.

use std::io::Write;
use std::path::Path;

use serde_json::json;

use super::{Init, exists_already};
use crate::cli::output::{Output, cannot_write, counted};
use crate::cli::{Context, Status};
use crate::error::{Error, Result};
use crate::front::database::{Outline, TableFacts};
use crate::publish::survey;
use crate::relational::SqlType;

impl Init {
    pub(super) fn map_tables(&self, context: &mut Context) -> Result<Status> {
        let ((tables, named), storage) =
            context.database.read(|snapshot| Ok((survey(snapshot.db, &self.from_db)?, snapshot.db.storage())))?;
        let (outline, out) = (Outline::new(&tables, &named), &mut context.out);
        advise(&outline, &tables, out);
        let stem = named.first().map_or("tables", |&first| &tables[first].name);
        let stem = stem.replace(|next: char| !next.is_alphanumeric(), "_");
        let path = self.output.clone().unwrap_or_else(|| format!("{stem}.xsd").into());
        let files = match (self.dtd, path == Path::new("-")) {
            (true, true) => return Err(Error::usage("--dtd writes two files").with_help("name either of them with -o")),
            (false, true) => return print(&outline.annotated_xsd(storage), out),
            (false, false) if crate::front::is_sidecar(&path) => {
                return Err(Error::usage("--from-db writes an XML Schema").with_help("name a .xsd file, or add --dtd"));
            }
            (false, false) => vec![(path, outline.annotated_xsd(storage))],
            (true, false) => {
                let dtd = path.with_extension("dtd");
                let sidecar = outline.sidecar(&dtd.file_name().unwrap_or_default().to_string_lossy())?;
                vec![(path.with_extension("toml"), sidecar), (dtd, outline.dtd())]
            }
        };
        if let Some((taken, _)) = files.iter().find(|(path, _)| path.exists() && !self.force) {
            return Err(exists_already(taken));
        }
        files.iter().try_for_each(|(path, text)| self.write(path, text))?;
        let names: Vec<String> = files.iter().map(|(path, _)| path.display().to_string()).collect();
        let count = outline.included().len();
        let summary = counted(count as u64, "table");
        out.say(format_args!(
            "wrote {} ({summary}); edit as needed, then run: xmap apply {}",
            names.join(" and "),
            names[0]
        ));
        out.record(&json!({ "file": names[0], "files": names, "tables": count }));
        Ok(Status::Done)
    }
}

fn print(text: &str, out: &mut Output) -> Result<Status> {
    if out.json {
        out.record(&json!({ "text": text }));
    } else {
        out.write_all(text.as_bytes()).map_err(cannot_write)?;
    }
    Ok(Status::Done)
}

fn advise(outline: &Outline<'_>, tables: &[TableFacts], out: &Output) {
    let neighbours: Vec<String> = outline.neighbours().map(TableFacts::class).collect();
    if !neighbours.is_empty() {
        out.notice(format_args!("left out {}; one more --from-db adds a table", neighbours.join(", ")));
    }
    for table in outline.included().into_iter().map(|table| &tables[table]) {
        for column in table.columns.iter().filter(|column| column.sql_type == SqlType::Other(String::new())) {
            out.notice(format_args!("{}.{} has no type, so its values are taken as text", table.name, column.name));
        }
    }
}
