//! What a DBA has attached to the old tables, and whether it can survive.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Obstacle;
use super::probes::is_ownerless;
use super::survey::Survey;
use super::versions::{Versions, tables_of};
use crate::db::Connection;
use crate::db::ddl::alter::{self, Attached, Attachment, Kind, Pair};
use crate::error::Result;
use crate::mapping::Mapping;
use crate::relational::{Role, Table, TableId, TableKind, Value};

/// Reads each table's attachments once, and only where they matter.
#[derive(Default)]
pub(super) struct Neighbours {
    pub attached: Attached,
}

impl Neighbours {
    fn read(&mut self, db: &mut dyn Connection, old: &Mapping, table: TableId) -> Result<&[Attachment]> {
        if !self.attached.contains_key(&table) && !old.table(table).existing {
            self.attached.insert(table, alter::attachments(db, &old.tables, table)?);
        }
        Ok(self.attached.get(&table).map_or(&[], Vec::as_slice))
    }

    /// The DBA's columns whose values must be carried to rows that are stored again.
    pub(super) fn columns(&mut self, db: &mut dyn Connection, old: &Mapping, table: TableId) -> Result<Vec<String>> {
        let attached = self.read(db, old, table)?;
        Ok(attached.iter().filter(|it| it.kind == Kind::Column).map(|it| it.name.clone()).collect())
    }

    pub(super) fn obstacles(
        &mut self,
        db: &mut dyn Connection,
        versions: &Versions,
        survey: &Survey,
    ) -> Result<Vec<Obstacle>> {
        let (old, alteration) = (versions.old, versions.alteration());
        let mut obstacles = Vec::new();
        for (id, table) in alteration.dropped() {
            let others = self.read(db, old, id)?.iter().filter(|it| !it.is_own);
            obstacles.extend(others.map(|it| goes_with(it, &format!("the table {}", table.name))));
        }
        for (table, view) in alteration.dropped_views() {
            let dependents = alter::dependents_of_view(db, table, &view)?;
            obstacles.extend(dependents.iter().map(|it| goes_with(it, &format!("the view {view}"))));
        }
        for pair in alteration.altered() {
            obstacles.extend(of_columns(versions, pair, self.read(db, old, pair.old)?));
        }
        let moved = serde_json::Value::from(survey.moved_ids()).to_string();
        for id in survey.emptied(old) {
            let table = old.table(id);
            for reference in self.read(db, old, id)?.iter().filter(|it| it.kind == Kind::Reference) {
                obstacles.extend(broken_reference(db, versions, table, reference, &moved)?);
            }
            if versions.pair_of_old(id).is_some() && !has_matching_rows(versions, survey, id) {
                let lost = |column| format!("the column {column} of {}, whose rows are made anew", table.name);
                obstacles.extend(self.columns(db, old, id)?.into_iter().map(lost).map(Obstacle::Loss));
            }
        }
        let mut said = BTreeSet::new();
        obstacles.retain(|obstacle| said.insert(obstacle.text().to_owned()));
        Ok(obstacles)
    }
}

/// What only serves a table or column can be given up with it. What others rely on cannot.
fn goes_with(attachment: &Attachment, dropped: &str) -> Obstacle {
    match attachment.kind {
        Kind::View | Kind::Trigger | Kind::Policy | Kind::Reference | Kind::GeneratedColumn => {
            Obstacle::Blocked(format!("{attachment} needs {dropped}, which would be dropped"))
        }
        _ => Obstacle::Loss(format!("{attachment}, with {dropped}")),
    }
}

fn of_columns(versions: &Versions, pair: &Pair, attached: &[Attachment]) -> Vec<Obstacle> {
    let alteration = versions.alteration();
    let (from, to) = alteration.tables(pair);
    let mut obstacles = Vec::new();
    for it in attached.iter().filter(|it| !it.is_own) {
        let is_column = matches!(it.kind, Kind::Column | Kind::GeneratedColumn);
        if is_column && to.columns.iter().any(|column| column.name.eq_ignore_ascii_case(&it.name)) {
            obstacles.push(Obstacle::Blocked(format!("{it} of {} has a name that the mapping needs now", from.name)));
        }
        for (number, column) in from.columns.iter().enumerate().filter(|(_, column)| it.uses(&column.name)) {
            let name = format!("the column {}.{}", from.name, column.name);
            match pair.kept().find(|&(old, _)| old == number) {
                None => obstacles.push(goes_with(it, &name)),
                Some((_, new)) if to.columns[new].sql_type != column.sql_type && alteration.hinders_retyping(it) => {
                    obstacles.push(Obstacle::Blocked(format!("{it} needs {name}, whose type would change")));
                }
                Some(_) => {}
            }
        }
    }
    obstacles
}

/// A row that is stored again gets a new `_id`, unless it is a root. Nothing but its own document may refer to it.
fn broken_reference(
    db: &mut dyn Connection,
    versions: &Versions,
    table: &Table,
    reference: &Attachment,
    moved: &str,
) -> Result<Option<Obstacle>> {
    let dialect = versions.dialect;
    let (Some(id), Some(document)) = (table.find(Role::Id), table.find(Role::Doc)) else { return Ok(None) };
    let (id, document) = (&table.columns[id].name, dialect.quote(&table.columns[document].name));
    let ([column], true) = (&reference.holder_columns[..], reference.uses(id)) else { return Ok(None) };
    let (holder, column, id) = (&reference.holder, dialect.quote(column), dialect.quote(id));
    let is_owned = |it: &Table| it.find(Role::Doc).is_some() && holder.ends_with(&dialect.quote(&it.name));
    let (outsider, text) = match reference.is_own {
        true if !versions.old.tables.iter().any(is_owned) => return Ok(None),
        true => (is_ownerless(versions, &format!("h.{document}")), format!("a row of {holder} that no document owns")),
        false => (format!("t.{id} NOT IN (SELECT rootId FROM xmlSysDocuments)"), reference.to_string()),
    };
    let (name, is_moved) = (dialect.table_name(table), dialect.in_ids(&format!("t.{document}"), 1));
    let sql = format!(
        "SELECT 1 FROM {holder} h JOIN {name} t ON t.{id} = h.{column} WHERE {is_moved} AND {outsider} LIMIT 1"
    );
    let is_broken = !db.select(&sql, &[Value::Array(moved)])?.is_empty();
    Ok(is_broken.then(|| Obstacle::Blocked(format!("{text} points at rows of {} that are made anew", table.name))))
}

/// Whether the table's nth row of each moved document is the same element in both versions: their
/// numbers agree, and elements only join the table, or only leave it.
pub(super) fn has_matching_rows(versions: &Versions, survey: &Survey, table: TableId) -> bool {
    let Some(pair) = versions.pair_of_old(table) else { return false };
    let entering = |mapping: &Mapping, table| -> FxHashSet<_> {
        mapping.nodes.iter().filter(|node| tables_of(mapping, node).contains(&table)).map(|node| node.name).collect()
    };
    let (old, new) = (entering(versions.old, pair.old), entering(versions.new, pair.new));
    let mut rows = survey.moves.iter().flat_map(|it| &it.extended).filter(|(id, ..)| *id == table);
    versions.old.table(table).kind == TableKind::Class
        && (old.is_subset(&new) || new.is_subset(&old))
        && rows.all(|(_, ids, successors)| ids.len() == *successors)
}
