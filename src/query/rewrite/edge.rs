//! Rewrites simple paths into self-joins of the edge table.
//!
//! A path may start with `//`, and goes on by child and attribute steps. Its predicates test whether
//! such a path finds anything, or finds a given string.

use std::collections::BTreeSet;

use super::sql::{Condition, FALSE, TRUE};
use super::{Attempt, Layout, Rewriter, Rewritten, Wanted, too_large, unsupported};
use crate::mapping::edge::{self, FORM_SEPARATOR, Kind};
use crate::query::syntax::{Axis, Comparison, Expr, Function, NameTest, NodeTest, Path, Space, Start, Step};
use crate::relational::{ColumnNo, Value};
use crate::xml::XSI_NAMESPACE;

/// Well within SQLite's limit on the tables of one join.
const MAX_STEPS: usize = 40;
/// Stands for a NULL `_ord`, which sorts last.
const LAST_ORD: i64 = 1 << 60;

/// A step's row in the SQL.
#[derive(Clone)]
struct Row {
    alias: String,
    kind: Kind,
    name: Option<String>,
}

/// One query in the making.
struct Joiner<'r, 'a> {
    rewriter: &'r mut Rewriter<'a>,
    table: String,
    doubted: BTreeSet<i64>,
    doubts: Vec<String>,
}

impl Rewriter<'_> {
    /// A row of nodes has the document, the ids of the node's ancestors, and then the table's columns.
    pub(super) fn rewrite_edge(&mut self, nodes: &Expr, wanted: Wanted) -> Attempt<Rewritten> {
        let Expr::Path(Path { start: Start::Root | Start::Context, steps }) = nodes else {
            return unsupported("in the edge layout, only a plain path becomes SQL");
        };
        if wanted == Wanted::Sum {
            return unsupported("the edge table holds numbers as text");
        }
        let anywhere = steps.first().is_some_and(Step::is_double_slash);
        let table = self.dialect.table_name(self.plan.mapping().table(edge::TABLE));
        let mut joiner = Joiner { rewriter: self, table, doubted: BTreeSet::new(), doubts: Vec::new() };
        let document = Row { alias: "doc".into(), kind: Kind::Document, name: None };
        let (rows, condition) = joiner.steps(&steps[usize::from(anywhere)..], (!anywhere).then_some(&document))?;
        let Some(last) = rows.last() else { return unsupported("the document itself is not an element") };
        let only_elements = last.kind == Kind::Element;
        let sql = match anywhere {
            true => joiner.climbing(&rows, last, condition, wanted),
            false => joiner.descending(&[vec![document], rows.clone()].concat(), last, condition, wanted),
        };
        let Joiner { doubted, doubts, .. } = joiner;
        Ok(Rewritten {
            statement: Some(self.literals.statement(&sql, self.dialect)),
            layout: Layout::default(),
            doubted,
            doubts,
            sifted: Vec::new(),
            disjoint: only_elements && !anywhere,
            only_elements,
        })
    }
}

impl Joiner<'_, '_> {
    /// From the documents' rows down, so the rows on the way give the order.
    fn descending(&mut self, rows: &[Row], last: &Row, condition: Condition, wanted: Wanted) -> String {
        let top = Condition::Test(format!("{} IS NULL", self.column("doc", edge::PARENT)));
        let condition = top.and(self.is_kind("doc", Kind::Document)).and(self.in_scope("doc")).and(condition);
        let from = format!("FROM {}\nWHERE {}", self.tables(rows), condition.lines());
        let ids = rows[..rows.len() - 1].iter().map(|row| format!("{} || ' '", self.column(&row.alias, edge::ID)));
        let place = |row: &Row| {
            format!("{} NULLS LAST, {}", self.column(&row.alias, edge::ORD), self.column(&row.alias, edge::ID))
        };
        let order = rows[1..].iter().map(place).collect::<Vec<_>>().join(", ");
        self.select(&last.alias, &from, (&ids.collect::<Vec<_>>().join(" || "), &order), wanted)
    }

    /// From the index of names up, which gives each node its place and leaves out those cut off from their document.
    fn climbing(&mut self, rows: &[Row], last: &Row, condition: Condition, wanted: Wanted) -> String {
        let condition = condition.and(self.in_scope(&rows[0].alias));
        let (table, spelling) = (&self.table, self.rewriter.dialect.expressions());
        let place = |alias: &str| {
            let ord = format!("coalesce({}, {LAST_ORD})", self.column(alias, edge::ORD));
            format!("{} || {}", spelling.sortable(&ord), spelling.sortable(&self.column(alias, edge::ID)))
        };
        let [id, parent] = [edge::ID, edge::PARENT].map(|column| self.column(&last.alias, column));
        let [up_id, up_parent, up_kind] = [edge::ID, edge::PARENT, edge::KIND].map(|column| self.column("up", column));
        let is_cycle = spelling.contains("climb.trail", &format!("' ' || {up_id} || ' '"));
        let climb = format!(
            "WITH RECURSIVE climb(node, next, kind, trail, place) AS (\n\
             SELECT {id}, {parent}, CAST('' AS text), CAST(' ' AS text), {}\nFROM {}\nWHERE {}\nUNION ALL\n\
             SELECT climb.node, {up_parent}, {up_kind}, ' ' || {up_id} || climb.trail, {} || climb.place\n\
             FROM climb CROSS JOIN {table} up\nWHERE {up_id} = climb.next AND NOT {is_cycle}\n)\n",
            place(&last.alias),
            self.tables(rows),
            condition.lines(),
            place("up"),
        );
        let from = format!(
            "FROM climb CROSS JOIN {table} found\nWHERE climb.kind = 'document' AND {} = climb.node",
            self.column("found", edge::ID)
        );
        climb + &self.select("found", &from, ("climb.trail", &spelling.bytewise("climb.place")), wanted)
    }

    fn select(&self, alias: &str, from: &str, (ancestors, order): (&str, &str), wanted: Wanted) -> String {
        let document = self.column(alias, edge::DOC);
        if wanted == Wanted::Count {
            return format!("SELECT {document}, count(*)\n{from}\nGROUP BY {document}\nORDER BY {document}");
        }
        let columns: Vec<_> = (0..edge::WIDTH).map(|column| self.column(alias, column)).collect();
        format!(
            "SELECT {document}, {ancestors} AS ancestors,\n  {}\n{from}\nORDER BY {document}, {order}",
            columns.join(", ")
        )
    }

    /// The rows that steps lead through, from a row or from anywhere, and what they must meet.
    fn steps(&mut self, steps: &[Step], start: Option<&Row>) -> Attempt<(Vec<Row>, Condition)> {
        if steps.len() > MAX_STEPS {
            return too_large();
        }
        let (mut rows, mut condition) = (Vec::<Row>::new(), TRUE);
        for step in steps.iter().filter(|&step| *step != Step::along(Axis::Itself)) {
            let (kind, test) = match (step.axis, &step.test) {
                (Axis::Child, NodeTest::Name(test)) => (Kind::Element, test),
                (Axis::Attribute, NodeTest::Name(test)) => (Kind::Attribute, test),
                _ => return unsupported("in the edge layout, only child and attribute steps by name become SQL"),
            };
            let row = Row { alias: self.rewriter.alias("e")?, kind, name: test.local.clone() };
            let parent = rows.last().or(start).map(|parent| self.column(&parent.alias, edge::ID));
            if let Some(parent) = &parent {
                condition =
                    condition.and(Condition::Test(format!("{} = {parent}", self.column(&row.alias, edge::PARENT))));
            }
            condition = condition.and(self.is_named(&row, test, parent.is_some())?);
            for predicate in &step.predicates {
                condition = condition.and(self.predicate(predicate, &row)?);
            }
            rows.push(row);
        }
        Ok((rows, condition))
    }

    fn is_named(&mut self, row: &Row, test: &NameTest, has_parent: bool) -> Attempt<Condition> {
        let [name, namespace] = [edge::NAME, edge::NAMESPACE].map(|column| self.column(&row.alias, column));
        let mut condition = self.is_kind(&row.alias, row.kind);
        if let Some(local) = &test.local {
            // This keeps the planner from reading all of a name's rows for each parent.
            let unindexed = if has_parent { " || ''" } else { "" };
            condition = condition.and(Condition::Test(format!("{name}{unindexed} = {}", self.text(local))));
        }
        Ok(condition.and(match &test.space {
            Space::Any => TRUE,
            Space::Exactly(wanted) => Condition::Test(format!("coalesce({namespace}, '') = {}", self.text(wanted))),
            Space::Unstated(_) => {
                let counted = format!("count(nullif({}, ''))", self.column("x", edge::NAMESPACE));
                let having = format!("HAVING {counted} NOT IN (0, count(*))");
                self.doubt(row, TRUE, &having, "is used both with and without a namespace")?;
                let may_be_xsi = ["type", "nil", "schemaLocation", "noNamespaceSchemaLocation"];
                match test.local.as_deref().is_some_and(|local| may_be_xsi.contains(&local)) {
                    true => Condition::Test(format!("coalesce({namespace}, '') <> {}", self.text(XSI_NAMESPACE))),
                    false => TRUE,
                }
            }
        }))
    }

    fn predicate(&mut self, predicate: &Expr, context: &Row) -> Attempt<Condition> {
        match predicate {
            Expr::And(all) => all.iter().try_fold(TRUE, |sum, term| Ok(sum.and(self.predicate(term, context)?))),
            Expr::Or(all) => all.iter().try_fold(FALSE, |sum, term| Ok(sum.or(self.predicate(term, context)?))),
            Expr::Call(Function::Not, only) if only.len() == 1 => Ok(!self.predicate(&only[0], context)?),
            Expr::Compare(comparison, left, right) if comparison.is_equality() => match (&**left, &**right) {
                (path, Expr::Literal(text)) | (Expr::Literal(text), path) => {
                    self.finds(path, context, Some((*comparison, text)))
                }
                _ => unsupported("the edge table holds numbers as text"),
            },
            path => self.finds(path, context, None),
        }
    }

    /// Whether a relative path finds a node, with such a value if one is given.
    fn finds(&mut self, path: &Expr, context: &Row, value: Option<(Comparison, &String)>) -> Attempt<Condition> {
        let Expr::Path(Path { start: Start::Context, steps }) = path else {
            return unsupported("in the edge layout, a predicate becomes SQL only if it asks for a path or a string");
        };
        let (rows, mut condition) = self.steps(steps, Some(context))?;
        if let Some((comparison, text)) = value {
            let last = rows.last().unwrap_or(context);
            if last.kind == Kind::Element {
                self.doubt(last, self.has_content("x"), "", "has content besides its value")?;
            }
            let (value, text) = (self.column(&last.alias, edge::VALUE), self.text(text));
            let operator = if comparison == Comparison::Equal { "=" } else { "<>" };
            condition = condition.and(Condition::Test(format!("coalesce({value}, '') {operator} {text}")));
        }
        if rows.is_empty() {
            return Ok(condition);
        }
        Ok(Condition::exists(&format!("SELECT 1 FROM {}\nWHERE {}", self.tables(&rows), condition.lines())))
    }

    fn has_content(&self, alias: &str) -> Condition {
        let [parent, kind] = [edge::PARENT, edge::KIND].map(|column| self.column("below", column));
        let (table, id) = (&self.table, self.column(alias, edge::ID));
        let below =
            format!("SELECT 1 FROM {table} below WHERE {parent} = {id} AND {kind} NOT IN ('attribute', 'namespace')");
        Condition::Test(format!("{} LIKE '%{FORM_SEPARATOR}%'", self.column(alias, edge::FORM)))
            .or(Condition::exists(&below))
    }

    /// Doubts the documents whose rows `x` of this name meet a condition, or a `HAVING` clause.
    fn doubt(&mut self, row: &Row, condition: Condition, having: &str, reason: &str) -> Attempt<()> {
        let (name, document) = (self.column("x", edge::NAME), self.column("x", edge::DOC));
        let is_named =
            row.name.as_ref().map_or(TRUE, |local| Condition::Test(format!("{name} = {}", self.text(local))));
        let condition = is_named.and(self.is_kind("x", row.kind)).and(self.in_scope("x")).and(condition).text();
        let sql = format!("SELECT {document} FROM {} x WHERE {condition} GROUP BY {document} {having}", self.table);
        let statement = self.rewriter.literals.statement(&sql, self.rewriter.dialect);
        let found = self.rewriter.db.select(&statement.text, &statement.parameters())?;
        self.doubted.extend((0..found.len()).filter_map(|at| found.get(at, 0).as_int()));
        self.doubts.extend((!found.is_empty()).then(|| format!("{} {reason}", row.name.as_deref().unwrap_or("*"))));
        Ok(())
    }

    fn in_scope(&mut self, alias: &str) -> Condition {
        let Some(ids) = self.rewriter.scope.as_deref().map(|ids| serde_json::Value::from(ids).to_string()) else {
            return TRUE;
        };
        let ids = self.rewriter.bind(Value::Array(&ids));
        Condition::Test(self.rewriter.dialect.expressions().among(&self.column(alias, edge::DOC), &ids))
    }

    fn is_kind(&self, alias: &str, kind: Kind) -> Condition {
        let is_kind = Condition::Test(format!("{} = '{}'", self.column(alias, edge::KIND), kind.word()));
        if kind != Kind::Attribute {
            return is_kind;
        }
        // A default that the DTD supplied is not in the export.
        let [form, value] = [edge::FORM, edge::VALUE].map(|column| self.column(alias, column));
        is_kind.and(!Condition::Test(format!("{form} = {value}")))
    }

    /// SQLite keeps the order of a `CROSS JOIN`.
    fn tables(&self, rows: &[Row]) -> String {
        rows.iter().map(|row| format!("{} {}", self.table, row.alias)).collect::<Vec<_>>().join(" CROSS JOIN ")
    }

    fn column(&self, alias: &str, column: ColumnNo) -> String {
        let name = &self.rewriter.plan.mapping().table(edge::TABLE).columns[column].name;
        format!("{alias}.{}", self.rewriter.dialect.quote(name))
    }

    fn text(&mut self, text: &str) -> String {
        self.rewriter.bind(Value::Text(text))
    }
}
