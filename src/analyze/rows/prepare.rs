//! Changes the graph where a mapping asks for plain tables, spread elements or values apart.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::analyze::build::check_table_name;
use crate::analyze::content::{Family, Member, Text, most_occurrences};
use crate::analyze::draft::Draft;
use crate::analyze::graph::{Edge, Graph, Use};
use crate::analyze::placement::Placement;
use crate::analyze::rules::Choices;
use crate::error::Result;
use crate::front::Request;
use crate::front::directives::Directive;
use crate::mapping::{NodeId, NodeKind};
use crate::relational::ColumnRef;
use crate::schema::UNBOUNDED;

pub(in crate::analyze) fn prepare(graph: &mut Graph, request: &Request) -> Result<()> {
    for id in graph.ids() {
        if graph[id].edges.iter().any(|edge| edge.choices.asked.spread.is_some()) {
            spread(&mut graph[id], request)?;
        }
        let family = Rc::clone(&graph[id].family);
        for (member, edge) in family.members.iter().zip(&mut graph[id].edges) {
            place_apart(member, edge);
            if leaves_own_tables(&edge.choices) {
                (edge.placement, edge.settled, edge.kept) = (Placement::Ignored, true, true);
            }
        }
    }
    let roots = std::mem::take(&mut graph.roots).into_iter();
    let (plain, own) = roots.partition(|(_, edge)| leaves_own_tables(&edge.choices) || only_wraps(graph, edge));
    (graph.plain_roots, graph.roots) = (plain, own);
    Ok(())
}

pub(super) fn asks_for_plain(asked: &Directive) -> bool {
    asked.existing == Some(true) || asked.plain == Some(true)
}

pub(super) fn leaves_own_tables(choices: &Choices) -> bool {
    !choices.is_ignored() && (asks_for_plain(&choices.asked) || choices.asked.wrapper == Some(true))
}

/// Whether a declared class may be one that `complete` makes, rather than the default rules.
pub(in crate::analyze) fn is_plain_class(request: &Request, class: &str) -> bool {
    let directives = &request.directives;
    let asked = || directives.rules.iter().map(|rule| &rule.directive);
    let copies_there =
        |name: &String| name.rsplit_once('.').is_some_and(|(table, _)| table.eq_ignore_ascii_case(class));
    asked().chain(directives.classes.iter().map(|class| &class.directive)).any(asks_for_plain)
        || asked().flat_map(|asked| asked.also.iter().flatten()).any(copies_there)
        || directives.rows.iter().any(|(rows, _)| rows.table.eq_ignore_ascii_case(class))
}

/// Whether the mapping may give some table rows or values from elsewhere than its own element.
pub(in crate::analyze) fn has_row_sets(request: &Request) -> bool {
    let directives = &request.directives;
    let asked = directives.rules.iter().map(|rule| &rule.directive);
    let feeds = |asked: &Directive| {
        asks_for_plain(asked) || asked.wrapper == Some(true) || asked.fill.is_some() || asked.also.is_some()
    };
    !directives.rows.is_empty() || asked.chain(directives.classes.iter().map(|class| &class.directive)).any(feeds)
}

/// Whether an element has no values of its own, and nothing but plain tables inside.
pub(super) fn only_wraps(graph: &Graph, edge: &Edge) -> bool {
    let (mut pending, mut seen, mut has_table) = (vec![edge], FxHashSet::default(), false);
    while let Some(edge) = pending.pop() {
        match edge.target {
            _ if edge.choices.is_ignored() => {}
            _ if leaves_own_tables(&edge.choices) => has_table = true,
            Some(target) if !edge.choices.says_where() && graph[target].family.text() == Text::None => {
                pending.extend(graph[target].edges.iter().filter(|_| !seen.contains(&target)));
                seen.insert(target);
            }
            _ => return false,
        }
    }
    has_table
}

/// An element with a `table` and more to say about its rows is a class.
fn place_apart(member: &Member, edge: &mut Edge) {
    let asked = &edge.choices.asked;
    let needs_rows = member.repeated || asked.fill.is_some() || edge.choices.class_key().is_some();
    if let Some(table) = asked.table.as_deref().filter(|_| member.kind == NodeKind::Element && needs_rows) {
        let table = table.to_lowercase();
        let choices = Rc::make_mut(&mut edge.choices);
        choices.class_names.push(table.clone());
        (choices.asked.class, choices.asked.table) = (Some(table), None);
        edge.placement = Placement::Class;
    }
    edge.settled |= edge.choices.asked.table.is_some();
    edge.kept |= edge.choices.asked.table.is_some() || edge.choices.asked.also.is_some();
}

/// The columns of xmap's own tables that are to stand in a table of their own, each with its name.
pub(in crate::analyze) fn values_apart(draft: &Draft, request: &Request) -> Result<Vec<(ColumnRef, String)>> {
    let mut apart: Vec<(ColumnRef, String)> = Vec::new();
    for (id, (member, edge)) in (0..).map(NodeId).zip(&draft.items) {
        let choices = &edge.choices;
        let Some(name) = choices.asked.table.as_ref().filter(|_| edge.placement != Placement::Ignored) else {
            continue;
        };
        let refuse = |trouble: &str, help| {
            Err(choices.refuse("table", format!("{} cannot have a table of its own: {trouble}", member.step()), help))
        };
        let Some(at) = draft.mapping.slot(id).map(|slot| slot.column) else {
            return refuse("it has no simple value", "use class");
        };
        let (own, name) = (draft.mapping.table(at.table), format!("{}{}", request.table_prefix, name.to_lowercase()));
        check_table_name(&name).map_err(|error| choices.locate("table", error))?;
        if choices.class_key().is_some() || choices.asked.fill.is_some() {
            return refuse(
                "its row is found by _id, and has no other link or column",
                "add plain = true, or keep only table",
            );
        }
        if own.uniques.iter().chain(own.key.iter().map(|key| &key.columns)).any(|key| key.contains(&at.column)) {
            return refuse("it is part of a key", "use also for a copy of it");
        }
        let is_taken = apart.iter().any(|(other, known)| *known == name && other.table != at.table);
        if is_taken || draft.mapping.tables.iter().any(|table| table.name == name) {
            return refuse(&format!("{name} also holds another class's values"), "name another table");
        }
        apart.push((at, name));
    }
    Ok(apart)
}

/// Makes a repeated element several single ones of the same name.
fn spread(usage: &mut Use, request: &Request) -> Result<()> {
    let (mut members, mut edges) = (Vec::new(), Vec::new());
    for (member, edge) in usage.members() {
        let Some(columns) = &edge.choices.asked.spread else {
            members.push(member.clone());
            edges.push(edge.clone());
            continue;
        };
        check_spread(member, edge, columns.len(), &usage.family, request)?;
        for (index, column) in columns.iter().enumerate() {
            let mut edge = Edge { placement: Placement::Inline, settled: true, kept: true, ..edge.clone() };
            Rc::make_mut(&mut edge.choices).asked.column = Some(column.to_lowercase());
            members.push(Member { repeated: false, required: member.required && index == 0, ..member.clone() });
            edges.push(edge);
        }
    }
    usage.family = Rc::new(Family { members, ..Family::clone(&usage.family) });
    usage.edges = edges;
    Ok(())
}

fn check_spread(member: &Member, edge: &Edge, columns: usize, family: &Family, request: &Request) -> Result<()> {
    let most = family.types.iter().map(|&(id, _)| most_occurrences(&request.schema, id, member)).max().unwrap_or(0);
    let (trouble, help) = if !member.repeated || member.kind != NodeKind::Element {
        ("is not a repeated element".to_owned(), "use column")
    } else if let Some(key) = edge.choices.class_key() {
        (format!("also has {key}"), "keep one of the two")
    } else if most >= u64::from(UNBOUNDED) {
        ("can repeat without bound".to_owned(), "give it a class, or a type such as list(text)")
    } else if most > columns as u64 {
        (format!("can occur {most} times, and {columns} columns are listed"), "list a column for each occurrence")
    } else {
        return Ok(());
    };
    Err(edge.choices.refuse("spread", format!("{} cannot be spread: it {trouble}", member.step()), help))
}
