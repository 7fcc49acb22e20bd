//! Decides whether one stored document stays, is stored again, or stops the migration.

use std::io::{Read, Write};
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Target;
use super::loss::without;
use super::neighbours::Neighbours;
use super::probes::{Probe, loose_xml};
use super::sources::OldRows;
use super::spool::{Spool, Text, hash_of};
use super::survey::{Move, Survey, beyond_documents, loses_form};
use super::versions::Versions;
use crate::catalog::Document;
use crate::db::Connection;
use crate::error::Result;
use crate::export::write_document;
use crate::mapping::{Mapping, NodeKind, Validation};
use crate::plan::Plan;
use crate::relational::{Role, TableId};
use crate::schema::Schema;
use crate::store::{Batch, RowSink, Storer};
use crate::validate::{self, Validator};
use crate::xml::{self, Name, Reader, Token};

pub(super) struct Judge<'a> {
    versions: &'a Versions<'a>,
    target: Target<'a>,
    old: Plan,
    new: Plan,
    without_removed: Option<Plan>,
    without_ignored: Option<Plan>,
    /// Present if what was valid may not be so any more.
    validator: Option<Validator<'a>>,
    /// Present if the old version ignores nodes, whose absence may make an export invalid by itself.
    pub old_schema: Option<&'a Schema>,
    /// By document: why a probe wants it stored again.
    probed: FxHashMap<i64, &'a str>,
    /// The documents that have XML without columns.
    loose: FxHashSet<i64>,
    /// The names of the nodes that only the new version has.
    fresh: FxHashSet<Name>,
}

impl<'a> Judge<'a> {
    pub(super) fn new(
        db: &mut dyn Connection,
        versions: &'a Versions<'a>,
        target: Target<'a>,
        probes: &'a [Probe],
        survey: &Survey,
    ) -> Result<Judge<'a>> {
        let (old, new, storage) = (versions.old, versions.new, db.storage());
        let trimmed = |nodes| without(old, nodes).map(|mapping| Plan::new(mapping, storage)).transpose();
        let mut probed = FxHashMap::default();
        for Probe { cells, reason } in probes.iter().rev() {
            probed.extend(cells.documents(db, versions)?.into_iter().map(|document| (document, reason.as_str())));
        }
        let keys: FxHashSet<u32> = old.nodes.iter().map(|node| node.key).collect();
        let named = new.nodes.iter().filter(|node| matches!(node.kind, NodeKind::Element | NodeKind::Attribute));
        let fresh: FxHashSet<Name> = named.filter(|node| !keys.contains(&node.key)).map(|node| node.name).collect();
        let mut loose = FxHashSet::default();
        for cells in loose_xml(old).into_iter().filter(|_| !fresh.is_empty()) {
            loose.extend(cells.documents(db, versions)?);
        }
        let has_new_rules = survey.has_new_schema || old.settings.validation != new.settings.validation;
        let is_judged = has_new_rules && new.settings.validation == Validation::Strict;
        Ok(Judge {
            versions,
            target,
            old: Plan::new(old.clone(), storage)?,
            new: Plan::new(new.clone(), storage)?,
            without_removed: trimmed(&survey.unplaced.removed)?,
            without_ignored: trimmed(&survey.unplaced.ignored)?,
            validator: is_judged.then(|| strict_validator(target.schema, new)),
            old_schema: None,
            probed,
            loose,
            fresh,
        })
    }

    /// An error of the kind `Document` is this document's fault.
    pub(super) fn judge(
        &mut self,
        db: &mut dyn Connection,
        document: Document,
        survey: &mut Survey,
        neighbours: &mut Neighbours,
    ) -> Result<()> {
        let mut rows = OldRows::as_they_are(db, self.versions);
        let whole = survey.spool.write(|out| write_document(&self.old, &mut rows, &document, out));
        let reached = rows.finish()?;
        let whole = whole?;
        let text = self.valid_text(db, &document, &whole, &mut survey.spool)?;
        let reason = match text.hash == whole.hash {
            true => self.reason_to_move(db, &document, &text, &mut survey.spool)?,
            false => Some("the schema drops some of it".to_owned()),
        };
        let Some(reason) = reason else {
            survey.kept += 1;
            survey.to_verify.push((document, text.hash));
            return Ok(());
        };
        let counts = self.try_storing(survey.spool.read(&text)?)?;
        let ignoring = self.without_ignored.as_ref().map(|plan| hash_of(|out| self.export(db, plan, &document, out)));
        let is_lossy = text.hash != whole.hash
            || ignoring.transpose()?.is_some_and(|hash| hash != whole.hash)
            || loses_form(self.versions);
        let mut extended = Vec::new();
        let is_owned = |table| self.versions.old.table(table).find(Role::Doc).is_some();
        for (table, ids) in reached.into_iter().filter(|(table, _)| is_owned(*table)) {
            *survey.reached.entry(table).or_default() += ids.len();
            if !neighbours.columns(db, self.versions.old, table)?.is_empty() {
                let successors = self.versions.pair_of_old(table).and_then(|pair| counts.get(&pair.new));
                extended.push((table, ids, successors.copied().unwrap_or(0)));
            }
        }
        survey.spool.keep(&text);
        survey.moves.push(Move { document, reason, text, is_lossy, extended });
        Ok(())
    }

    fn export(&self, db: &mut dyn Connection, plan: &Plan, document: &Document, out: &mut dyn Write) -> Result<()> {
        let mut rows = OldRows::as_they_are(db, self.versions);
        let written = write_document(plan, &mut rows, document, out);
        rows.finish().and(written)
    }

    /// The whole document if it is valid, or else what is left without the nodes that the schema has dropped.
    fn valid_text(
        &mut self,
        db: &mut dyn Connection,
        document: &Document,
        whole: &Text,
        spool: &mut Spool,
    ) -> Result<Text> {
        let Err(fault) = self.validate(spool.read(whole)?) else { return Ok(whole.clone()) };
        if let Some(schema) = self.old_schema {
            let mut validator = strict_validator(schema, self.versions.old);
            let options = xml::Options { dtd: schema.dtd.clone(), ..self.target.reader_options() };
            if each_token(spool.read(whole)?, options, |token, reader| validator.accept(token, reader)).is_err() {
                return Ok(whole.clone());
            }
        }
        let Some(plan) = &self.without_removed else { return Err(fault) };
        let trimmed = spool.write(|out| self.export(db, plan, document, out))?;
        self.validate(spool.read(&trimmed)?).map(|()| trimmed)
    }

    fn validate(&mut self, text: impl Read) -> Result<()> {
        let Some(validator) = &mut self.validator else { return Ok(()) };
        validator.reset();
        each_token(text, self.target.reader_options(), |token, reader| validator.accept(token, reader))
    }

    fn reason_to_move(
        &self,
        db: &mut dyn Connection,
        document: &Document,
        text: &Text,
        spool: &mut Spool,
    ) -> Result<Option<String>> {
        if let Some(&reason) = self.probed.get(&document.id) {
            return Ok(Some(reason.to_owned()));
        }
        if self.loose.contains(&document.id) && self.has_fresh_name(spool.read(text)?)? {
            return Ok(Some("what was kept as XML gets columns".to_owned()));
        }
        // Whatever makes this export fail means the same as a difference. A savepoint contains it.
        let trial = crate::db::read(db, |db| {
            let mut rows = OldRows::as_altered(db, self.versions);
            let hash = hash_of(|out| write_document(&self.new, &mut rows, document, out));
            rows.finish().and(hash)
        });
        Ok((trial.ok() != Some(text.hash)).then(|| "its rows change shape".to_owned()))
    }

    fn has_fresh_name(&self, text: impl Read) -> Result<bool> {
        let mut found = false;
        each_token(text, self.target.reader_options(), |token, reader| {
            found |= token == Token::Start
                && (self.fresh.contains(&reader.name()) || reader.attributes().any(|it| self.fresh.contains(&it.name)));
            Ok(())
        })?;
        Ok(found)
    }

    /// How many rows each new table would get.
    fn try_storing(&self, text: impl Read) -> Result<FxHashMap<TableId, usize>> {
        let (mut storer, mut tally) = (Storer::new(&self.new), Tally::default());
        if beyond_documents(self.versions.new).is_none() {
            each_token(text, self.target.reader_options(), |token, reader| storer.accept(token, reader, &mut tally))?;
        }
        Ok(tally.0)
    }
}

fn strict_validator<'s>(schema: &'s Schema, mapping: &Mapping) -> Validator<'s> {
    let roots =
        mapping.roots.iter().map(|&root| mapping.node(root).name).filter(|&name| name != Name::UNKNOWN).collect();
    Validator::new(schema, validate::Options { lax: false, roots })
}

impl Target<'_> {
    pub(super) fn reader_options(&self) -> xml::Options {
        xml::Options { limits: self.limits, dtd: self.schema.dtd.clone(), ..xml::Options::default() }
    }
}

/// Gives `accept` every token, up to and including `Eof`.
pub(super) fn each_token(
    text: impl Read,
    options: xml::Options,
    mut accept: impl FnMut(Token, &Reader) -> Result<()>,
) -> Result<()> {
    let mut reader = Reader::new(text, options);
    loop {
        let token = reader.next()?;
        accept(token, &reader)?;
        if token == Token::Eof {
            return Ok(());
        }
    }
}

/// Counts rows by table, and keeps none.
#[derive(Default)]
struct Tally(FxHashMap<TableId, usize>);

impl RowSink for Tally {
    fn ids(&mut self) -> Result<Range<i64>> {
        Ok(1..i64::MAX)
    }

    fn write(&mut self, batch: &mut Batch) -> Result<()> {
        batch.tables().for_each(|(table, rows)| *self.0.entry(table).or_default() += rows.len());
        Ok(())
    }
}
