//! Follows includes, imports and redefines from the entry files to every document of a schema.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::grammar;
use super::tag::Tag;
use crate::error::{Error, Result};
use crate::front::files::{FileId, Files};
use crate::front::resolve::Reference;
use crate::schema::{DocumentId, Schema, SchemaDocument, Source};
use crate::xml::tree::{NodeId, Tree};
use crate::xml::{XML_NAMESPACE, XSD_NAMESPACE};

/// Declarations that need no import. They are read last, so a schema's own copy wins.
const BUILT_IN: [(&str, &str); 2] =
    [("built-in xml.xsd", include_str!("xml.xsd")), ("built-in xsi.xsd", include_str!("xsi.xsd"))];

/// A file as read into one namespace.
pub(super) struct Document {
    pub id: DocumentId,
    pub tree: Arc<Tree>,
    pub target: String,
    /// It has no target namespace of its own, and took its includer's.
    pub chameleon: bool,
    pub built_in: bool,
}

impl Document {
    pub(super) fn root(&self) -> Tag<'_> {
        Tag { document: self, node: self.tree.root() }
    }
}

/// An include or import whose file was not found: a fault only once something in it is needed.
struct Missing {
    namespace: String,
    import: bool,
    /// An import may give a namespace alone, and leave its components to wildcards.
    has_location: bool,
    error: Error,
}

#[derive(Default)]
pub(super) struct Documents {
    /// In the order of first mention.
    pub list: Vec<Document>,
    /// Indexes into `list`, each document after those that it includes: the order in which redefinitions apply.
    pub innermost_first: Vec<usize>,
    missing: Vec<Missing>,
}

impl Documents {
    pub(super) fn read(files: &mut Files, schema: &mut Schema) -> Result<Documents> {
        let (documents, trees, seen) = Default::default();
        let entries = files.entries();
        let mut loader = Loader { files, schema, documents, trees, seen, entries: &entries };
        for &entry in &entries {
            loader.read_entry(entry)?;
        }
        for (file, text) in BUILT_IN {
            let tree = Arc::new(Tree::parse(text, file)?);
            let target = declared_target(&tree).to_owned();
            loader.add(tree, target, None);
        }
        Ok(loader.documents)
    }

    /// Why a component of this namespace may be undefined.
    pub(super) fn missing_file(&self, namespace: &str) -> Option<&Error> {
        let mut missing = self.unmet().filter(|missing| missing.namespace == namespace);
        missing.clone().find(|missing| missing.has_location).or(missing.next()).map(|missing| &missing.error)
    }

    pub(super) fn warnings_of_missing_files(&self) -> impl Iterator<Item = Error> {
        let needs_no_file = |namespace: &str| [XML_NAMESPACE, XSD_NAMESPACE].contains(&namespace);
        let unmet = self.unmet().filter(move |missing| missing.has_location && !needs_no_file(&missing.namespace));
        unmet.map(|missing| missing.error.clone())
    }

    /// An import is met by any document of its namespace.
    fn unmet(&self) -> impl Iterator<Item = &Missing> + Clone {
        self.missing.iter().filter(|missing| !(missing.import && self.has_namespace(&missing.namespace)))
    }

    pub(super) fn has_namespace(&self, namespace: &str) -> bool {
        self.list.iter().any(|document| document.target == namespace)
    }
}

struct Loader<'l, 'f> {
    files: &'l mut Files<'f>,
    schema: &'l mut Schema,
    entries: &'l [FileId],
    documents: Documents,
    trees: FxHashMap<FileId, Arc<Tree>>,
    seen: FxHashMap<FileId, Vec<String>>,
}

/// A document whose includes and imports are being followed.
struct Visit {
    index: usize,
    file: FileId,
    directives: std::vec::IntoIter<NodeId>,
}

impl Loader<'_, '_> {
    fn read_entry(&mut self, entry: FileId) -> Result<()> {
        let tree = self.tree(entry)?;
        let target = declared_target(&tree).to_owned();
        let mut visits = Vec::from_iter(self.visit(entry, tree, target));
        while let Some(visit) = visits.last_mut() {
            let (index, file) = (visit.index, visit.file);
            match visit.directives.next() {
                Some(directive) => visits.extend(self.follow(index, file, directive)?),
                None => {
                    self.documents.innermost_first.push(index);
                    visits.pop();
                }
            }
        }
        Ok(())
    }

    fn follow(&mut self, index: usize, from: FileId, directive: NodeId) -> Result<Option<Visit>> {
        let document = &self.documents.list[index];
        let (tree, own_target) = (document.tree.clone(), document.target.clone());
        let node = tree.node(directive);
        let tag = Tag { document, node };
        let import = tag.kind() == "import";
        let redefines = tag.children().next().is_some();
        if !import {
            tag.require("schemaLocation")?;
        }
        let get = |attribute| node.attribute(attribute).map(str::trim_ascii).filter(|value| !value.is_empty());
        let reference = Reference { location: get("schemaLocation"), namespace: get("namespace"), public: None };
        let namespace = if import { reference.namespace.unwrap_or_default().to_owned() } else { own_target };
        let file = match self.files.find(reference, from).map_err(|error| error.in_file(tree.file()))? {
            Ok(file) => file,
            Err(error) if redefines => return Err(node.locate(error)),
            Err(error) => {
                let has_location = reference.location.is_some();
                self.documents.missing.push(Missing { namespace, import, has_location, error: node.locate(error) });
                return Ok(None);
            }
        };
        let found = self.tree(file)?;
        let declared = declared_target(&found);
        if declared != namespace && (import || !declared.is_empty()) {
            return Err(node.locate(wrong_namespace(node.local(), &found, &namespace)));
        }
        Ok(self.visit(file, found, namespace))
    }

    fn tree(&mut self, file: FileId) -> Result<Arc<Tree>> {
        if let Some(tree) = self.trees.get(&file) {
            return Ok(tree.clone());
        }
        let tree = Arc::new(Tree::parse(self.files.text(file), &self.files.name(file))?);
        self.schema.warnings.extend(grammar::check(tree.root())?);
        self.trees.insert(file, tree.clone());
        Ok(tree)
    }

    /// `None` if this file has been read into this namespace before.
    fn visit(&mut self, file: FileId, tree: Arc<Tree>, target: String) -> Option<Visit> {
        let targets = self.seen.entry(file).or_default();
        if targets.contains(&target) {
            return None;
        }
        targets.push(target.clone());
        let index = self.add(tree, target, Some(file));
        let children = self.documents.list[index].root().children();
        let directives = children.filter(|child| matches!(child.kind(), "include" | "import" | "redefine"));
        Some(Visit { index, file, directives: directives.map(|tag| tag.node.id()).collect::<Vec<_>>().into_iter() })
    }

    fn add(&mut self, tree: Arc<Tree>, target: String, file: Option<FileId>) -> usize {
        let id = self.schema.add_document(SchemaDocument {
            file: tree.file().to_owned(),
            entry: file.is_some_and(|file| self.entries.contains(&file)),
            source: Source::default(),
        });
        let chameleon = declared_target(&tree) != target;
        let document = Document { id, tree, target, chameleon, built_in: file.is_none() };
        self.schema[id].source = document.root().source();
        self.documents.list.push(document);
        self.documents.list.len() - 1
    }
}

fn declared_target(tree: &Tree) -> &str {
    tree.root().attribute("targetNamespace").unwrap_or_default().trim_ascii()
}

fn wrong_namespace(directive: &str, found: &Tree, expected: &str) -> Error {
    let describe = |namespace: &str| match namespace {
        "" => "no target namespace".to_owned(),
        _ => format!("the target namespace {namespace}"),
    };
    let (file, declared) = (found.file(), declared_target(found));
    let message = format!("{file} has {}, but this xs:{directive} needs {}", describe(declared), describe(expected));
    Error::mapping(message).with_help(match (directive, declared) {
        ("import", "") => "use xs:include to take it into this schema's namespace".to_owned(),
        ("import", _) => "check that the file is the version that this schema expects".to_owned(),
        _ => format!("use <xs:import namespace=\"{declared}\"> for another namespace"),
    })
}
