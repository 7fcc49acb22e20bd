//! Reads `Class`, `Column`, `Relationship` and the other annotations from a schema's `xs:appinfo`.
//!
//! Invariant: an annotation of ours is either understood whole or refused. All others are left alone.

mod finer;

use super::directives::{
    Cardinality, ClassDeclaration, ColumnDeclaration, Conflict, Directive, Directives, Location, PathLayout,
    Relationship, Rule, Site, Target, unknown_word,
};
use crate::error::{Error, Result};
use crate::relational::Origin;
use crate::schema::{DocumentId, Schema};
use crate::xml::XSD_NAMESPACE;
use crate::xml::tree::Node;

pub(crate) const NAMESPACE: &str = "urn:xmap:mapping";

const ANNOTATIONS: [&str; 9] =
    ["Class", "Column", "Relationship", "Ignore", "Layout", "Wrapper", "Fill", "Through", "Rows"];
const FLAGS: [(&str, bool); 6] =
    [("yes", true), ("no", false), ("true", true), ("false", false), ("1", true), ("0", false)];
const LAYOUTS: [(&str, PathLayout); 2] = [("relational", PathLayout::Relational), ("object", PathLayout::Object)];
const CONFLICTS: [(&str, Conflict); 3] =
    [("update", Conflict::Update), ("keep", Conflict::Keep), ("error", Conflict::Error)];

pub(super) fn read(schema: &Schema, directives: &mut Directives) -> Result<()> {
    for document in schema.document_ids() {
        let Some(root) = schema[document].source.node() else { continue };
        let mut reader = AppinfoReader { document, file: &schema[document].file, directives };
        for component in std::iter::once(root).chain(root.descendants()) {
            let annotations = our_annotations(component);
            if !annotations.is_empty() {
                reader.component(component, &annotations)?;
            }
        }
    }
    Ok(())
}

/// The annotations that stand directly on a schema component.
pub(crate) fn our_annotations(component: Node) -> Vec<Node> {
    let annotations = component.children().filter(|child| child.is(XSD_NAMESPACE, "annotation"));
    let appinfo = annotations.flat_map(Node::children).filter(|child| child.is(XSD_NAMESPACE, "appinfo"));
    appinfo.flat_map(Node::children).filter(|&node| is_ours(node)).collect()
}

fn is_ours(node: Node) -> bool {
    let in_default_namespace =
        || node.namespace().is_empty() || node.tree().root().resolve("") == Some(node.namespace());
    node.namespace() == NAMESPACE || (ANNOTATIONS.contains(&node.local()) && in_default_namespace())
}

struct AppinfoReader<'a> {
    document: DocumentId,
    file: &'a str,
    directives: &'a mut Directives,
}

impl AppinfoReader<'_> {
    fn component(&mut self, component: Node, annotations: &[Node]) -> Result<()> {
        if component.is(XSD_NAMESPACE, "schema") {
            return annotations.iter().try_for_each(|&node| self.declaration(node, None));
        }
        let mut directive = Directive::default();
        let mut location = self.location(annotations[0]);
        for (index, &node) in annotations.iter().enumerate() {
            let may_repeat = matches!(node.local(), "Fill" | "Through");
            if !may_repeat && annotations[..index].iter().any(|earlier| earlier.local() == node.local()) {
                let message = format!("{} is given twice on one declaration", node.local());
                return Err(node.locate(Error::mapping(message).with_help("keep one of them")));
            }
            check_place(node, component).map_err(|error| node.locate(error))?;
            let keys = read_annotation(node, &mut directive).map_err(|error| node.locate(error))?;
            location.keys.extend(keys.iter().map(|&key| (key.to_owned(), node.line().into())));
            self.nested_columns(node, directive.class.as_deref())?;
        }
        // An anonymous type has one element, so that is what its annotation is about.
        let is_anonymous = component.local() == "complexType" && component.attribute("name").is_none();
        let carrier = component.parent().filter(|_| is_anonymous).unwrap_or(component);
        let target = Target::Site(Site(self.document, carrier.id()));
        self.directives.rules.push(Rule { target, directive, location });
        Ok(())
    }

    /// A `Class` or `Column` at the top of the schema, or a `Column` nested in the class `within`.
    fn declaration(&mut self, node: Node, within: Option<&str>) -> Result<()> {
        if node.local() == "Rows" && within.is_none() {
            self.directives.rows.push((finer::rows(node)?, self.location(node)));
            return Ok(());
        }
        let mut directive = Directive::default();
        read_annotation(node, &mut directive).map_err(|error| node.locate(error))?;
        let location = self.location(node);
        let refuse = |message: String, help: &str| Err(node.locate(Error::mapping(message).with_help(help)));
        match (directive.class.take(), directive.column.take()) {
            (Some(name), _) if within.is_none() => {
                self.nested_columns(node, Some(&name))?;
                self.directives.classes.push(ClassDeclaration { name, directive, location });
            }
            (_, Some(column)) => {
                let (class, name) = match (column.split_once('.'), within) {
                    (Some((class, _)), Some(within)) if !class.eq_ignore_ascii_case(within) => {
                        return refuse(format!("the column {column} is declared in the class {within}"), "move it");
                    }
                    (Some(parts), _) => parts,
                    (None, Some(within)) => (within, column.as_str()),
                    (None, None) => {
                        let help = "write name=\"TABLE.COLUMN\", or nest the Column in its Class";
                        return refuse(format!("the column {column} is declared in no class"), help);
                    }
                };
                let (class, name) = (class.to_owned(), name.to_owned());
                self.directives.columns.push(ColumnDeclaration { class, name, directive, location });
                self.nested_columns(node, None)?;
            }
            _ if node.local() == "Column" => return refuse("this Column has no name".into(), "add name=\"...\""),
            _ => return refuse(format!("{} cannot stand here", node.local()), "put it on an xs:element"),
        }
        Ok(())
    }

    fn nested_columns(&mut self, node: Node, class: Option<&str>) -> Result<()> {
        for child in node.children().filter(|&child| is_ours(child)) {
            if node.local() != "Class" {
                let error = Error::mapping(format!("{} cannot stand inside {}", child.local(), node.local()));
                return Err(child.locate(error.with_help("write the two side by side")));
            }
            self.declaration(child, class)?;
        }
        Ok(())
    }

    fn location(&self, node: Node) -> Location {
        Location { origin: Origin::Appinfo, file: self.file.to_owned(), line: node.line().into(), keys: Vec::new() }
    }
}

fn check_place(node: Node, component: Node) -> Result<()> {
    let help = match (component.local(), node.local()) {
        (_, "Rows") => "put it in the appinfo of the xs:schema",
        ("element", _)
        | ("attribute", "Column" | "Ignore" | "Layout" | "Relationship" | "Fill")
        | ("complexType", "Class" | "Ignore" | "Layout") => return Ok(()),
        (_, name) if !ANNOTATIONS.contains(&name) => return Ok(()),
        ("attribute", _) => "an attribute is never a class: use Column",
        (_, "Class") => "put it on an xs:element or an xs:complexType",
        (_, "Relationship") => "put it on the child's xs:element",
        _ => "put it on an xs:element or an xs:attribute",
    };
    Err(Error::mapping(format!("{} cannot stand on an xs:{}", node.local(), component.local())).with_help(help))
}

/// Fills in what one annotation says, and returns the sidecar keys that it stands for.
fn read_annotation(node: Node, directive: &mut Directive) -> Result<&'static [&'static str]> {
    let text = |name| node.attribute(name).map(|value| value.trim().to_owned());
    let list = |name| node.attribute(name).map(|value| value.split_whitespace().map(str::to_owned).collect());
    let flag = |name| choice(node, name, &FLAGS);
    match node.local() {
        "Class" => {
            check_attributes(node, &["name", "key", "onConflict", "existing", "plain", "overflow", "where"])?;
            let unnamed = || Error::mapping("this Class has no name").with_help("add name=\"...\"");
            directive.class = Some(text("name").ok_or_else(unnamed)?);
            directive.key = list("key");
            directive.on_conflict = choice(node, "onConflict", &CONFLICTS)?;
            directive.existing = flag("existing")?;
            directive.plain = flag("plain")?;
            directive.overflow = text("overflow");
            directive.condition = text("where").or(directive.condition.take());
            Ok(&["class", "key", "on_conflict", "existing", "plain", "overflow"])
        }
        "Column" => {
            check_attributes(node, &[&["name", "type", "index", "unique"][..], &finer::VALUE_KEYS].concat())?;
            finer::value(node, directive)?;
            directive.column = text("name");
            directive.column_type = text("type");
            directive.index = flag("index")?;
            directive.unique = flag("unique")?;
            Ok(&["column", "type", "index", "unique", "table", "also", "spread"])
        }
        "Relationship" => {
            check_attributes(
                node,
                &["parent", "child", "cardinality", "isOrdered", "parentKey", "childKey", "inverse"],
            )?;
            directive.relationship = Some(Relationship {
                parent: text("parent"),
                child: text("child"),
                cardinality: choice(node, "cardinality", &Cardinality::NAMED)?,
                ordered: flag("isOrdered")?,
                parent_key: list("parentKey"),
                child_key: list("childKey"),
                inverse: flag("inverse")?,
                through: directive.relationship.take().and_then(|earlier| earlier.through),
            });
            Ok(&["relationship"])
        }
        "Ignore" => {
            check_attributes(node, &[])?;
            directive.ignore = Some(true);
            Ok(&["ignore"])
        }
        "Layout" => {
            check_attributes(node, &["name"])?;
            let unnamed =
                || Error::mapping("this Layout has no name").with_help("add name=\"object\" or name=\"relational\"");
            directive.layout = Some(choice(node, "name", &LAYOUTS)?.ok_or_else(unnamed)?);
            Ok(&["layout"])
        }
        "Wrapper" => {
            check_attributes(node, &[])?;
            directive.wrapper = Some(true);
            Ok(&["wrapper"])
        }
        "Fill" => {
            directive.fill.get_or_insert_default().push(finer::fill(node)?);
            Ok(&["fill"])
        }
        "Through" => {
            let relationship = directive.relationship.get_or_insert_default();
            relationship.through.get_or_insert_default().push(finer::through(node)?);
            Ok(&["relationship"])
        }
        other => Err(unknown_word(format!("{NAMESPACE} has no annotation {other}"), other, &ANNOTATIONS)),
    }
}

fn check_attributes(node: Node, known: &[&str]) -> Result<()> {
    for attribute in node.attributes() {
        let name = attribute.local;
        if attribute.namespace == NAMESPACE {
            let error = Error::mapping(format!("the attribute {name} of {} has a prefix", node.local()));
            return Err(error.with_help(format!("write plain {name}")));
        }
        if attribute.namespace.is_empty() && !known.contains(&name) {
            return Err(unknown_word(format!("{} has no attribute {name}", node.local()), name, known));
        }
    }
    Ok(())
}

fn choice<T: Copy>(node: Node, name: &str, options: &[(&str, T)]) -> Result<Option<T>> {
    let Some(value) = node.attribute(name).map(str::trim) else { return Ok(None) };
    match options.iter().find(|(word, _)| word.eq_ignore_ascii_case(value)) {
        Some(&(_, option)) => Ok(Some(option)),
        None => {
            let words: Vec<&str> = options.iter().map(|&(word, _)| word).collect();
            Err(unknown_word(format!("{name} cannot be \"{value}\""), value, &words))
        }
    }
}
