//! What sample documents use: one entry for each distinct path in them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::content::Member;
use super::graph::{Graph, Use, UseId};
use super::placement::Placement;
use crate::error::{Error, ErrorKind, Result};
use crate::front::Request;
use crate::mapping::NodeKind;
use crate::schema::{ElementId, Schema, TypeId};
use crate::xml::{Name, Options, Reader, Token, XSI_NAMESPACE};

/// A path's place in `Samples`. The first is the document itself.
pub(super) type Seen = usize;

#[derive(Debug, Default)]
struct Entry {
    /// The type that `xsi:type` gives it. Each actual type has an entry of its own.
    actual: Option<TypeId>,
    attributes: Vec<Name>,
    children: Vec<(Name, Seen)>,
}

#[derive(Debug)]
pub(super) struct Samples {
    entries: Vec<Entry>,
    /// The entries that become rows of each use.
    rows: FxHashMap<UseId, Vec<Seen>>,
}

/// What the samples hold at one place of the mapping.
#[derive(Debug, Default)]
pub(super) struct Usage {
    /// For each member in use, by its place in the family, the entries of its elements.
    pub members: FxHashMap<usize, Vec<Seen>>,
    /// The types that `xsi:type` names.
    pub types: Vec<TypeId>,
}

impl Samples {
    pub(super) fn read(request: &Request, roots: &[ElementId], notices: &mut Vec<String>) -> Result<Samples> {
        let mut samples = Samples { entries: vec![Entry::default()], rows: FxHashMap::default() };
        let mut strangers = Vec::new();
        let files = files(&request.samples).map_err(|error| request.location.locate("samples", error))?;
        for file in &files {
            let root = samples.add(file, request).map_err(|error| match error.kind() {
                ErrorKind::Document => error.with_kind(ErrorKind::Mapping),
                _ => error,
            })?;
            if !roots.iter().any(|&element| request.schema[element].name == root) {
                strangers.push(file.display());
            }
        }
        if strangers.len() == files.len() {
            let error =
                Error::mapping(format!("no sample starts with a root of this mapping; {} does not", strangers[0]));
            return Err(request.location.locate("samples", error.with_help("check root, and the samples' namespace")));
        }
        notices.extend(
            strangers.iter().map(|file| format!("the sample {file} is not used: its root is not this mapping's")),
        );
        Ok(samples)
    }

    /// Returns the name of the document's root.
    fn add(&mut self, path: &Path, request: &Request) -> Result<Name> {
        let options = Options {
            limits: request.limits,
            dtd: request.schema.dtd.clone(),
            ..Options::for_file(path.display().to_string())
        };
        let mut reader = Reader::new(open(path)?, options);
        let mut open = vec![0];
        let mut root = Name::UNKNOWN;
        loop {
            match reader.next()? {
                Token::Start => {
                    if open.len() == 1 {
                        root = reader.name();
                    }
                    open.push(self.enter(open[open.len() - 1], &reader, &request.schema));
                }
                Token::End => drop(open.pop()),
                Token::Eof => return Ok(root),
                _ => {}
            }
        }
    }

    fn enter(&mut self, parent: Seen, reader: &Reader, schema: &Schema) -> Seen {
        let actual = reader.attribute(Name::XSI_TYPE).map(str::trim).and_then(|text| {
            let (prefix, local) = text.split_once(':').unwrap_or(("", text));
            schema.named_type(Name::lookup(reader.resolve(prefix)?, local))
        });
        let is_same = |&&(name, child): &&(Name, Seen)| name == reader.name() && self.entries[child].actual == actual;
        let seen = self.entries[parent].children.iter().find(is_same).map(|&(_, child)| child).unwrap_or_else(|| {
            let child = self.entries.len();
            self.entries.push(Entry { actual, ..Entry::default() });
            self.entries[parent].children.push((reader.name(), child));
            child
        });
        let known = &mut self.entries[seen].attributes;
        for attribute in
            reader.attributes().filter(|attribute| attribute.specified && attribute.namespace != XSI_NAMESPACE)
        {
            if !known.contains(&attribute.name) {
                known.push(attribute.name);
            }
        }
        seen
    }

    /// The global elements that occur, which may therefore be mapped under a wildcard.
    pub(super) fn global_elements(&self, schema: &Schema) -> Vec<ElementId> {
        let names: FxHashSet<Name> =
            self.entries.iter().flat_map(|entry| &entry.children).map(|&(name, _)| name).collect();
        schema.global_elements().filter(|&element| names.contains(&schema[element].name)).collect()
    }

    /// Marks the members that the samples use anywhere.
    pub(super) fn keep_used(&self, graph: &mut Graph) {
        let mut pending = self.roots(graph);
        while let Some((id, seen)) = pending.pop() {
            let id = self.actual_use(graph, id, seen);
            for (index, inner) in self.usage(&graph[id], &[seen]).members {
                let edge = &mut graph[id].edges[index];
                edge.kept = true;
                pending
                    .extend(edge.target.into_iter().flat_map(|target| inner.iter().map(move |&seen| (target, seen))));
            }
        }
    }

    /// Finds the entries behind each table, once it is decided what is inlined.
    pub(super) fn find_rows(&mut self, graph: &Graph) {
        let mut pending: Vec<_> = self.roots(graph).into_iter().map(|(id, seen)| (id, seen, true)).collect();
        while let Some((declared, seen, is_row)) = pending.pop() {
            let id = self.actual_use(graph, declared, seen);
            if is_row {
                self.rows.entry(id).or_default().push(seen);
            }
            for (index, inner) in self.usage(&graph[id], &[seen]).members {
                let edge = &graph[id].edges[index];
                let Some(target) = edge.target else { continue };
                pending.extend(inner.into_iter().map(|seen| (target, seen, edge.placement == Placement::Class)));
            }
        }
    }

    pub(super) fn rows_of(&self, id: UseId) -> &[Seen] {
        self.rows.get(&id).map_or(&[], Vec::as_slice)
    }

    /// What these entries, all elements of one use, hold between them.
    pub(super) fn usage(&self, usage: &Use, entries: &[Seen]) -> Usage {
        let family = Rc::as_ref(&usage.family);
        let mut found = Usage::default();
        for entry in entries.iter().map(|&seen| &self.entries[seen]) {
            let actual = entry.actual.filter(|actual| family.types.iter().any(|(known, _)| known == actual));
            found.types.extend(actual);
            let position = |kind: NodeKind, name: Name| {
                let is_it = |member: &Member| member.kind == kind && member.name == name;
                family
                    .members
                    .iter()
                    .position(|member| is_it(member) && member.applies_to(actual.unwrap_or(family.declared)))
            };
            let taker = |kind, name, any| position(kind, name).or_else(|| position(any, Name::UNKNOWN));
            for index in
                entry.attributes.iter().filter_map(|&name| taker(NodeKind::Attribute, name, NodeKind::AnyAttribute))
            {
                found.members.entry(index).or_default();
            }
            for &(name, child) in &entry.children {
                if let Some(index) = taker(NodeKind::Element, name, NodeKind::AnyElement) {
                    found.members.entry(index).or_default().push(child);
                }
            }
            if let Some(runs) = position(NodeKind::Text, Name::UNKNOWN) {
                found.members.entry(runs).or_default();
            }
        }
        found
    }

    fn roots(&self, graph: &Graph) -> Vec<(UseId, Seen)> {
        let target = |name| graph.roots.iter().find(|(root, _)| root.name == name)?.1.target;
        self.entries[0].children.iter().filter_map(|&(name, seen)| Some((target(name)?, seen))).collect()
    }

    /// The use of the entry's actual type, where that has a table of its own.
    fn actual_use(&self, graph: &Graph, declared: UseId, seen: Seen) -> UseId {
        let apart = graph[declared].family.apart.iter().position(|&derived| Some(derived) == self.entries[seen].actual);
        apart.and_then(|index| graph[declared].apart[index].target).unwrap_or(declared)
    }
}

/// The files that files, folders and glob patterns stand for; at least one for each.
fn files(patterns: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for pattern in patterns {
        let matches: Vec<PathBuf> = match glob::glob(&pattern.to_string_lossy()) {
            Ok(matches) if !pattern.exists() => matches.flatten().collect(),
            _ => vec![pattern.clone()],
        };
        let before = files.len();
        for path in matches.into_iter().filter(|path| path.exists()) {
            if !path.is_dir() {
                files.push(path);
                continue;
            }
            let walk = walkdir::WalkDir::new(&path).sort_by_file_name().into_iter();
            let visible =
                walk.filter_entry(|entry| entry.depth() == 0 || !entry.file_name().to_string_lossy().starts_with('.'));
            files.extend(visible.flatten().map(walkdir::DirEntry::into_path).filter(|path| looks_like_xml(path)));
        }
        if files.len() == before {
            let error = Error::mapping(format!("there is no sample at {}", pattern.display()));
            return Err(error.with_help("name XML files, folders, or patterns such as samples/*.xml"));
        }
    }
    Ok(files)
}

/// A folder of samples may also hold notes and the like. Only blanks and a byte-order mark precede markup.
fn looks_like_xml(path: &Path) -> bool {
    let mut start = Vec::new();
    let is_read = path.is_file() && open(path).is_ok_and(|file| file.take(256).read_to_end(&mut start).is_ok());
    is_read && start.into_iter().find(u8::is_ascii_graphic) == Some(b'<')
}

fn open(path: &Path) -> Result<Box<dyn Read>> {
    let file = File::open(path).map_err(|error| Error::database(format!("cannot read {}: {error}", path.display())))?;
    let is_compressed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    Ok(if is_compressed { Box::new(flate2::read::MultiGzDecoder::new(file)) } else { Box::new(file) })
}
