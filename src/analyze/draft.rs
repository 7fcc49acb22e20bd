//! A mapping in the making: its nodes and data columns, with notes for the steps that finish it.

use std::rc::Rc;

use super::content::Member;
use super::graph::Edge;
use super::names::Word;
use super::object::Wishes;
use super::rules::Choices;
use crate::front::directives::Site;
use crate::mapping::{Mapping, ShapeId};
use crate::relational::{ColumnNo, ColumnRef, Origin, TableId};
use crate::schema::{ElementId, TypeId};

/// Tables have no bookkeeping columns yet, may be of any width, and have provisional names.
pub(super) struct Draft<'a> {
    pub mapping: Mapping,
    /// One for each table.
    pub tables: Vec<TableNotes<'a>>,
    /// One for each node.
    pub nodes: Vec<NodeNotes>,
    /// For each node, what it stands for in the graph.
    pub items: Vec<(&'a Member<'a>, &'a Edge<'a>)>,
    /// Columns that move to a table of their own, each with its name.
    pub apart: Vec<(ColumnRef, String)>,
    /// Tells this mapping's root tables from another's of the same name.
    pub tag: String,
}

pub(super) struct TableNotes<'a> {
    pub naming: TableNaming,
    /// The names by which the mapping may refer to it.
    pub aliases: Vec<String>,
    pub columns: Vec<ColumnNotes>,
    /// A shared class or a table below one: its rows belong to no one document.
    pub shared: bool,
    /// Those of the first element that goes there.
    pub choices: Rc<Choices<'a>>,
}

pub(super) enum TableNaming {
    Declared,
    Class(ClassNaming),
    /// `<owner>_<suffix>`, with the first suffix that is free.
    Beside {
        owner: TableId,
        suffixes: Vec<Word>,
    },
}

impl TableNaming {
    /// Who chose the words of a name that is not declared.
    pub(super) fn origin(&self) -> Origin {
        match self {
            TableNaming::Declared => Origin::Default,
            TableNaming::Class(class) => class.word().origin,
            TableNaming::Beside { suffixes, .. } => suffixes[0].origin,
        }
    }
}

pub(super) struct ClassNaming {
    /// The distinct names of the elements that go there; never empty.
    pub elements: Vec<Word>,
    /// The type's name, from short to full, if it has one.
    pub type_words: Vec<Word>,
    pub namespace: &'static str,
    /// The parent table, as long as there is just one.
    pub parent: Option<TableId>,
    pub is_root: bool,
    /// Only `xsi:type` leads there, so `elements` has the type's name and `parent` is the base's table.
    pub is_only_derived: bool,
    /// Inherits from its base's table, so it is known by its type whatever else leads there.
    pub is_heir: bool,
}

impl ClassNaming {
    /// The element's name, or the type's where differently named elements share it.
    pub(super) fn word(&self) -> &Word {
        self.type_words.first().filter(|_| self.elements.len() > 1 || self.is_heir).unwrap_or(&self.elements[0])
    }
}

pub(super) struct ColumnNotes {
    pub naming: ColumnNaming,
    /// The mapping chose some of its words, so the previous version's name gives way.
    pub is_said: bool,
    /// Of two columns that want one name, the lower gets it.
    pub precedence: u8,
    /// The class shapes that fill it, each with the path that does.
    pub fillers: Vec<(ShapeId, String)>,
}

pub(super) enum ColumnNaming {
    Declared,
    Default {
        fallback: Option<String>,
    },
    /// `<column>_xml`, beside the text of mixed content.
    MarkupOf(ColumnNo),
}

#[derive(Debug)]
pub(super) struct NodeNotes {
    /// The class shape of the row that it is in, or that it hangs from. A root has none.
    pub row: Option<ShapeId>,
    /// From that row's element. Unique among the row's class nodes.
    pub path: String,
    /// The declarations that it stands for, if in an XML Schema.
    pub sites: Vec<Site>,
    pub element: Option<ElementId>,
    pub type_id: TypeId,
    /// What is in it need not be valid, so no constraint may come from the schema.
    pub unchecked: bool,
    pub object: Wishes,
}
