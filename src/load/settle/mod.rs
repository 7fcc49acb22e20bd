//! Writes rows that cannot simply be added: shared ones, those of plain tables, and late values.
//!
//! Invariant: all of it happens inside the unit, in bulk, and leaves no temporary table behind.

mod deliver;
mod forest;
mod keyed;
mod order;
mod prepare;
mod shared;
mod stages;
mod updates;

use self::order::Schedule;
use self::shared::Shared;
use self::stages::Stages;
use super::Compiled;
use crate::db::Connection;
use crate::error::Result;
use crate::plan::{Plan, Purpose};
use crate::store::Batch;

/// What a destination keeps for one mapping that needs more than the bulk path.
pub(super) struct Settler {
    plan: std::sync::Arc<Plan>,
    stages: Stages,
    shared: Shared,
    /// Read from the database when it is first needed.
    schedule: Option<Schedule>,
}

/// Rows found by key must not appear meanwhile, so loaders of such a mapping take turns.
pub(super) fn has_keys(plan: &Plan) -> bool {
    plan.mapping().tables.iter().any(|table| table.key.is_some())
}

/// Whether rows are looked for during a load, which then cannot put off its indexes.
pub(super) fn needs_indexes(plan: &Plan) -> bool {
    let mapping = plan.mapping();
    let is_below_key = |table: &crate::relational::Table| {
        table.key.is_none()
            && table.find(crate::relational::Role::Id).is_some()
            && table.find(crate::relational::Role::Doc).is_none()
    };
    let patches_own =
        |purpose: &Purpose| matches!(purpose, Purpose::Patch { table, .. } if table.index() < mapping.tables.len());
    (has_keys(plan) && mapping.tables.iter().any(is_below_key))
        || plan.stages().iter().any(|stage| patches_own(&stage.purpose))
}

impl Settler {
    pub(super) fn is_needed(plan: &Plan) -> bool {
        has_keys(plan) || !plan.stages().is_empty()
    }

    pub(super) fn new(mapping: &Compiled) -> Settler {
        let plan = std::sync::Arc::clone(&mapping.plan);
        Settler { stages: Stages::new(&plan, &mapping.entry), shared: Shared::new(&plan), schedule: None, plan }
    }

    pub(super) fn write(&mut self, db: &mut dyn Connection, batch: &mut Batch) -> Result<()> {
        self.shared.resolve(db, &self.plan, &mut self.stages, batch)?;
        let tables = &self.plan.mapping().tables;
        batch.tables().try_for_each(|(id, rows)| match tables.get(id.index()) {
            Some(table) => db.insert(table, rows),
            None => self.stages.add(db, id, rows),
        })
    }

    /// Ends a unit, in which these documents were claimed.
    pub(super) fn finish(&mut self, db: &mut dyn Connection, documents: &[i64]) -> Result<()> {
        self.shared.finish(db, &self.plan, &mut self.stages, documents)?;
        prepare::apply_patches(db, &self.plan, &mut self.stages)?;
        if self.plan.feed().is_some() {
            let schedule = match self.schedule.take() {
                Some(known) => known,
                None => Schedule::read(db, &self.plan)?,
            };
            let schedule = self.schedule.insert(schedule);
            deliver::Delivery { db, plan: &self.plan, stages: &mut self.stages, schedule }.run()?;
        }
        self.stages.drop_all(db)
    }

    /// After a rollback or a commit, nothing that it knew about the database need still hold.
    pub(super) fn forget(&mut self) {
        self.stages.forget();
        self.shared.forget();
    }
}
