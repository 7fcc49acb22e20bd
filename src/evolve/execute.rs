//! Carries out a migration, inside the transaction that proposed it.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Target;
use super::judge::each_token;
use super::neighbours::{Neighbours, has_matching_rows};
use super::spool::{Spool, hash_of};
use super::survey::{Move, Survey};
use super::versions::Versions;
use crate::catalog::{self, Document};
use crate::db::Connection;
use crate::db::ddl::alter::{self, Script};
use crate::error::{Error, ErrorKind, Result};
use crate::export::{SqlSource, write_document};
use crate::front;
use crate::load::{Compiled, DatabaseDestination, Destination, Unit};
use crate::plan::Plan;
use crate::relational::{Role, TableId, Value};
use crate::store::{Batch, RowSink, Storer};
use crate::xml::{self, Reader};

/// All that a proposal needs to be carried out.
pub(super) struct Work<'a> {
    pub versions: Versions<'a>,
    pub target: Target<'a>,
    pub survey: Survey,
    pub neighbours: Neighbours,
    pub script: Script,
}

/// The values of a DBA's columns, which wait in a temporary table for their rows to return.
struct Carried {
    old: TableId,
    new: TableId,
    holder: String,
    /// Gives the values of the old row `$1` to the new row `$2`.
    update: String,
}

/// For some tables: the ids of one document's rows.
type Written = FxHashMap<TableId, Vec<i64>>;

impl Work<'_> {
    pub(super) fn run(mut self, db: &mut dyn Connection, allow_loss: bool) -> Result<()> {
        // Whatever the database refuses here, it is the change that is at fault.
        self.migrate(db, allow_loss).map_err(|error| match error.kind() {
            ErrorKind::Document => error.with_kind(ErrorKind::Mapping).with_help("the mapping was left as it is"),
            _ => error,
        })
    }

    fn migrate(&mut self, db: &mut dyn Connection, allow_loss: bool) -> Result<()> {
        db.suspend_reactions();
        catalog::run(db, self.script.before.iter())?;
        let carried = self.set_columns_aside(db)?;
        if !self.survey.moves.is_empty() {
            db.delete_rows(&self.versions.old.tables, &self.survey.moved_ids())?;
            // A table cannot be altered while it has checks pending.
            db.check_deferred()?;
        }
        catalog::run(db, self.script.alter.iter())?;
        let entry = catalog::record(db, self.target.definition, Some(self.versions.entry))?;

        let plan = Arc::new(Plan::new(self.versions.new.clone(), db.storage())?);
        if !self.survey.moves.is_empty() {
            let schema = front::reload_schema(self.target.definition.sources)?;
            let written = self.store_again(db, &Compiled { entry, plan: plan.clone(), schema }, &carried)?;
            self.reconnect(db, written, &carried)?;
        }
        db.check_deferred()?;
        catalog::run(db, self.script.after.iter())?;
        for pair in self.survey.emptied(self.versions.old).into_iter().filter_map(|id| self.versions.pair_of_old(id)) {
            let attached = self.neighbours.attached.get(&pair.old).map_or(&[][..], Vec::as_slice);
            alter::check_references(db, self.versions.new.table(pair.new), attached)?;
        }
        self.verify_kept(db, &plan)?;
        self.verify_moved(db, &plan, allow_loss)
    }

    fn set_columns_aside(&mut self, db: &mut dyn Connection) -> Result<Vec<Carried>> {
        let Versions { dialect, old, new, .. } = self.versions;
        let mut carried = Vec::new();
        for id in self.survey.emptied(old) {
            let (table, columns) = (old.table(id), self.neighbours.columns(db, old, id)?);
            let (Some(pair), Some(key)) = (self.versions.pair_of_old(id), table.find(Role::Id)) else { continue };
            if columns.is_empty() || !has_matching_rows(&self.versions, &self.survey, id) {
                continue;
            }
            let columns = columns.iter().map(|column| dialect.quote(column)).collect::<Vec<_>>().join(", ");
            let (holder, key) = (format!("xmap_carried_{}", id.index()), dialect.quote(&table.columns[key].name));
            db.execute_script(&format!(
                "CREATE TEMPORARY TABLE {holder} AS SELECT {key}, {columns} FROM {}; \
                 CREATE INDEX {holder}_by_id ON {holder} ({key})",
                dialect.table_name(table)
            ))?;
            let update = format!(
                "UPDATE {} SET ({columns}) = (SELECT {columns} FROM {holder} k WHERE k.{key} = {}) WHERE {key} = {}",
                dialect.table_name(new.table(pair.new)),
                dialect.placeholder(1),
                dialect.placeholder(2)
            );
            carried.push(Carried { old: id, new: pair.new, holder, update });
        }
        Ok(carried)
    }

    /// Returns, for each moved document, the ids of its rows in the tables of `carried`.
    fn store_again(
        &mut self,
        db: &mut dyn Connection,
        mapping: &Compiled,
        carried: &[Carried],
    ) -> Result<Vec<Written>> {
        let mut destination = DatabaseDestination::new(db);
        let stored = self.store_all(&mut destination, mapping, carried);
        let stored =
            stored.and_then(|written| destination.keep().and_then(|()| destination.commit()).map(|()| written));
        stored.inspect_err(|_| destination.abort())
    }

    fn store_all(
        &mut self,
        destination: &mut dyn Destination,
        mapping: &Compiled,
        carried: &[Carried],
    ) -> Result<Vec<Written>> {
        destination.begin(&Unit { mappings: &[mapping], bytes_ahead: 0, atomic: true })?;
        let mut storer = Storer::new(&mapping.plan);
        let mut sink = Sink { destination, mapping, document: 0, root: None, spare: 0..0, written: Written::default() };
        let mut written = Vec::new();
        for Move { document, text, .. } in &mut self.survey.moves {
            (sink.document, sink.root) = (document.id, Some(document.root_id));
            sink.written = carried.iter().map(|it| (it.new, Vec::new())).collect();
            let text = self.survey.spool.read(text)?;
            each_token(text, self.target.reader_options(), |token, reader| storer.accept(token, reader, &mut sink))
                .map_err(|error| error.in_file(&document.name))?;
            let stored = storer.finish();
            sink.spare = Some(storer.take_ids()).filter(|ids| !ids.is_empty()).unwrap_or(sink.spare);
            (document.root_key, document.root_id) = (mapping.plan.node(stored.root).key, stored.root_id);
            (document.form, document.row_count) = (stored.form, stored.rows as i64);
            written.push(std::mem::take(&mut sink.written));
        }
        Ok(written)
    }

    /// Points each moved document at its new rows, and gives those the values of a DBA's columns.
    fn reconnect(&self, db: &mut dyn Connection, written: Vec<Written>, carried: &[Carried]) -> Result<()> {
        for (Move { document, extended, .. }, mut written) in self.survey.moves.iter().zip(written) {
            catalog::relink_document(db, document)?;
            for Carried { old, new, update, .. } in carried {
                let mut new_ids = written.remove(new).unwrap_or_default();
                new_ids.sort_unstable();
                let old_ids = extended.iter().filter(|(table, ..)| table == old).flat_map(|(_, ids, _)| ids);
                for (&from, to) in old_ids.zip(new_ids) {
                    db.execute(update, &[Value::Int(from), Value::Int(to)])?;
                }
            }
        }
        carried.iter().try_for_each(|it| db.execute_script(&format!("DROP TABLE {}", it.holder)))
    }

    fn verify_kept(&self, db: &mut dyn Connection, plan: &Plan) -> Result<()> {
        let mut rows = SqlSource::new(db, plan.mapping());
        for (document, hash) in &self.survey.to_verify {
            if hash_of(|out| write_document(plan, &mut rows, document, out))? != *hash {
                return Err(Error::mapping(format!(
                    "{} would not export the same, so nothing was changed",
                    document.name
                ))
                .with_help("this is a fault in xmap; please report it with both versions of the mapping"));
            }
        }
        Ok(())
    }

    fn verify_moved(&mut self, db: &mut dyn Connection, plan: &Plan, allow_loss: bool) -> Result<()> {
        let (mut rows, mut afterwards) = (SqlSource::new(db, plan.mapping()), Spool::new()?);
        for Move { document, text, .. } in self.survey.moves.iter().filter(|it| !it.is_lossy) {
            let exported = afterwards.write(|out| write_document(plan, &mut rows, document, out))?;
            if exported.hash == text.hash {
                continue;
            }
            let mut before = Reader::new(self.survey.spool.read(text)?, self.target.reader_options());
            let mut after = Reader::new(afterwards.read(&exported)?, self.target.reader_options());
            if let Some(difference) = xml::compare(&mut before, &mut after)?.filter(|_| !allow_loss) {
                return Err(would_differ(document, &difference));
            }
        }
        Ok(())
    }
}

fn would_differ(document: &Document, xml::Difference { path, left, right, .. }: &xml::Difference) -> Error {
    Error::mapping(format!("{} has {left} where it would have {right}, so nothing was changed", document.name))
        .at_path(path)
        .with_help("--allow-loss accepts that")
}

/// Writes the rows of one document after another.
struct Sink<'a> {
    destination: &'a mut dyn Destination,
    mapping: &'a Compiled,
    document: i64,
    /// The id that the document's root row had, until it is handed out again.
    root: Option<i64>,
    spare: Range<i64>,
    written: Written,
}

impl RowSink for Sink<'_> {
    fn ids(&mut self) -> Result<Range<i64>> {
        match self.root.take() {
            Some(root) => Ok(root..root + 1),
            None if self.spare.is_empty() => self.destination.reserve_ids(),
            None => Ok(std::mem::take(&mut self.spare)),
        }
    }

    fn write(&mut self, batch: &mut Batch) -> Result<()> {
        let plan = &self.mapping.plan;
        batch.set_document(plan, self.document);
        for (table, rows) in batch.tables() {
            if let Some(ids) = self.written.get_mut(&table)
                && let Some(column) = plan.table(table).id
            {
                ids.extend((0..rows.len()).filter_map(|row| rows.get(row, column).as_int()));
            }
        }
        self.destination.write(self.mapping, batch)
    }
}
