//! The order in which staged tables are written, and what the database says about each.

use crate::db::{ColumnInfo, Connection, ForeignKeyInfo, TableInfo};
use crate::error::{Error, Result};
use crate::plan::{Plan, Purpose, Staged};
use crate::relational::{ColumnNo, TableId};

pub(super) struct Schedule {
    pub turns: Vec<Turn>,
}

/// One table's.
pub(super) struct Turn {
    pub stage: TableId,
    pub staged: Staged,
    pub info: TableInfo,
    /// By column of the mapping's table.
    pub columns: Vec<ColumnInfo>,
    /// Foreign keys to a table that comes later. They are NULL at first, and filled by the primary key.
    pub postponed: Vec<ColumnNo>,
}

/// Why one table should come before another. Where reasons form a circle, the last gives way.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reason {
    Listed,
    RequiredKey,
    Nesting,
    OptionalKey,
}

impl Schedule {
    pub(super) fn read(db: &mut dyn Connection, plan: &Plan) -> Result<Schedule> {
        let mapping = plan.mapping();
        let mut turns = Vec::new();
        for (stage, id) in plan.stages().iter().zip(mapping.tables.len() as u32..) {
            if let Purpose::Rows(staged) = stage.purpose {
                turns.push(Turn::read(db, plan, TableId(id), staged)?);
            }
        }
        let order = sort(turns.len(), reasons(plan, &turns));
        let mut turns: Vec<(usize, Turn)> = order.into_iter().zip(turns).collect();
        turns.sort_by_key(|&(place, _)| place);
        let mut turns: Vec<Turn> = turns.into_iter().map(|(_, turn)| turn).collect();
        for index in 0..turns.len() {
            turns[index].postponed = postponed(&turns[index], &turns[index + 1..]);
        }
        Ok(Schedule { turns })
    }

    pub(super) fn of(&self, table: TableId) -> Option<&Turn> {
        self.turns.iter().find(|turn| turn.staged.table == table)
    }
}

impl Turn {
    fn read(db: &mut dyn Connection, plan: &Plan, stage: TableId, staged: Staged) -> Result<Turn> {
        let table = plan.mapping().table(staged.table);
        if plan.mapping().settings.publish.select.is_some() {
            let error = Error::mapping(format!("the mapping {} can only publish", plan.mapping().name));
            return Err(error.with_help("with a select in [publish], its classes have no tables to store into"));
        }
        let gone = |what: String| {
            Error::database(format!("the {what} no longer exists")).with_help("correct the mapping, and apply it again")
        };
        let info = db
            .inspect(table.db_schema.as_deref(), &table.name)?
            .ok_or_else(|| gone(format!("table {}", table.name)))?;
        let real = |name: &String| {
            let found = info.columns.iter().find(|real| real.name.eq_ignore_ascii_case(name));
            found.cloned().ok_or_else(|| gone(format!("column {}.{name}", table.name)))
        };
        let columns = table.columns.iter().map(|column| real(&column.name)).collect::<Result<_>>()?;
        Ok(Turn { stage, staged, info, columns, postponed: Vec::new() })
    }

    /// The mapping's columns of these names, if it has them all.
    pub(super) fn numbers(&self, names: &[String]) -> Option<Vec<ColumnNo>> {
        let number = |name: &String| self.columns.iter().position(|real| real.name.eq_ignore_ascii_case(name));
        names.iter().map(number).collect()
    }

    fn is_target_of(&self, key: &ForeignKeyInfo) -> bool {
        self.info.name.eq_ignore_ascii_case(&key.target)
    }
}

/// Each with the table that comes first, and the one that comes after.
fn reasons(plan: &Plan, turns: &[Turn]) -> Vec<(Reason, usize, usize)> {
    let place = |table: TableId| turns.iter().position(|turn| turn.staged.table == table);
    let mut reasons = Vec::new();
    let mut add =
        |reason, first, then| reasons.extend(place(first).zip(place(then)).map(|(first, then)| (reason, first, then)));
    plan.mapping().table_order.windows(2).for_each(|pair| add(Reason::Listed, pair[0], pair[1]));
    for (from, to) in plan.feed().iter().flat_map(|feed| &feed.hops).flat_map(|hop| hop.join.flows()) {
        add(Reason::Nesting, from.table, to.table);
    }
    for turn in turns {
        for key in &turn.info.foreign_keys {
            let is_required =
                turn.numbers(&key.columns).is_some_and(|all| all.iter().all(|&no| turn.columns[no].not_null));
            for target in turns.iter().filter(|target| target.is_target_of(key)) {
                add(
                    if is_required { Reason::RequiredKey } else { Reason::OptionalKey },
                    target.staged.table,
                    turn.staged.table,
                );
            }
        }
    }
    reasons
}

/// A number for each table, lower for those that come first.
fn sort(count: usize, mut reasons: Vec<(Reason, usize, usize)>) -> Vec<usize> {
    reasons.sort_unstable();
    // For each table, all that must precede it, itself included.
    let mut before: Vec<Vec<bool>> = (0..count).map(|own| (0..count).map(|other| other == own).collect()).collect();
    for (_, first, then) in reasons {
        let earlier = before[first].clone();
        for later in before.iter_mut().filter(|later| later[then] && !earlier[then]) {
            later.iter_mut().zip(&earlier).for_each(|(known, added)| *known |= added);
        }
    }
    before.iter().map(|earlier| earlier.iter().filter(|&&precedes| precedes).count()).collect()
}

fn postponed(turn: &Turn, later: &[Turn]) -> Vec<ColumnNo> {
    if turn.numbers(&turn.info.primary_key).is_none_or(|key| key.is_empty()) {
        return Vec::new();
    }
    let forward = turn.info.foreign_keys.iter().filter(|key| later.iter().any(|other| other.is_target_of(key)));
    let mut columns: Vec<ColumnNo> = forward.filter_map(|key| turn.numbers(&key.columns)).flatten().collect();
    columns.retain(|&no| !turn.columns[no].not_null);
    columns.sort_unstable();
    columns.dedup();
    columns
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn in_a_circle_the_weakest_reason_gives_way() {
        let places = sort(3, vec![(Reason::OptionalKey, 0, 2), (Reason::RequiredKey, 2, 1), (Reason::Nesting, 1, 0)]);
        assert!(places[2] < places[1] && places[1] < places[0], "{places:?}");
    }
}
