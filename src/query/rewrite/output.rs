//! The outermost query: which columns it has, and how to read a node from them.

use super::branch::{Branch, Selection, Spot, SpotKind};
use super::select::DOCUMENT;
use super::sql::compound;
use super::{Attempt, Rewriter, unsupported};
use crate::form::Address;
use crate::mapping::{NodeId, ShapeId};
use crate::plan::{Cell, Target};
use crate::query::eval::Kind;
use crate::relational::{ColumnNo, SqlType};

/// What the query is to give. Its first column is always the document's id, by which it is sorted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::query) enum Wanted {
    /// A row per node, in document order.
    Nodes,
    /// A row per document that has any node, with their number.
    Count,
    /// The same with their sum, which is NULL for NaN.
    Sum,
}

/// How to read the rows of nodes.
#[derive(Clone, Debug, Default)]
pub(in crate::query) struct Layout {
    /// Where there are several, the second column says which one a row has.
    pub outputs: Vec<Output>,
    /// Where a node may come several times in a row: the columns that are then equal.
    pub identity: Option<Vec<usize>>,
}

#[derive(Clone, Debug)]
pub(in crate::query) struct Output {
    pub kind: Kind,
    /// The elements from the root down to the node, or to its parent if it is no element.
    pub way: Vec<Piece>,
    pub leaf: Option<Leaf>,
}

/// The numbers are those of columns.
#[derive(Clone, Debug)]
pub(in crate::query) enum Piece {
    Root(NodeId, ShapeId),
    Row {
        node: NodeId,
        shape: ShapeId,
        id: usize,
    },
    /// A row of a plain table, or a wrapper. It is all NULL, unless `Cells` follows.
    Plain(NodeId, ShapeId),
    /// Values of the latest plain row, each after its column in the table.
    Cells(Vec<(ColumnNo, usize)>),
    Inline(NodeId),
    Item {
        node: NodeId,
        position: usize,
    },
    /// A walk's `trail`.
    Walked(usize),
}

/// A node whose value is one cell.
#[derive(Clone, Debug)]
pub(in crate::query) struct Leaf {
    pub node: NodeId,
    /// For an element, the shape that has its field.
    pub shape: Option<ShapeId>,
    pub address: Address,
    pub value: usize,
    pub form: Option<usize>,
    /// The `_form`s of the rows above, if nothing else can make this element's tags differ from the last one's.
    pub outer_forms: Option<Vec<usize>>,
}

/// The columns of a compound query. Branches share those of one type, and leave the others NULL.
#[derive(Default)]
struct Columns {
    types: Vec<SqlType>,
    /// By branch.
    expressions: Vec<Vec<Option<String>>>,
}

impl Columns {
    /// Adds an expression to the latest branch, and returns its column.
    fn add(&mut self, sql: &str, sql_type: &SqlType) -> usize {
        let Some(used) = self.expressions.last_mut() else { return 0 };
        if let Some(known) = used.iter().position(|known| known.as_deref() == Some(sql)) {
            return known;
        }
        let is_free = |&index: &usize| self.types[index] == *sql_type && used.get(index).is_none_or(Option::is_none);
        let index = (0..self.types.len()).find(is_free).unwrap_or(self.types.len());
        self.types.extend((index == self.types.len()).then(|| sql_type.clone()));
        used.resize(used.len().max(index + 1), None);
        used[index] = Some(sql.to_owned());
        index
    }
}

pub(super) fn is_element(branch: &Branch) -> bool {
    matches!(branch.trail.last(), Some(Spot { kind: SpotKind::Element(_) | SpotKind::Item { .. }, .. }))
}

impl Rewriter<'_> {
    pub(super) fn output(&mut self, selection: &Selection, wanted: Wanted) -> Attempt<(String, Layout)> {
        if selection
            .branches
            .iter()
            .any(|branch| branch.sources.is_empty() || branch.trail.is_empty() && wanted != Wanted::Count)
        {
            return unsupported("the document itself is not a row");
        }
        let is_value = |branch: &Branch| !is_element(branch) && self.held(branch).is_none();
        if wanted == Wanted::Nodes && selection.branches.iter().any(is_value) {
            return unsupported("a value is not in one column");
        }
        let values = match wanted {
            _ if selection.is_empty() => return Ok(Default::default()),
            Wanted::Nodes => return self.node_rows(selection),
            Wanted::Count => None,
            Wanted::Sum => Some(self.numbers_of(selection)?),
        };
        let values = values.map(|values| values.iter().map(|value| self.summand(value)).collect::<Vec<_>>());
        Ok((self.total(selection, values.as_deref(), true)?, Layout::default()))
    }

    /// Exact decimals add up exactly. Where there are none, a sum of integers could overflow.
    fn summand(&self, value: &str) -> String {
        if self.plan.storage().exact_decimals { value.to_owned() } else { self.double(value) }
    }

    fn node_rows(&mut self, selection: &Selection) -> Attempt<(String, Layout)> {
        let keys = self.listing_order(selection)?;
        let is_compound = selection.branches.len() > 1;
        if keys.has_foreign_type && (is_compound || selection.repeats) {
            return unsupported("a key has a type that xmap cannot read");
        }
        let (mut columns, mut layout) = (Columns::default(), Layout::default());
        for (number, branch) in selection.branches.iter().enumerate() {
            columns.expressions.push(Vec::new());
            columns.add(&format!("{DOCUMENT} AS document"), &SqlType::BigInt);
            if is_compound {
                columns.add(&format!("{number} AS branch"), &SqlType::BigInt);
            }
            layout.outputs.push(self.node_columns(branch, &mut columns));
        }
        let width = columns.types.len();
        layout.identity = selection.repeats.then(|| (width..width + keys.len()).collect());
        let mut selects = Vec::new();
        for (index, (branch, mut expressions)) in selection.branches.iter().zip(columns.expressions).enumerate() {
            expressions.resize(width, None);
            let absent = |sql_type| format!("CAST(NULL AS {})", self.dialect.column_type(sql_type));
            let list: Vec<String> = expressions
                .into_iter()
                .zip(&columns.types)
                .map(|(sql, of)| sql.unwrap_or_else(|| absent(of)))
                .collect();
            let named = if is_compound || selection.repeats { keys.columns(index) } else { String::new() };
            let order = if is_compound { String::new() } else { keys.in_place(Some(DOCUMENT), false) };
            selects.push(self.select_then(branch, &(list.join(", ") + &named), &order));
        }
        let mut query = compound(&selects, "UNION ALL");
        if is_compound {
            query += &keys.by_name(Some("document"), false);
        }
        Ok((self.with_walks(&selection.walks, query), layout))
    }

    fn node_columns(&self, branch: &Branch, columns: &mut Columns) -> Output {
        let leaf = self.leaf_columns(branch, columns);
        let (mut kind, mut way) = (Kind::Element, Vec::new());
        for (depth, spot) in branch.trail.iter().enumerate() {
            match (&spot.kind, spot.node) {
                (SpotKind::Attribute, _) => kind = Kind::Attribute,
                (SpotKind::Text, _) => kind = Kind::Text,
                (_, None) => way.extend(
                    spot.row
                        .walk
                        .iter()
                        .map(|walk| Piece::Walked(columns.add(&format!("{walk}.trail"), &SqlType::Text))),
                ),
                (SpotKind::Item { position, .. }, Some(node)) => {
                    way.push(Piece::Item { node, position: columns.add(position, &SqlType::BigInt) })
                }
                (&SpotKind::Element(shape), Some(node)) => way.push(match self.plan.node(node).target {
                    Target::Class(..) if self.is_plain(shape) => Piece::Plain(node, shape),
                    Target::Class(..) if depth == 0 => Piece::Root(node, shape),
                    Target::Class(..) => Piece::Row { node, shape, id: columns.add(&spot.row.id, &SqlType::BigInt) },
                    _ => Piece::Inline(node),
                }),
            }
            if spot.address == Address::ROW
                && matches!(spot.kind, SpotKind::Element(_))
                && self.is_plain(spot.row.shape)
            {
                let cells = self.needed_cells(branch, depth).into_iter().map(|cell| {
                    (cell.column, columns.add(&self.cell(&spot.row, cell), &self.cell_type(&spot.row, cell).as_read()))
                });
                way.push(Piece::Cells(cells.collect()));
            }
        }
        Output { kind, way, leaf }
    }

    /// A plain row has no id to be fetched by, so the query gives what rebuilding the node needs of it.
    fn needed_cells(&self, branch: &Branch, depth: usize) -> Vec<Cell> {
        let (row, below) = (&branch.trail[depth].row, &branch.trail[depth + 1..]);
        let all = || (0..self.bookkeeping(row).width).map(|column| Cell { part: 0, column }).collect();
        match (branch.trail.last().map(|spot| &spot.kind), self.held(branch)) {
            (Some(SpotKind::Text), _) => Vec::new(),
            _ if self.may_declare(row.shape) => all(),
            _ if below.iter().any(|spot| spot.row.alias != row.alias) => Vec::new(),
            (Some(SpotKind::Attribute), _) => Vec::new(),
            (Some(&SpotKind::Element(shape)), Some(held)) if self.plan.shape(shape).attributes.is_empty() => {
                vec![held.field.cell]
            }
            _ => all(),
        }
    }

    fn leaf_columns(&self, branch: &Branch, columns: &mut Columns) -> Option<Leaf> {
        let held = self.held(branch).filter(|held| !held.is_item)?;
        let spot = branch.trail.iter().nth_back(usize::from(held.is_text_node))?;
        let value = match self.cell_type(&held.row, held.field.cell) {
            SqlType::Xml | SqlType::Other(_) | SqlType::Varchar(_) => columns.add(&held.sql, &SqlType::Text),
            SqlType::Array(item) if matches!(**item, SqlType::Xml | SqlType::Other(_)) => return None,
            sql_type => columns.add(&held.sql, sql_type),
        };
        let mut form_of =
            |spot: &Spot| Some(columns.add(&self.own(&spot.row, self.bookkeeping(&spot.row).form)?, &SqlType::Text));
        let form = form_of(spot);
        let shape = if let SpotKind::Element(shape) = spot.kind { Some(shape) } else { None };
        let is_bare = shape
            .map(|shape| self.plan.shape(shape))
            .is_some_and(|shape| shape.attributes.is_empty() && shape.types.is_none());
        let is_known =
            |spot: &Spot| spot.node.is_some() && !(self.is_plain(spot.row.shape) && self.may_declare(spot.row.shape));
        let has_fixed_tags = is_bare && !held.is_text_node && branch.trail.iter().all(is_known);
        let outer_forms = has_fixed_tags.then(|| {
            // A document has one root, whose form is the same for all its nodes.
            let rows = branch.trail.iter().skip(1).filter(|spot| spot.address == Address::ROW);
            rows.filter_map(form_of).collect()
        });
        Some(Leaf { node: spot.node?, shape, address: held.address, value, form, outer_forms })
    }
}
