//! A copy of a schema file with the default choices written into it as appinfo.
//!
//! Invariant: applying the copy gives the same tables. An annotation holds for every use of its
//! declaration, so a choice that differs between uses is left to the default rules.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Choice;
use crate::analyze::Analysis;
use crate::error::{Error, Result};
use crate::front::Request;
use crate::front::appinfo::{NAMESPACE, our_annotations};
use crate::front::directives::Site;
use crate::mapping::NodeId;
use crate::relational::Origin;
use crate::xml::tree::Node;
use crate::xml::{XSD_NAMESPACE, escape_attribute};

/// The main schema file's new text, and how many annotations it gained.
pub(crate) fn annotated_schema(request: &Request, analysis: &Analysis) -> Result<(String, usize)> {
    let schema = &request.schema;
    let document = schema.document_ids().find(|&id| schema[id].entry);
    let root = document.and_then(|id| schema[id].source.node()).filter(|root| root.is(XSD_NAMESPACE, "schema"));
    let file = request.sources.files.iter().find(|file| file.entry);
    let (Some(document), Some(root), Some(file)) = (document, root, file) else {
        return Err(
            Error::usage("only an XML Schema can carry annotations").with_help("leave out --annotate to get a sidecar")
        );
    };
    let text = Text::new(&file.text);
    let in_file = |site: Site| site.0 == document && text.start_tag(root.tree().node(site.1)).is_some();
    let choices = uniform_choices(analysis, in_file);
    let mut edits = Vec::new();
    for node in root.descendants().filter(|&node| our_annotations(node).is_empty()) {
        if let Some(&choice) = choices.get(&Site(document, node.id())) {
            edits.extend(text.annotate(node, choice));
        }
    }
    let count = edits.len();
    Ok((declare_utf8(&text.apply(edits)), count))
}

/// The declarations on which all uses agree. A class is named on all of its elements, or on none.
fn uniform_choices(analysis: &Analysis, in_file: impl Fn(Site) -> bool) -> FxHashMap<Site, Choice<'_>> {
    let mapping = &analysis.mapping;
    let said = |index: usize| {
        Choice::of(mapping, NodeId(index as u32)).filter(|_| mapping.nodes[index].origin == Origin::Default)
    };
    let key = |choice: Option<Choice<'_>>| {
        choice.map(|choice| (matches!(choice, Choice::Class(_)), choice.name().to_owned()))
    };
    let mut choices: FxHashMap<Site, Option<Choice>> = FxHashMap::default();
    for (index, notes) in analysis.nodes.iter().enumerate() {
        for &site in notes.sites.iter().filter(|&&site| in_file(site)) {
            choices.entry(site).or_insert(said(index)).take_if(|known| key(Some(*known)) != key(said(index)));
        }
    }
    let derived = mapping.shapes.iter().flat_map(|shape| &shape.types).flat_map(|types| &types.actual);
    let mut partly_named: FxHashSet<&str> = derived
        .filter_map(|actual| actual.shape)
        .map(|shape| mapping.table(mapping.shape(shape).table).name.as_str())
        .collect();
    for (index, notes) in analysis.nodes.iter().enumerate() {
        let is_named = notes.sites.iter().any(|site| choices.get(site).is_some_and(Option::is_some));
        if let (false, Some(Choice::Class(table))) = (is_named, Choice::of(mapping, NodeId(index as u32))) {
            partly_named.insert(&table.name);
        }
    }
    let is_whole =
        |choice: &Choice| !matches!(choice, Choice::Class(table) if partly_named.contains(table.name.as_str()));
    choices.into_iter().filter_map(|(site, choice)| Some((site, choice.filter(is_whole)?))).collect()
}

struct Text<'t> {
    text: &'t str,
    /// The offset at which each line starts.
    lines: Vec<usize>,
}

struct StartTag<'t> {
    /// With its colon.
    prefix: &'t str,
    indent: &'t str,
    /// The offset just past `>`.
    end: usize,
    is_empty: bool,
}

/// Replaces a range of the text.
type Edit = (std::ops::Range<usize>, String);

impl<'t> Text<'t> {
    fn new(text: &'t str) -> Text<'t> {
        let breaks =
            text.match_indices(['\n', '\r']).filter(|&(at, found)| found == "\n" || !text[at..].starts_with("\r\n"));
        Text { text, lines: std::iter::once(0).chain(breaks.map(|(at, _)| at + 1)).collect() }
    }

    /// `None` where the element is not written out here, as when an entity holds it.
    fn start_tag(&self, node: Node) -> Option<StartTag<'t>> {
        let line = &self.text[*self.lines.get(node.line().checked_sub(1)? as usize)?..];
        let tag = &line[line.char_indices().nth(node.column().checked_sub(1)? as usize)?.0..];
        let name = tag.strip_prefix('<')?.split(|c: char| c.is_ascii_whitespace() || c == '/' || c == '>').next()?;
        let mut quote = None;
        let close = tag.find(|c: char| {
            quote = if quote == Some(c) { None } else { quote.or(Some(c).filter(|&c| c == '"' || c == '\'')) };
            c == '>' && quote.is_none()
        })?;
        Some(StartTag {
            prefix: name.strip_suffix(node.local())?,
            indent: &line[..line.len() - line.trim_start_matches([' ', '\t']).len()],
            end: self.text.len() - tag.len() + close + 1,
            is_empty: tag[..close].ends_with('/'),
        })
    }

    /// A declaration has at most one `xs:annotation`, so an existing one takes the appinfo.
    fn annotate(&self, declaration: Node, choice: Choice) -> Option<Edit> {
        let existing = declaration.children().find(|child| child.is(XSD_NAMESPACE, "annotation"));
        let parent = existing.unwrap_or(declaration);
        let StartTag { prefix, indent, end, is_empty } = self.start_tag(parent)?;
        let newline = if self.text.contains("\r\n") { "\r\n" } else { "\n" };
        let step = if indent.starts_with('\t') { "\t" } else { "  " };
        let kind = if matches!(choice, Choice::Class(_)) { "Class" } else { "Column" };
        // A bare name is read as ours, unless a default namespace other than the schema's own is in force.
        let is_bare = parent.resolve("") == declaration.tree().root().resolve("");
        let namespace = if is_bare { String::new() } else { format!(" xmlns=\"{NAMESPACE}\"") };
        let mut name = String::new();
        escape_attribute(&mut name, choice.name());
        let mut markup = format!("<{prefix}appinfo><{kind}{namespace} name=\"{name}\"/></{prefix}appinfo>");
        if existing.is_none() {
            markup = format!("<{prefix}annotation>{markup}</{prefix}annotation>");
        }
        let inserted = format!("{newline}{indent}{step}{markup}");
        Some(match is_empty {
            true => (end - 2..end, format!(">{inserted}{newline}{indent}</{prefix}{}>", parent.local())),
            false => (end..end, inserted),
        })
    }

    fn apply(&self, mut edits: Vec<Edit>) -> String {
        edits.sort_by_key(|(range, _)| range.start);
        let mut edited = String::new();
        let mut done = 0;
        for (range, replacement) in edits {
            edited += &self.text[done..range.start];
            edited += &replacement;
            done = range.end;
        }
        edited + &self.text[done..]
    }
}

/// The copy is written in UTF-8, whatever the original declared.
fn declare_utf8(text: &str) -> String {
    match text.trim_start().strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>")) {
        Some((_, rest)) => format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>{rest}"),
        None => text.to_owned(),
    }
}
