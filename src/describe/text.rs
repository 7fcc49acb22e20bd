//! The dictionary for a terminal.

use std::fmt::{self, Formatter};

use indicatif::HumanCount;

use super::{Dictionary, Entity, Field, origin_name, shortened};

/// A longer cell pushes only its own line out.
const MAX_COLUMN_WIDTH: usize = 60;

/// The other formats have the whole documentation.
const MAX_DOCUMENTATION: usize = 200;

pub(crate) struct Text<'a>(pub &'a Dictionary);

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (index, section) in self.0.sections.iter().enumerate() {
            writeln!(f, "{}Mapping {}: {}", if index > 0 { "\n" } else { "" }, section.mapping, section.summary())?;
            for entity in &section.entities {
                write_heading(entity, f)?;
                write_fields(entity, f)?;
            }
            if !section.ignored.is_empty() {
                writeln!(
                    f,
                    "\nIgnored, and so not stored unless a fill copies it:\n  {}",
                    section.ignored.join("\n  ")
                )?;
            }
        }
        Ok(())
    }
}

fn write_heading(entity: &Entity, f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(f, "\n{} ({})", entity.table, entity.summary())?;
    if let Some(documentation) = &entity.documentation {
        writeln!(f, "  {}", shortened(documentation, MAX_DOCUMENTATION))?;
    }
    for path in &entity.paths {
        writeln!(f, "  row    {path} ({})", origin_name(entity.origin))?;
    }
    for join in &entity.joins {
        writeln!(f, "  join   {}  -- {}", join.sql, join.cardinality)?;
    }
    let bookkeeping = entity.fields.iter().filter(|field| field.is_bookkeeping()).map(|field| field.column.clone());
    for (label, names) in [("types", entity.subtypes.clone()), ("keeps", bookkeeping.collect())] {
        if !names.is_empty() {
            writeln!(f, "  {label}  {}", names.join(", "))?;
        }
    }
    Ok(())
}

fn write_fields(entity: &Entity, f: &mut Formatter<'_>) -> fmt::Result {
    let fields: Vec<&Field> = entity.fields.iter().filter(|field| !field.is_bookkeeping()).collect();
    if fields.is_empty() {
        return Ok(());
    }
    let heading = ["COLUMN", "TYPE", "ORIGIN", if entity.rows.is_some() { "VALUES" } else { "" }].map(str::to_owned);
    let lines: Vec<[String; 4]> = fields.iter().map(|field| cells(field)).collect();
    let [column, sql_type, origin, values] = std::array::from_fn(|at| {
        let widths = lines.iter().chain([&heading]).map(|line| line[at].chars().count());
        widths.max().unwrap_or(0).min(MAX_COLUMN_WIDTH)
    });
    let line = |[a, b, c, d]: &[String; 4], path: &str| {
        format!("  {a:column$}  {b:sql_type$}  {c:origin$}  {d:>values$}{}{path}", if values > 0 { "  " } else { "" })
    };
    writeln!(f, "\n{}", line(&heading, "PATH"))?;
    for (field, cells) in fields.iter().zip(&lines) {
        writeln!(f, "{}", line(cells, field.paths.first().map_or("", String::as_str)).trim_end())?;
        for path in field.paths.iter().skip(1) {
            writeln!(f, "{}", line(&Default::default(), path))?;
        }
        if let Some(documentation) = &field.documentation {
            writeln!(f, "      {}", shortened(documentation, MAX_DOCUMENTATION))?;
        }
    }
    Ok(())
}

fn cells(field: &Field) -> [String; 4] {
    let values = field.values.map(|values| HumanCount(values).to_string()).unwrap_or_default();
    [field.column.clone(), field.definition(), origin_name(field.origin).to_owned(), values]
}
