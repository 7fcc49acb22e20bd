//! What rewriting asks the database, each question once.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::branch::Row;
use super::sql::{Condition, FALSE};
use super::{Attempt, Rewriter, Statement, unsupported};
use crate::codec::Style;
use crate::db::{self, ColumnInfo, Connection, TableInfo};
use crate::error::{Error, Result};
use crate::form::Habits;
use crate::mapping::ShapeId;
use crate::query::results::Results;
use crate::relational::{ColumnNo, TableId, TableKind, Value};

/// The alias of the table that a doubt is about.
pub(super) const SUSPECT: &str = "suspect";

#[derive(Default)]
pub(super) struct Facts {
    held: FxHashMap<TableId, bool>,
    /// The plain tables, as the database has them now.
    real: FxHashMap<TableId, TableInfo>,
    /// Whether a query has rows, by its SQL.
    found: FxHashMap<String, bool>,
    /// By node key.
    spellings: Option<FxHashMap<u32, Spellings>>,
    /// Known once the spellings are.
    is_any_deep: bool,
    /// By the SQL that finds them.
    doubted: FxHashMap<String, Vec<Option<i64>>>,
    /// By the SQL that read them and the test: the rows on which SQL's guess is wrongly true, and wrongly false.
    pub exceptions: FxHashMap<String, [Vec<i64>; 2]>,
    /// How many class nodes lead to each table.
    pub entrances: Option<FxHashMap<TableId, usize>>,
}

/// How the documents write one node's values.
#[derive(Clone, Debug, Default)]
pub(super) struct Spellings {
    /// Every document's habit.
    pub styles: Vec<Style>,
    /// Some value departs from its document's habit, or is left to the default.
    pub irregular: bool,
    styled_forms: usize,
}

/// Rows that make their document unfit for the SQL.
pub(super) struct Doubt {
    table: TableId,
    condition: Condition,
    what: &'static str,
}

impl Rewriter<'_> {
    /// Whether a table has rows of the documents asked about. Most tables of a standard have none.
    pub(super) fn holds(&mut self, id: TableId) -> Attempt<bool> {
        if self.plan.mapping().table(id).kind == TableKind::Wrapper {
            return Ok(true);
        }
        if let Some(&held) = self.facts.held.get(&id) {
            return Ok(held);
        }
        let (from, document) = self.suspect_table(id);
        let wanted = self.is_in_scope(document.as_deref()).text();
        let statement = self.literals.statement(&format!("SELECT 1 FROM {from} WHERE {wanted} LIMIT 1"), self.dialect);
        let held = !self.db.select(&statement.text, &statement.parameters())?.is_empty();
        self.facts.held.insert(id, held);
        Ok(held)
    }

    pub(super) fn finds_any(&mut self, sql: &str) -> Result<bool> {
        if !self.facts.found.contains_key(sql) {
            self.facts.found.insert(sql.to_owned(), !self.db.select(sql, &[])?.is_empty());
        }
        Ok(self.facts.found[sql])
    }

    pub(super) fn real_table(&mut self, id: TableId) -> Result<&TableInfo> {
        if !self.facts.real.contains_key(&id) {
            let table = self.plan.mapping().table(id);
            let missing = || Error::database(format!("the database no longer has the table {}", table.name));
            self.facts.real.insert(id, self.db.inspect(table.db_schema.as_deref(), &table.name)?.ok_or_else(missing)?);
        }
        Ok(&self.facts.real[&id])
    }

    /// For a table that `real_table` has read.
    pub(super) fn real_column(&self, id: TableId, column: ColumnNo) -> Option<&ColumnInfo> {
        let name = &self.plan.mapping().table(id).columns[column].name;
        self.facts.real.get(&id)?.columns.iter().find(|real| real.name == *name)
    }

    fn suspect_table(&self, id: TableId) -> (String, Option<String>) {
        let table = self.plan.mapping().table(id);
        let document = self.plan.table(id).document.map(|column| self.qualified(SUSPECT, &table.columns[column]));
        (format!("{} {SUSPECT}", self.dialect.own_rows(table)), document)
    }

    /// The row that a doubt's condition speaks of.
    pub(super) fn suspect(&self, shape: ShapeId) -> Row {
        let mut row = Row::new(shape, SUSPECT, String::new(), String::new());
        row.id = self.own(&row, self.bookkeeping(&row).id).unwrap_or_default();
        row
    }

    /// Leaves out of the SQL's hands each document with a row that meets the condition.
    pub(super) fn doubt(&mut self, table: TableId, condition: Condition, what: &'static str) {
        if condition != FALSE {
            self.doubts.push(Doubt { table, condition, what });
        }
    }

    /// The doubted documents, and the reasons. Each table is scanned once per reason.
    pub(super) fn settle_doubts(&mut self) -> Attempt<(BTreeSet<i64>, Vec<String>)> {
        let mut grouped: BTreeMap<(TableId, &str), Condition> = BTreeMap::new();
        for Doubt { table, condition, what } in std::mem::take(&mut self.doubts) {
            let known = grouped.remove(&(table, what)).unwrap_or(FALSE);
            grouped.insert((table, what), known.or(condition));
        }
        let (mut doubted, mut reasons) = (BTreeSet::new(), Vec::new());
        for ((table, what), condition) in grouped {
            let found = self.documents_where(table, condition)?;
            let reason = format!("{} holds {what}", self.plan.mapping().table(table).name);
            if found.contains(&None) {
                return unsupported(reason);
            }
            reasons.extend((!found.is_empty()).then_some(reason));
            doubted.extend(found.into_iter().flatten());
        }
        Ok((doubted, reasons))
    }

    /// `None` stands for a row that any document may use.
    fn documents_where(&mut self, table: TableId, condition: Condition) -> Result<Vec<Option<i64>>> {
        let question = format!("{table:?} {}", condition.text());
        if let Some(known) = self.facts.doubted.get(&question) {
            return Ok(known.clone());
        }
        let (from, document) = self.suspect_table(table);
        let condition = self.is_in_scope(document.as_deref()).and(condition).text();
        let sql = format!("SELECT DISTINCT {} FROM {from} WHERE {condition}", document.as_deref().unwrap_or("NULL"));
        let statement = self.literals.statement(&sql, self.dialect);
        let rows = self.db.select(&statement.text, &statement.parameters())?;
        let found: Vec<Option<i64>> = (0..rows.len()).map(|row| rows.get(row, 0).as_int()).collect();
        self.facts.doubted.insert(question, found.clone());
        Ok(found)
    }

    pub(super) fn spellings(&mut self, key: u32) -> Result<Spellings> {
        if self.facts.spellings.is_none() && self.setting.published.is_none() {
            self.facts.spellings = Some(self.read_spellings()?);
        }
        let known = self.facts.spellings.as_ref().and_then(|all| all.get(&key)).cloned();
        Ok(known.unwrap_or_else(|| Spellings { styles: vec![Style::default()], ..Spellings::default() }))
    }

    pub(super) fn is_any_deep(&mut self) -> Result<bool> {
        self.spellings(0).map(|_| self.facts.is_any_deep)
    }

    /// A database has more limits than can be foreseen, so a long statement is tried before it is relied on.
    pub(super) fn is_accepted(&mut self, statement: &Statement) -> bool {
        const SURELY: usize = 8 << 10;
        const AT_MOST: usize = 512 << 10;
        let explain =
            |db: &mut dyn Connection| db.select(&format!("EXPLAIN {}", statement.text), &statement.parameters());
        statement.text.len() <= SURELY || statement.text.len() <= AT_MOST && db::read(self.db, explain).is_ok()
    }

    fn read_spellings(&mut self) -> Result<FxHashMap<u32, Spellings>> {
        let mapping = Condition::Test(format!("mappingId = {}", self.bind(Value::Int(self.setting.id))));
        let condition = mapping.and(self.is_in_scope(Some("documentId"))).text();
        let sql = format!("SELECT DISTINCT form FROM xmlSysDocuments WHERE {condition}");
        let mut forms = Results::open(self.db, &self.literals.statement(&sql, self.dialect))?;
        let (mut all, mut count) = (FxHashMap::<u32, Spellings>::default(), 0);
        while let Some(form) = forms.next(self.db)? {
            count += 1;
            let habits = Habits::parse(form.get(0).as_text().unwrap_or_default())?;
            self.facts.is_any_deep |= habits.is_deep;
            for (key, habit) in habits.nodes {
                let spellings = all.entry(key).or_default();
                spellings.irregular |= habit.irregular || habit.defaulted;
                spellings.styled_forms += 1;
                spellings.add(habit.style);
            }
        }
        all.values_mut().filter(|known| known.styled_forms < count).for_each(|known| known.add(Style::default()));
        Ok(all)
    }

    /// How many documents are asked about.
    pub(in crate::query) fn document_count(&mut self) -> Result<usize> {
        if let Some(scope) = &self.scope {
            return Ok(scope.len());
        }
        let sql = format!("SELECT count(*) FROM xmlSysDocuments WHERE mappingId = {}", self.dialect.placeholder(1));
        Ok(self.db.select(&sql, &[Value::Int(self.setting.id)])?.get(0, 0).as_int().unwrap_or(0) as usize)
    }

    pub(super) fn habits_of(&mut self, document: i64) -> Result<Habits> {
        let sql = format!("SELECT form FROM xmlSysDocuments WHERE documentId = {}", self.dialect.placeholder(1));
        let rows = self.db.select(&sql, &[Value::Int(document)])?;
        Habits::parse(if rows.is_empty() { "" } else { rows.get(0, 0).as_text().unwrap_or_default() })
    }
}

impl Spellings {
    fn add(&mut self, style: Style) {
        if !self.styles.contains(&style) {
            self.styles.push(style);
        }
    }

    pub(super) fn is_plain(&self) -> bool {
        !self.irregular && self.styles == [Style::default()]
    }
}
