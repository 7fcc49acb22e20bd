//! Builds a Feed, and the stages that it writes to, from a mapping's row sets.

use rustc_hash::FxHashMap;

use super::feed::{Cell, Feed, Layer, Loan, Maker, MakerId, Product, Spot, SpotId, Take};
use super::stage::{Formula, Hop, Purpose, Stage, Staged};
use crate::codec::{Codec, Zone};
use crate::mapping::{
    Anchor, Extent, Fill, Join, Lineage, Mapping, NodeId, Normalize, Pick, Reading, Route, RouteStart, RouteStep,
    RowSet, Supply, ValueKind, ValueType, WhiteSpace,
};
use crate::relational::{ColumnNo, ColumnRef, Role, SqlType, Storage, TableId};
use crate::xml::Name;

const ANY_ELEMENT: RouteStep = RouteStep { name: Name::UNKNOWN, is_attribute: false, position: None };

struct Compiler<'a> {
    mapping: &'a Mapping,
    lineage: Lineage,
    storage: Storage,
    zone: &'a Zone,
    feed: Feed,
    stages: &'a mut Vec<Stage>,
    node_spots: FxHashMap<NodeId, SpotId>,
    last_origin: i64,
}

/// A row set while it is compiled.
#[derive(Clone, Copy)]
struct Current<'a> {
    set: &'a RowSet,
    maker: MakerId,
    /// The table or stage that its rows go to.
    home: TableId,
    origin: i64,
}

pub(super) fn compile(mapping: &Mapping, storage: Storage, zone: &Zone, stages: &mut Vec<Stage>) -> Option<Feed> {
    if mapping.row_sets.is_empty() && !mapping.roots.iter().any(|&root| mapping.is_plain_root(root)) {
        return None;
    }
    let feed = Feed { spots: vec![Spot::default(), Spot::default()], ..Feed::default() };
    let (lineage, node_spots) = (Lineage::of(mapping), FxHashMap::default());
    let mut compiler = Compiler { mapping, lineage, storage, zone, feed, stages, node_spots, last_origin: 0 };
    mapping.row_sets.iter().for_each(|set| compiler.row_set(set));
    compiler.settle_widths();
    Some(compiler.feed)
}

impl<'a> Compiler<'a> {
    fn row_set(&mut self, set: &'a RowSet) {
        let mapping = self.mapping;
        let class = match set.anchor {
            Anchor::Node(node) if mapping.own_rows(node).is_some_and(|own| std::ptr::eq(own, set)) => Some(node),
            _ => None,
        };
        let (product, home, origin) = match class.filter(|_| !mapping.table(set.table).is_plain()) {
            Some(node) => (Product::Cells(node), set.table, 0),
            None => self.layers(set),
        };
        let is_staged = home != set.table;
        let current = Current { set, maker: self.add_maker(product), home, origin };
        self.open_above(&set.anchor, 0, current.maker);
        for (steps, slot) in class.filter(|_| is_staged).map(|node| mapping.slots(node)).unwrap_or_default() {
            let route = Route { start: RouteStart::Up(0), steps };
            let replaces = |fill: &Fill| match &fill.source {
                Supply::Pick(pick) => pick.route == route,
                source => *source == Supply::Database,
            };
            if set.fills.iter().any(|fill| fill.column == Some(slot.column.column) && replaces(fill)) {
                // The spot alone keeps it out of an overflow column.
                self.walk(self.feed.makers[current.maker].spot, &route.steps);
            } else {
                let (value_type, default) = (slot.value_type, slot.default.clone());
                self.pick(
                    current,
                    &Pick { route, value_type, default, reading: Reading::default() },
                    slot.column.column,
                );
            }
        }
        set.fills.iter().for_each(|fill| self.fill(current, fill));
        if let Some(sql) = set.condition.clone() {
            self.feed.formulas.push(Formula { table: set.table, origin, sql, value: None, node: None, column: None });
        }
    }

    /// The rows that one occurrence makes, with the stage and the origin of the last.
    fn layers(&mut self, set: &RowSet) -> (Product, TableId, i64) {
        let mut links: Vec<Layer> = Vec::new();
        for join in &set.joins {
            let mut layer = self.layer(join.lower);
            let copied = join.flows().filter(|&(from, to)| self.is_final(from, to));
            let copied = copied.map(|(from, to)| (from.column, to.column)).collect();
            match links.last_mut() {
                _ if !join.inverse => layer.inherited = copied,
                Some(link) => link.returned = copied,
                None => {}
            }
            let link = links.last().map(|link| link.origin);
            self.feed.hops.push(Hop { join: join.clone(), origin: layer.origin, link });
            links.push(layer);
        }
        let row = links.pop().unwrap_or_else(|| self.layer(set.table));
        let (stage, origin) = (row.stage, row.origin);
        (Product::Row { links, row, upper: set.joins.first().map(|Join { upper, .. }| *upper) }, stage, origin)
    }

    /// Whether a key's cell, once the document has filled it, is what the other side must get.
    fn is_final(&self, from: ColumnRef, to: ColumnRef) -> bool {
        let key = self.mapping.table(from.table).key.as_ref();
        self.mapping.column(from).sql_type == self.mapping.column(to).sql_type
            && key.is_none_or(|key| key.columns.contains(&from.column))
    }

    fn layer(&mut self, table: TableId) -> Layer {
        let staged = |stage: &Stage| match stage.purpose {
            Purpose::Rows(staged) if staged.table == table => Some(staged),
            _ => None,
        };
        let found: Option<(usize, Staged)> =
            self.stages.iter().enumerate().find_map(|(index, stage)| Some((index, staged(stage)?)));
        let Some((index, staged)) = found else {
            self.stages.push(Stage::of_rows(self.mapping, table));
            return self.layer(table);
        };
        self.last_origin += 1;
        let (stage, origin) = (TableId((self.mapping.tables.len() + index) as u32), self.last_origin);
        Layer { stage, width: 0, staged, origin, inherited: Vec::new(), returned: Vec::new() }
    }

    fn fill(&mut self, current: Current<'a>, fill: &Fill) {
        let has_formula = fill.sql.is_some() || fill.condition.is_some();
        let stage = current.home.index().checked_sub(self.mapping.tables.len());
        let value = stage.filter(|_| has_formula && fill.source != Supply::Database);
        let value = value.map(|stage| self.stages[stage].add_value());
        for column in value.into_iter().chain(fill.column.filter(|_| fill.sql.is_none())) {
            let cell = self.cell(current, column, ValueType::STRING);
            match &fill.source {
                Supply::Pick(pick) => self.pick(current, pick, column),
                Supply::Constant(text) => self.feed.makers[current.maker].constants.push((cell, text.clone())),
                Supply::Overflow => self.feed.makers[current.maker].overflow = Some(cell),
                Supply::Database => {}
            }
        }
        let is_numbered = fill.sql.iter().chain(&fill.condition).any(|sql| sql.contains("$node"));
        let node = match (&fill.source, stage) {
            (Supply::Pick(Pick { route, .. }), Some(stage)) if is_numbered => {
                let column = self.stages[stage].add_value();
                let pick = Pick {
                    route: route.clone(),
                    value_type: ValueType::STRING,
                    default: None,
                    reading: Reading::default(),
                };
                let take = Take { is_number: true, ..self.take(current, &pick, column) };
                self.add_take(current, &pick, take);
                Some(column)
            }
            _ => None,
        };
        let formula = |sql: &String, column| Formula {
            table: current.set.table,
            origin: current.origin,
            sql: sql.clone(),
            value,
            node,
            column,
        };
        self.feed.formulas.extend(fill.sql.as_ref().zip(fill.column).map(|(sql, column)| formula(sql, Some(column))));
        self.feed.formulas.extend(fill.condition.as_ref().map(|sql| formula(sql, None)));
    }

    fn pick(&mut self, current: Current<'a>, pick: &Pick, column: ColumnNo) {
        self.add_take(current, pick, self.take(current, pick, column));
    }

    fn add_take(&mut self, current: Current<'a>, pick: &Pick, take: Take) {
        let column = take.cell.column;
        let (maker, steps) = match pick.route.start {
            RouteStart::Up(0) | RouteStart::Anywhere => (current.maker, &pick.route.steps[..]),
            RouteStart::Up(levels) => (self.lender(current, Some(levels), column), &pick.route.steps[..]),
            RouteStart::Root => (self.lender(current, None, column), pick.route.steps.get(1..).unwrap_or_default()),
        };
        let start = self.feed.makers[maker].spot;
        if let (Some((last, above)), Some(default)) = (steps.split_last(), &pick.default)
            && last.is_attribute
        {
            let owner = self.walk(start, above);
            if !self.feed.spots[owner].defaults.iter().any(|(name, _)| *name == last.name) {
                self.feed.spots[owner].defaults.push((last.name, default.clone()));
            }
        }
        let spot = self.walk(start, steps);
        self.feed.spots[spot].takes.push(take);
    }

    fn take(&self, current: Current<'a>, pick: &Pick, column: ColumnNo) -> Take {
        let Pick { value_type, reading, default, .. } = pick;
        let (sql_type, kind) = (self.sql_type(current, column), value_type.kind);
        let is_text = matches!(sql_type, SqlType::Text | SqlType::Varchar(_) | SqlType::Char(_));
        let white_space = match reading.normalize {
            Some(Normalize::Preserve | Normalize::Trim) => WhiteSpace::Preserve,
            Some(Normalize::Collapse) => WhiteSpace::Collapse,
            _ => value_type.white_space,
        };
        let canonical =
            usual_type(kind).filter(|_| is_text && reading.normalize == Some(Normalize::Canonical) && !value_type.list);
        let exact = Storage { native_times: true, exact_decimals: true, decimal_limit: None, ieee_floats: true };
        let limit = match sql_type {
            SqlType::Varchar(limit) | SqlType::Char(limit) if reading.truncate => Some(*limit as usize),
            _ => None,
        };
        Take {
            cell: self.cell(current, column, ValueType { white_space, ..*value_type }),
            reading: reading.clone(),
            default: default.clone().filter(|_| reading.content == Extent::Text),
            canonical: canonical.map(|usual| Codec::new(*value_type, &usual, false, exact, self.zone)),
            limit,
            is_number: false,
        }
    }

    fn sql_type(&self, current: Current<'a>, column: ColumnNo) -> &'a SqlType {
        self.mapping.table(current.set.table).columns.get(column).map_or(&SqlType::Text, |column| &column.sql_type)
    }

    fn cell(&self, current: Current<'a>, column: ColumnNo, value_type: ValueType) -> Cell {
        let table = self.mapping.table(current.set.table);
        let held = table.columns.get(column);
        // A copy may be as near as its original is; anywhere else, nothing would keep the exact value.
        let is_strict = current.home != current.set.table && table.is_plain() || held.is_some_and(|held| held.declared);
        Cell {
            column,
            codec: Codec::new(value_type, self.sql_type(current, column), is_strict, self.storage, self.zone),
            name: format!("{}.{}", table.name, held.map_or("$value", |held| &held.name)),
        }
    }

    fn lender(&mut self, current: Current<'a>, levels: Option<usize>, column: ColumnNo) -> MakerId {
        let known = self.feed.makers[current.maker].loans.iter().find(|loan| loan.levels == levels);
        let lender = known.map(|loan| loan.lender).unwrap_or_else(|| {
            let lender = self.add_maker(Product::Lender(Vec::new()));
            match levels {
                Some(levels) => self.open_above(&current.set.anchor, levels, lender),
                None => self.mapping.roots.iter().for_each(|&root| self.open_above(&Anchor::Node(root), 0, lender)),
            }
            self.feed.makers[current.maker].loans.push(Loan { lender, levels });
            lender
        });
        // A shared row may have become another by the time that a patch comes.
        let can_patch = current.home != current.set.table || self.mapping.table(current.home).find(Role::Doc).is_some();
        let patches = can_patch.then(|| {
            self.stages.push(Stage::of_patches(current.home, column, self.sql_type(current, column).clone()));
            TableId((self.mapping.tables.len() + self.stages.len() - 1) as u32)
        });
        if let Product::Lender(columns) = &mut self.feed.makers[lender].product {
            columns.push((column, patches));
        }
        let width = &mut self.feed.makers[lender].width;
        *width = (column + 1).max(*width);
        lender
    }

    fn add_maker(&mut self, product: Product) -> MakerId {
        let spot = self.add_spot();
        self.feed.makers.push(Maker {
            product,
            width: 0,
            spot,
            constants: Vec::new(),
            overflow: None,
            loans: Vec::new(),
        });
        self.feed.makers.len() - 1
    }

    /// Starts a maker at each element that is so many levels above an anchor.
    fn open_above(&mut self, anchor: &Anchor, levels: usize, maker: MakerId) {
        let spots = match anchor {
            Anchor::Node(node) => {
                self.lineage.above(*node, levels).into_iter().map(|node| self.node_spot(node)).collect()
            }
            Anchor::Route(Route { start, steps }) => {
                let start = if *start == RouteStart::Root { Feed::TOP } else { Feed::ANYWHERE };
                let kept = &steps[..steps.len().saturating_sub(levels)];
                vec![self.walk(start, if kept.is_empty() { &[ANY_ELEMENT] } else { kept })]
            }
        };
        spots.into_iter().for_each(|spot| self.feed.spots[spot].opens.push(maker));
    }

    /// The spot of a node, joined to the top by the spots of all its ancestors.
    fn node_spot(&mut self, node: NodeId) -> SpotId {
        let mut pending = Vec::new();
        let spot_of = |compiler: &mut Self, node: NodeId, pending: &mut Vec<(NodeId, SpotId)>| {
            compiler.node_spots.get(&node).copied().unwrap_or_else(|| {
                let spot = compiler.add_spot();
                compiler.node_spots.insert(node, spot);
                pending.push((node, spot));
                spot
            })
        };
        let wanted = spot_of(self, node, &mut pending);
        while let Some((node, spot)) = pending.pop() {
            let step = self.lineage.step(self.mapping, node);
            if self.mapping.roots.contains(&node) {
                self.add_edge(Feed::TOP, step, spot);
            }
            for parent in self.lineage.above(node, 1) {
                let above = spot_of(self, parent, &mut pending);
                self.add_edge(above, step, spot);
            }
        }
        wanted
    }

    /// Follows steps from a spot, over edges that no node has.
    fn walk(&mut self, start: SpotId, steps: &[RouteStep]) -> SpotId {
        steps.iter().fold(start, |from, &step| {
            let is_free = |to: SpotId| from != Feed::TOP || !self.node_spots.values().any(|&spot| spot == to);
            let known = self.feed.spots[from].edges.iter().find(|&&(other, to)| other == step && is_free(to));
            known.map(|&(_, to)| to).unwrap_or_else(|| {
                let to = self.add_spot();
                self.add_edge(from, step, to);
                to
            })
        })
    }

    fn add_spot(&mut self) -> SpotId {
        self.feed.spots.push(Spot::default());
        self.feed.spots.len() - 1
    }

    fn add_edge(&mut self, from: SpotId, step: RouteStep, to: SpotId) {
        let spot = &mut self.feed.spots[from];
        spot.edges.push((step, to));
        spot.counts |= step.position.is_some();
    }

    /// Stages have grown while the sets were compiled.
    fn settle_widths(&mut self) {
        let mapping = self.mapping;
        for maker in &mut self.feed.makers {
            match &mut maker.product {
                Product::Row { links, row, .. } => {
                    for layer in links.iter_mut().chain([row]) {
                        layer.width = self.stages[layer.stage.index() - mapping.tables.len()].table.columns.len();
                        maker.width = layer.width;
                    }
                }
                Product::Cells(node) => {
                    maker.width = mapping.own_rows(*node).map_or(0, |set| mapping.table(set.table).columns.len());
                }
                Product::Lender(_) => {}
            }
        }
    }
}

/// A type that spells values of this kind in one way.
fn usual_type(kind: ValueKind) -> Option<SqlType> {
    Some(match kind {
        ValueKind::String => return None,
        ValueKind::Boolean => SqlType::Boolean,
        ValueKind::Integer | ValueKind::Decimal => SqlType::Numeric(None),
        ValueKind::Float => SqlType::Real,
        ValueKind::Double => SqlType::Double,
        ValueKind::Date => SqlType::Date,
        ValueKind::Time => SqlType::Time,
        ValueKind::DateTime => SqlType::TimestampTz,
        ValueKind::HexBinary | ValueKind::Base64Binary => SqlType::Binary,
    })
}
