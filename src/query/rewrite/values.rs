//! Tests on a node's string-value.
//!
//! A column holds a value, and XPath sees its spelling. Where the documents' habits show that the
//! two agree, a test is plain SQL. Otherwise the column is sifted: its cells are spelt as the export
//! would, and the rows on which the SQL is wrong become exceptions to it.

use super::branch::{Branch, Row, Spot, SpotKind};
use super::hidden::bodies;
use super::numbers::Number;
use super::sql::{Condition, FALSE, TRUE};
use super::{Attempt, Rewriter, unsupported};
use crate::export::exported_text;
use crate::form::{Address, Form, Habits};
use crate::mapping::{Content, Extent, Place, Reading, Slot};
use crate::plan::{Body, Cell, Field, Target};
use crate::query::eval::{Object, compute};
use crate::query::results::Results;
use crate::query::syntax::{Comparison, Expr, Function, Type};
use crate::relational::Value;

/// A boolean formula whose only input is a string-value.
#[derive(Debug)]
pub(super) struct Test {
    pub formula: Expr,
    /// The node itself is compared with a literal, as dates can be.
    pub compares_node: bool,
}

const VALUE: Expr = Expr::Input(0, Type::String);

impl Test {
    pub(super) fn of(formula: Expr) -> Test {
        Test { formula, compares_node: false }
    }

    pub(super) fn always() -> Test {
        Test::of(Expr::Call(Function::True, Vec::new()))
    }

    pub(super) fn not_empty() -> Test {
        Test::of(VALUE)
    }

    pub(super) fn compared(comparison: Comparison, constant: &Expr) -> Test {
        let formula = Expr::Compare(comparison, Box::new(VALUE), Box::new(constant.clone()));
        Test { formula, compares_node: true }
    }

    pub(super) fn holds(&self, value: &str) -> bool {
        compute(&self.formula, &[Object::String(value.into())]).boolean()
    }
}

/// The column that holds a node's string-value.
pub(super) struct Held<'a> {
    pub field: &'a Field,
    pub slot: &'a Slot,
    pub key: u32,
    pub row: Row,
    pub address: Address,
    pub sql: String,
    pub is_item: bool,
    /// An element is there with an empty value; an attribute or a text is not.
    pub may_be_empty: bool,
    pub is_text_node: bool,
}

impl<'a> Rewriter<'a> {
    /// `None` for an element that has no simple content, and for a column that is published with a prefix or as XML.
    pub(super) fn held(&self, branch: &Branch) -> Option<Held<'a>> {
        let is_text_node = matches!(branch.trail.last()?.kind, SpotKind::Text);
        let spot = branch.trail.iter().nth_back(usize::from(is_text_node))?;
        let (plan, id) = (self.plan, spot.node?);
        let (field, slot) = match (&spot.kind, &plan.node(id).target, &plan.mapping().node(id).place) {
            (&SpotKind::Element(shape), ..) => match (&plan.shape(shape).content, &plan.mapping().shape(shape).content)
            {
                (Body::Value(field), Content::Value(slot)) if bodies(plan.shape(shape)).count() == 1 => (field, slot),
                _ => return None,
            },
            (_, Target::Value(field) | Target::List(field), Place::Value(slot) | Place::List(slot)) => (field, slot),
            _ => return None,
        };
        let is_altered =
            |reading: &Reading| reading.prefix.is_some() || matches!(reading.content, Extent::Markup | Extent::Element);
        if self.picks(slot.column.table).any(|(column, pick)| column == slot.column.column && is_altered(&pick.reading))
        {
            return None;
        }
        let item = if let SpotKind::Item { value, .. } = &spot.kind { Some(value.clone()) } else { None };
        Some(Held {
            field,
            slot,
            key: plan.node(id).key,
            row: spot.row.clone(),
            address: spot.address,
            is_item: item.is_some(),
            sql: item.unwrap_or_else(|| self.cell(&spot.row, field.cell)),
            may_be_empty: !is_text_node && !matches!(spot.kind, SpotKind::Attribute),
            is_text_node,
        })
    }

    /// The plain text of mixed content, which is its string-value while it has no markup.
    fn plain_text(&mut self, branch: &Branch) -> Attempt<String> {
        if let Some(Spot { kind: SpotKind::Element(shape), row, .. }) = branch.trail.last()
            && let [&Body::Mixed { text, xml }] = bodies(self.plan.shape(*shape)).collect::<Vec<_>>()[..]
        {
            let suspect = self.suspect(row.shape);
            let has_markup = Condition::filled(&self.cell(&suspect, xml));
            self.doubt(self.table_of(row), has_markup, "mixed content with markup");
            return Ok(format!("coalesce({}, '')", self.cell(row, text)));
        }
        unsupported("a string-value is not in one column")
    }

    /// Whether the branch's node is there and passes the test.
    pub(super) fn passes(&mut self, branch: &Branch, test: &Test) -> Attempt<Condition> {
        let Some(held) = self.held(branch) else {
            let text = self.plain_text(branch)?;
            return match self.text_condition(&text, &test.formula) {
                Some(condition) => Ok(condition.and(branch.presence.clone())),
                None => unsupported(format!("{} is not rewritten for mixed content", test.formula)),
            };
        };
        let passes_empty = held.may_be_empty && test.holds("");
        let guess = self.guess(&held, test)?;
        let mut condition = guess.condition.or(Condition::Constant(passes_empty).and(!self.has_value(&held)));
        if guess.suspects != FALSE && self.is_plain(held.row.shape) {
            condition = self.sift_values(&held, test)?;
        } else if guess.suspects != FALSE {
            condition = self.sift(&held, test, condition, guess.suspects)?;
        }
        // A value shows that its element is there, but a blank one may be in `_form` alone.
        let needs_presence = passes_empty || held.is_text_node;
        Ok(if needs_presence { condition.and(branch.presence.clone()) } else { condition })
    }

    pub(super) fn has_value(&self, held: &Held<'_>) -> Condition {
        if held.is_item { Condition::filled(&held.sql) } else { self.filled(&held.row, held.field.cell) }
    }

    /// Corrects a guess on those of the suspects where it is wrong.
    fn sift(&mut self, held: &Held<'_>, test: &Test, guess: Condition, suspects: Condition) -> Attempt<Condition> {
        let (table, column) = self.definition(&held.row, held.field.cell);
        let name = format!("{}.{}", table.name, column.name);
        let plan = self.bookkeeping(&held.row);
        let document = self.own(&held.row, plan.document);
        if held.is_item || document.is_none() && !self.spellings(held.key)?.is_plain() {
            return unsupported(format!("{name} does not show how each document writes its values"));
        }
        let id = self.own(&held.row, plan.id).unwrap_or_default();
        let first = self.definition(&held.row, Cell { part: 0, column: 0 }).0;
        let from = format!("{} {}", self.dialect.own_rows(first), held.row.alias);
        let sql = format!(
            "SELECT {id}, {}, {}, {}, CASE WHEN {} THEN 1 ELSE 0 END FROM {from} WHERE {}",
            document.as_deref().unwrap_or("0"),
            held.sql,
            self.own(&held.row, plan.form).unwrap_or("NULL".into()),
            guess.text(),
            self.is_in_scope(document.as_deref()).and(suspects).text(),
        );
        let question = format!("{name} {} {} {test:?}", held.key, held.is_text_node);
        if !self.facts.exceptions.contains_key(&question) {
            let found = self.exceptions(&sql, held, test)?;
            self.facts.exceptions.insert(question.clone(), found);
        }
        let [wrongly_in, wrongly_out] = self.facts.exceptions[&question].clone();
        if !(wrongly_in.is_empty() && wrongly_out.is_empty() && guess != FALSE || self.sifted.contains(&name)) {
            self.sifted.push(name);
        }
        Ok(guess.and(!self.is_among(&held.row.id, &wrongly_in)).or(self.is_among(&held.row.id, &wrongly_out)))
    }

    fn exceptions(&mut self, sql: &str, held: &Held<'_>, test: &Test) -> Attempt<[Vec<i64>; 2]> {
        let mut rows = Results::open(self.db, &self.literals.statement(sql, self.dialect))?;
        let (mut found, mut text) = ([Vec::new(), Vec::new()], String::new());
        let mut latest = (0, Habits::default());
        while let Some(row) = rows.next(self.db)? {
            let document = row.get(1).as_int().unwrap_or(0);
            if document != latest.0 {
                latest = (document, self.habits_of(document)?);
            }
            let form = Form::parse(row.get(3).as_text().unwrap_or_default())?;
            let is_written =
                exported_text(held.field, row.get(2), (&form, held.address), latest.1.nodes.get(&held.key), &mut text)?;
            let passes = self.text_passes(held, test, &text, is_written);
            if passes != (row.get(4).as_int() == Some(1)) {
                found[usize::from(passes)].extend(row.get(0).as_int());
            }
        }
        Ok(found)
    }

    /// A plain row's spelling follows from its value alone, so each value is tested once, and listed.
    fn sift_values(&mut self, held: &Held<'_>, test: &Test) -> Attempt<Condition> {
        const MOST_LISTED: usize = 2_000;
        let (table, column) = self.definition(&held.row, held.field.cell);
        let (name, label) =
            (format!("{}.{}", table.name, column.name), self.dialect.expressions().spelt_out(&held.sql));
        let label = self.dialect.expressions().bytewise(&label);
        let sql =
            format!("SELECT DISTINCT {label}, {} FROM {} {}", held.sql, self.dialect.table_name(table), held.row.alias);
        let mut rows = Results::open(self.db, &self.literals.statement(&sql, self.dialect))?;
        let (mut labels, mut text) = ([Vec::new(), Vec::new()], String::new());
        while let Some(row) = rows.next(self.db)? {
            let is_written = exported_text(held.field, row.get(1), (&Form::default(), held.address), None, &mut text)?;
            let alike = &mut labels[usize::from(self.text_passes(held, test, &text, is_written))];
            alike.extend(row.get(0).as_text().filter(|_| alike.len() <= MOST_LISTED).map(str::to_owned));
        }
        let lists_passing = labels[1].len() <= labels[0].len();
        let listed = &labels[usize::from(lists_passing)];
        if listed.len() > MOST_LISTED || held.is_item {
            return unsupported(format!("{name} has too many values to test one by one"));
        }
        self.sifted.extend((!self.sifted.contains(&name)).then_some(name));
        let list: Vec<String> = listed.iter().map(|label| self.bind(Value::Text(label))).collect();
        let is_listed =
            if list.is_empty() { FALSE } else { Condition::Test(format!("{label} IN ({})", list.join(", "))) };
        Ok(if lists_passing { is_listed } else { !is_listed })
    }

    fn text_passes(&self, held: &Held<'_>, test: &Test, text: &str, is_written: bool) -> bool {
        let is_there = held.may_be_empty || is_written && !(held.is_text_node && text.is_empty());
        let dated = self.date_test(held, test).and_then(|(comparison, literal)| {
            self.setting.calendar.compare(held.slot.value_type.kind, text, comparison, literal)
        });
        is_there && dated.unwrap_or_else(|| test.holds(text))
    }

    /// The node's string-value as SQL.
    pub(super) fn text_of(&mut self, branch: &Branch) -> Attempt<String> {
        let Some(held) = self.held(branch) else { return self.plain_text(branch) };
        match self.written_as_held(&held)? {
            true if self.has_value(&held) == TRUE => Ok(held.sql),
            true => Ok(format!("coalesce({}, '')", held.sql)),
            false => unsupported("a string comparison of two nodes needs two text columns"),
        }
    }

    /// The node's value as `number()` gives it.
    pub(super) fn number_of(&mut self, branch: &Branch) -> Attempt<Number> {
        if let Some(held) = self.held(branch)
            && let Some((sql, is_finite)) = self.numeric(&held)
            && self.reads_as_held(&held)?
        {
            return Ok(Number::measured(if is_finite == TRUE {
                sql
            } else {
                format!("CASE WHEN {} THEN {sql} END", is_finite.text())
            }));
        }
        unsupported("a column does not hold the number that XPath reads from its text")
    }
}
