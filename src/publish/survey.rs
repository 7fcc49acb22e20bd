//! Reads the definitions of a database's tables, for the front end that makes a schema of them.

use crate::db::{ColumnInfo, Connection, Dialect, TableInfo};
use crate::error::{Error, Result, nearest};
use crate::front::database::{ColumnFacts, KeyFacts, TableFacts};
use crate::relational::SqlType;

/// The tables of xmap, diesel and SQLite themselves start with these.
const SYSTEM_PREFIXES: [&str; 3] = ["xmlsys", "__diesel", "sqlite_"];

/// Tables with their database schemas.
type Found = Vec<(Option<String>, TableInfo)>;

/// The named tables or views, the tables beside them, and whatever those refer to; then where the
/// named ones are in that list.
pub(crate) fn survey(db: &mut dyn Connection, names: &[String]) -> Result<(Vec<TableFacts>, Vec<usize>)> {
    let (mut found, mut named) = (Found::new(), Vec::new());
    for name in names {
        let (db_schema, bare) = match name.split_once('.') {
            Some((db_schema, bare)) if db.dialect().has_schemas() => (Some(db_schema), bare),
            _ => (None, name.as_str()),
        };
        let beside = table_names(db, db_schema)?;
        named.push(find(db, &mut found, db_schema, bare)?.ok_or_else(|| no_table(name, &beside))?);
        for other in &beside {
            find(db, &mut found, db_schema, other)?;
        }
    }
    let mut tables = Vec::new();
    while let Some((db_schema, info)) = found.get(tables.len()).cloned() {
        let mut foreign_keys = Vec::new();
        for key in info.foreign_keys {
            let target = find(db, &mut found, key.target_schema.as_deref(), &key.target)?;
            foreign_keys.extend(target.map(|target| KeyFacts {
                columns: key.columns,
                target,
                target_columns: key.target_columns,
            }));
        }
        let columns = info.columns.iter().map(|column| facts(db.dialect(), column)).collect();
        tables.push(TableFacts { db_schema, name: info.name, columns, foreign_keys });
    }
    Ok((tables, named))
}

/// A table's place in the list, to which it is added if need be.
fn find(db: &mut dyn Connection, found: &mut Found, db_schema: Option<&str>, name: &str) -> Result<Option<usize>> {
    let Some(info) = db.inspect(db_schema, name)? else { return Ok(None) };
    let place =
        |found: &Found, db_schema| found.iter().position(|known| known.0.as_deref() == db_schema && known.1 == info);
    // A table of the default schema has two names.
    let has_two_names = db.inspect(None, name)?.as_ref() == Some(&info) && found.iter().any(|known| known.1 == info);
    let known = place(found, db_schema).or_else(|| found.iter().position(|known| has_two_names && known.1 == info));
    Ok(Some(known.unwrap_or_else(|| {
        found.push((db_schema.map(str::to_owned), info));
        found.len() - 1
    })))
}

fn table_names(db: &mut dyn Connection, db_schema: Option<&str>) -> Result<Vec<String>> {
    let tables = db.relations(db_schema)?.into_iter().filter(|relation| relation.kind == "table");
    let mut names: Vec<String> = tables.map(|relation| relation.name).collect();
    names.retain(|name| !SYSTEM_PREFIXES.iter().any(|prefix| name.to_lowercase().starts_with(prefix)));
    names.sort();
    Ok(names)
}

fn facts(dialect: &dyn Dialect, column: &ColumnInfo) -> ColumnFacts {
    // As JSON, an array keeps the NULLs and the spaces that an XSD list would lose.
    let is_array = matches!(column.sql_type, SqlType::Array(_));
    ColumnFacts {
        name: column.name.clone(),
        sql_type: column.sql_type.clone(),
        not_null: column.not_null,
        has_default: column.has_default,
        is_computed: column.is_computed(),
        conversion: is_array.then(|| dialect.array_from_json("$value", &column.sql_type)),
    }
}

fn no_table(name: &str, known: &[String]) -> Error {
    let help = match nearest(name, known.iter().map(String::as_str)) {
        Some(near) => format!("did you mean {near}?"),
        None => "check the name and --db".to_owned(),
    };
    Error::usage(format!("the database has no table or view {name}")).with_help(help)
}
