//! Row sets compiled for one pass: a graph of the places in a document where something is to be done.
//!
//! An element can be at several spots at once, since one value may serve several rows.

use super::stage::{Formula, Hop, Staged};
use crate::codec::Codec;
use crate::mapping::{NodeId, Reading, RouteStep};
use crate::relational::{ColumnNo, TableId};
use crate::xml::Name;

pub(crate) type SpotId = usize;
pub(crate) type MakerId = usize;

#[derive(Debug, Default)]
pub(crate) struct Feed {
    pub spots: Vec<Spot>,
    pub makers: Vec<Maker>,
    pub hops: Vec<Hop>,
    pub formulas: Vec<Formula>,
}

impl Feed {
    /// Where a document starts.
    pub(crate) const TOP: SpotId = 0;
    /// Where every element is, for the routes that start anywhere.
    pub(crate) const ANYWHERE: SpotId = 1;
}

#[derive(Debug, Default)]
pub(crate) struct Spot {
    /// `Name::UNKNOWN` takes every element.
    pub edges: Vec<(RouteStep, SpotId)>,
    /// Some edge asks for a position.
    pub counts: bool,
    pub opens: Vec<MakerId>,
    /// For the row from which this spot was reached.
    pub takes: Vec<Take>,
    /// What absent attributes stand for.
    pub defaults: Vec<(Name, String)>,
}

#[derive(Debug)]
pub(crate) struct Take {
    pub cell: Cell,
    pub reading: Reading,
    pub default: Option<String>,
    /// Spells a value before `cell` takes it as text.
    pub canonical: Option<Codec>,
    /// The length at which text is cut.
    pub limit: Option<usize>,
    /// Takes the number of the element or attribute in its document, and not its text.
    pub is_number: bool,
}

/// A column of a row in the making.
#[derive(Debug)]
pub(crate) struct Cell {
    pub column: ColumnNo,
    pub codec: Codec,
    /// For messages.
    pub name: String,
}

/// Gathers values while an element is open.
#[derive(Debug)]
pub(crate) struct Maker {
    pub product: Product,
    pub width: usize,
    /// Where the routes to its values start.
    pub spot: SpotId,
    pub constants: Vec<(Cell, String)>,
    pub overflow: Option<Cell>,
    pub loans: Vec<Loan>,
}

#[derive(Debug)]
pub(crate) enum Product {
    /// A staged row, after the link rows that lead to it.
    Row { links: Vec<Layer>, row: Layer, upper: Option<TableId> },
    /// More cells of the row that the storer makes for this node.
    Cells(NodeId),
    /// Values for the rows inside, each column with the stage for those that end before it is known.
    Lender(Vec<(ColumnNo, Option<TableId>)>),
}

#[derive(Debug)]
pub(crate) struct Layer {
    pub stage: TableId,
    pub width: usize,
    pub staged: Staged,
    pub origin: i64,
    /// Keys that can be copied from the upper row at once if it has them, which saves a join.
    pub inherited: Vec<(ColumnNo, ColumnNo)>,
    /// The same from the lower row, for a link row.
    pub returned: Vec<(ColumnNo, ColumnNo)>,
}

/// Where a row finds the values of an ancestor.
#[derive(Debug)]
pub(crate) struct Loan {
    pub lender: MakerId,
    /// `None` for the root.
    pub levels: Option<usize>,
}
