//! Gathers new values for shared rows, since one large UPDATE costs little more than a small one.
//!
//! Invariant: they are written before the unit ends, and before any of those rows is read again.

use std::collections::BTreeMap;

use super::stages::Stages;
use crate::db::Connection;
use crate::error::Result;
use crate::mapping::Mapping;
use crate::relational::{ColumnNo, Role, Rows, TableId};

const MOST_BYTES: usize = 4 << 20;

#[derive(Default)]
pub(super) struct Updates {
    rows: Rows,
    /// By id, the place of a row's latest values.
    latest: BTreeMap<i64, usize>,
}

impl Updates {
    pub(super) fn add(&mut self, rows: &Rows, id: ColumnNo) {
        if self.latest.is_empty() {
            self.rows.reset(rows.width());
        }
        let first = self.rows.len();
        self.latest.extend((0..rows.len()).filter_map(|row| Some((rows.get(row, id).as_int()?, first + row))));
        self.rows.append(rows);
    }

    pub(super) fn is_full(&self) -> bool {
        self.rows.size() > MOST_BYTES
    }

    pub(super) fn write(
        &mut self,
        db: &mut dyn Connection,
        mapping: &Mapping,
        stages: &mut Stages,
        id: TableId,
    ) -> Result<()> {
        let (dialect, table) = (db.dialect(), mapping.table(id));
        let name = |no: ColumnNo| dialect.quote(&table.columns[no].name);
        let is_fixed =
            |no: &ColumnNo| table.columns[*no].role == Role::Id || table.key.iter().any(|key| key.columns.contains(no));
        let changes: Vec<String> =
            (0..table.columns.len()).filter(|no| !is_fixed(no)).map(|no| format!("{0} = s.{0}", name(no))).collect();
        let mut live = Rows::new(self.rows.width());
        for row in std::mem::take(&mut self.latest).into_values() {
            let at = live.push_row();
            (0..live.width()).for_each(|no| live.set(at, no, self.rows.get(row, no)));
        }
        let Some(by) = table.find(Role::Id).map(name).filter(|_| !live.is_empty() && !changes.is_empty()) else {
            return Ok(());
        };
        stages.refill(db, id, &live)?;
        let (target, changes, stage) = (dialect.table_name(table), changes.join(", "), stages.name(id));
        db.execute(&format!("UPDATE {target} AS t SET {changes} FROM {stage} s WHERE t.{by} = s.{by}"), &[]).map(drop)
    }
}
