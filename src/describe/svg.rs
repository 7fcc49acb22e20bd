//! Draws the diagram as a tree that grows to the right, as the documents nest.
//!
//! Each card hangs from one parent, by a shortest way from a root, so these lines never cross. The
//! other lines are curves; where they are many, the page shows only those of the chosen table.

use std::collections::VecDeque;
use std::fmt::{self, Formatter};

use super::diagram::{Card, Diagram, Edge, EdgeKind};
use super::html::Escaped;
use super::{Field, shortened};

const MARGIN: i64 = 24;
const CARD_WIDTH: i64 = 250;
const HEAD_HEIGHT: i64 = 40;
const LINE_HEIGHT: i64 = 16;
const CARD_GAP: i64 = 16;
const LEVEL_GAP: i64 = 150;

/// How far a line runs from its parent before it turns.
const STUB: i64 = 22;

/// What fits, in the page's fixed-width font.
const TITLE_CHARACTERS: usize = 29;
const LINE_CHARACTERS: usize = 31;
const LABEL_CHARACTERS: usize = 18;

const MAX_VISIBLE_CURVES: usize = 12;

const MARKERS: &str = concat!(
    r#"<defs><marker id="general" viewBox="0 0 14 14" refX="13" refY="7" markerWidth="14" markerHeight="14" "#,
    r#"markerUnits="userSpaceOnUse" orient="auto-start-reverse"><path d="M1 1L13 7L1 13Z"/></marker></defs>"#
);

#[derive(Clone, Copy, Default)]
struct Corner {
    x: i64,
    y: i64,
}

pub(super) struct Svg<'a> {
    diagram: &'a Diagram<'a>,
    corners: Vec<Corner>,
    /// For each card, the edge that it hangs from.
    stems: Vec<Option<usize>>,
}

impl<'a> Svg<'a> {
    pub(super) fn of(diagram: &'a Diagram<'a>) -> Svg<'a> {
        let count = diagram.cards.len();
        let mut svg = Svg { diagram, corners: vec![Corner::default(); count], stems: vec![None; count] };
        let mut bottoms = Vec::new();
        for root in svg.grow_trees() {
            // A new tree starts below all of the last one.
            let top = bottoms.iter().copied().max().unwrap_or(MARGIN);
            bottoms.fill(top);
            svg.place_tree(root, top, &mut bottoms);
        }
        svg
    }

    /// Chooses the stems, and returns the cards that have none.
    fn grow_trees(&mut self) -> Vec<usize> {
        let Diagram { cards, edges } = self.diagram;
        let mut outgoing = vec![Vec::new(); cards.len()];
        for (index, edge) in edges.iter().enumerate().filter(|(_, edge)| edge.kind != EdgeKind::Reference) {
            outgoing[edge.parent].push(index);
        }
        let (mut reached, mut roots) = (vec![false; cards.len()], Vec::new());
        for root in 0..cards.len() {
            if std::mem::replace(&mut reached[root], true) {
                continue;
            }
            roots.push(root);
            let mut queue = VecDeque::from([root]);
            while let Some(parent) = queue.pop_front() {
                for &edge in &outgoing[parent] {
                    if !std::mem::replace(&mut reached[edges[edge].child], true) {
                        self.stems[edges[edge].child] = Some(edge);
                        queue.push_back(edges[edge].child);
                    }
                }
            }
        }
        roots
    }

    /// Puts each card as high as it can go: level with its parent, and below what its level has.
    fn place_tree(&mut self, root: usize, top: i64, bottoms: &mut Vec<i64>) {
        let Diagram { cards, edges } = self.diagram;
        let mut pending = vec![(root, 0, top)];
        while let Some((card, level, parent_top)) = pending.pop() {
            let mut stems: Vec<&Edge> =
                self.stems.iter().flatten().map(|&stem| &edges[stem]).filter(|edge| edge.parent == card).collect();
            stems.sort_by_key(|edge| edge.kind);
            bottoms.resize(bottoms.len().max(level + 2), top);
            // A parent also clears its neighbours' children, so that no two families share a stretch of line.
            let floor = if stems.is_empty() { bottoms[level] } else { bottoms[level].max(bottoms[level + 1]) };
            let y = floor.max(parent_top);
            self.corners[card] = Corner { x: MARGIN + level as i64 * (CARD_WIDTH + LEVEL_GAP), y };
            bottoms[level] = y + height(&cards[card]) + CARD_GAP;
            pending.extend(stems.iter().rev().map(|edge| (edge.child, level + 1, y)));
        }
    }

    fn write_edge(&self, index: usize, f: &mut Formatter<'_>) -> fmt::Result {
        let edge = &self.diagram.edges[index];
        let (from, to) = (self.corners[edge.parent], self.corners[edge.child]);
        let is_stem = self.stems[edge.child] == Some(index);
        let [parent, child] = [edge.parent, edge.child].map(|card| self.diagram.cards[card].home);
        let (shape, kind) = (if is_stem { "stem" } else { "curve" }, format!("{:?}", edge.kind).to_lowercase());
        write!(f, r#"<g class="edge {shape} {kind}" data-from="{parent}" data-to="{child}">"#)?;
        let ends = [edge.parent, edge.child].map(|card| Escaped(&self.diagram.cards[card].title));
        write!(
            f,
            "<title>{} → {}: {} {}</title>",
            ends[0],
            ends[1],
            Escaped(&edge.names.join(", ")),
            edge.cardinality
        )?;
        // Generalisations leave lower down, so that their arrowhead is on no other line.
        let is_general = edge.kind == EdgeKind::Generalisation;
        let (x, y) = (from.x + CARD_WIDTH, from.y + if is_general { HEAD_HEIGHT - 8 } else { 14 });
        let label = shortened(&edge.label(), LABEL_CHARACTERS);
        let count = if is_general {
            String::new()
        } else {
            format!("{} {}", edge.cardinality, edge.collection().unwrap_or(""))
        };
        let count = count.trim_end();
        if is_stem {
            let (turn, end) = (x + STUB - if is_general { 4 } else { 0 }, to.y + y - from.y);
            write!(f, r#"<path d="M{x} {y}H{turn}V{end}H{}"/>"#, to.x)?;
            write!(f, r#"<text x="{}" y="{}">{}</text>"#, to.x - 6, end - 4, Escaped(&label))?;
            write!(f, r#"<text x="{}" y="{}">{count}</text>"#, to.x - 6, end + 12)?;
        } else if edge.parent == edge.child {
            let (start, y) = (x - 70, from.y);
            write!(f, r#"<path d="M{start} {y}c0 -16 50 -16 50 0"/>"#)?;
            write!(f, r#"<text x="{}" y="{}">{} {count}</text>"#, start - 4, y - 4, Escaped(&label))?;
        } else {
            let (y, end, bend) = (from.y + HEAD_HEIGHT - 4, to.y + HEAD_HEIGHT - 4, LEVEL_GAP / 2);
            // A card further left, or in the same level, is met at its right side.
            let (side, outward) = if to.x > from.x { (to.x, -bend) } else { (to.x + CARD_WIDTH, bend) };
            write!(f, r#"<path d="M{x} {y}C{} {y} {} {end} {side} {end}"/>"#, x + bend, side + outward)?;
            write!(f, r#"<circle cx="{side}" cy="{end}" r="3"/>"#)?;
            let (x, y) = ((x + side) / 2 + (bend + outward) * 3 / 8, (y + end) / 2);
            write!(f, r#"<text class="middle" x="{x}" y="{y}">{} {count}</text>"#, Escaped(&label))?;
        }
        writeln!(f, "</g>")
    }
}

impl fmt::Display for Svg<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Diagram { cards, edges } = self.diagram;
        let width = self.corners.iter().map(|corner| corner.x + CARD_WIDTH + LEVEL_GAP).max().unwrap_or(MARGIN);
        let bottom = self.corners.iter().zip(cards).map(|(corner, card)| corner.y + height(card)).max();
        let height = bottom.unwrap_or(0) + MARGIN;
        let is_crowded = edges.len() - self.stems.iter().flatten().count() > MAX_VISIBLE_CURVES;
        let class = if is_crowded { "crowded" } else { "" };
        writeln!(
            f,
            r#"<svg class="{class}" width="{width}" height="{height}" viewBox="0 0 {width} {height}">{MARKERS}"#
        )?;
        // Curves go first, so that the stems' labels lie over them.
        let (stems, curves): (Vec<usize>, Vec<usize>) =
            (0..edges.len()).partition(|&edge| self.stems[edges[edge].child] == Some(edge));
        curves.into_iter().chain(stems).try_for_each(|edge| self.write_edge(edge, f))?;
        cards.iter().zip(&self.corners).try_for_each(|(card, &corner)| write_card(card, corner, f))?;
        writeln!(f, "</svg>")
    }
}

fn height(card: &Card<'_>) -> i64 {
    match card.fields.len() as i64 + i64::from(card.hidden > 0) {
        0 => HEAD_HEIGHT,
        lines => HEAD_HEIGHT + lines * LINE_HEIGHT + 8,
    }
}

fn write_card(card: &Card<'_>, Corner { x, y }: Corner, f: &mut Formatter<'_>) -> fmt::Result {
    let Card { entity, home, .. } = card;
    let (class, summary) = if card.is_subtype {
        ("subtype".to_owned(), format!("in {}", entity.table))
    } else {
        (entity.traits.join(" "), entity.summary())
    };
    write!(f, r##"<a href="#table-{home}" class="card {class}" data-table="{home}">"##)?;
    write!(f, r#"<g transform="translate({x} {y})"><title>{}</title>"#, Escaped(&card.title))?;
    write!(f, r#"<rect class="body" width="{CARD_WIDTH}" height="{}" rx="4"/>"#, height(card))?;
    write!(f, r#"<rect class="head" x="1" y="1" width="{}" height="{}" rx="3"/>"#, CARD_WIDTH - 2, HEAD_HEIGHT - 2)?;
    write!(f, r#"<text class="name" x="8" y="17">{}</text>"#, Escaped(&shortened(&card.title, TITLE_CHARACTERS)))?;
    write!(f, r#"<text class="note" x="8" y="32">{}</text>"#, Escaped(&shortened(&summary, LINE_CHARACTERS + 4)))?;
    let baseline = |line: usize| HEAD_HEIGHT + (line as i64 + 1) * LINE_HEIGHT;
    for (line, field) in card.fields.iter().enumerate() {
        write_field(field, baseline(line), f)?;
    }
    if card.hidden > 0 {
        write!(f, r#"<text class="note" x="26" y="{}">and {} more</text>"#, baseline(card.fields.len()), card.hidden)?;
    }
    writeln!(f, "</g></a>")
}

fn write_field(field: &Field, y: i64, f: &mut Formatter<'_>) -> fmt::Result {
    if let Some(key) = field.key {
        write!(f, r#"<text class="key" x="7" y="{y}">{}</text>"#, key.abbreviation())?;
    }
    let sql_type = shortened(&field.sql_type.replace(" precision", ""), 12);
    let name = format!("{}{}", if field.is_attribute { "@" } else { "" }, field.column);
    let name = shortened(&name, LINE_CHARACTERS - sql_type.chars().count());
    write!(
        f,
        r#"<text class="{}" x="26" y="{y}">{}</text>"#,
        if field.is_required { "required" } else { "" },
        Escaped(&name)
    )?;
    write!(f, r#"<text class="note type" x="{}" y="{y}">{}</text>"#, CARD_WIDTH - 7, Escaped(&sql_type))
}
