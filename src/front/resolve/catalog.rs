//! OASIS XML Catalogs 1.1: files that map public identifiers and URLs to local copies.
//!
//! Tools disagree on whether a `schemaLocation` is a system identifier or a URI, so entries of
//! either kind match it.

use std::fs;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use xmltree::{Element, XMLNode};

use crate::error::{Error, ErrorKind, Result};
use crate::xml::decode_xml;
use crate::xml::location::{local_path, percent_decode, scheme};
use crate::xml::tree::{Node, Tree};

const CATALOG_NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rule {
    Location,
    Rewrite,
    Suffix,
    DelegateLocation,
    Public,
    DelegatePublic,
    Next,
}

impl Rule {
    /// The rule of an element, with the attributes that hold its key and its target.
    fn of(element: &str) -> Option<(Rule, Option<&'static str>, &'static str)> {
        Some(match element {
            "system" => (Rule::Location, Some("systemId"), "uri"),
            "uri" => (Rule::Location, Some("name"), "uri"),
            "rewriteSystem" => (Rule::Rewrite, Some("systemIdStartString"), "rewritePrefix"),
            "rewriteURI" => (Rule::Rewrite, Some("uriStartString"), "rewritePrefix"),
            "systemSuffix" => (Rule::Suffix, Some("systemIdSuffix"), "uri"),
            "uriSuffix" => (Rule::Suffix, Some("uriSuffix"), "uri"),
            "delegateSystem" => (Rule::DelegateLocation, Some("systemIdStartString"), "catalog"),
            "delegateURI" => (Rule::DelegateLocation, Some("uriStartString"), "catalog"),
            "public" => (Rule::Public, Some("publicId"), "uri"),
            "delegatePublic" => (Rule::DelegatePublic, Some("publicIdStartString"), "catalog"),
            "nextCatalog" => (Rule::Next, None, "catalog"),
            _ => return None,
        })
    }

    fn matches(self, key: &str, query: Query) -> bool {
        match self {
            Rule::Location => query.location == Some(key),
            Rule::Rewrite | Rule::DelegateLocation => query.location.is_some_and(|location| location.starts_with(key)),
            Rule::Suffix => query.location.is_some_and(|location| location.ends_with(key)),
            Rule::Public => query.public == Some(key),
            Rule::DelegatePublic => query.public.is_some_and(|public| public.starts_with(key)),
            Rule::Next => true,
        }
    }
}

#[derive(Debug)]
struct Entry {
    rule: Rule,
    key: String,
    /// An absolute URI or path.
    target: String,
    /// Under `prefer="system"`, a public entry yields to any system identifier.
    prefers_public: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Query<'q> {
    location: Option<&'q str>,
    public: Option<&'q str>,
}

/// The catalogs that the user named, and all that they lead to.
#[derive(Debug, Default)]
pub(super) struct Catalogs {
    named: Vec<PathBuf>,
    entries: FxHashMap<PathBuf, Vec<Entry>>,
}

impl Catalogs {
    pub(super) fn read(paths: &[PathBuf]) -> Result<Catalogs> {
        let open = |path: &PathBuf| path.canonicalize().map_err(|cause| unreadable(path, &cause));
        let named: Vec<PathBuf> = paths.iter().map(open).collect::<Result<_>>()?;
        let (mut entries, mut unread) = (FxHashMap::default(), named.clone());
        while let Some(path) = unread.pop() {
            if let std::collections::hash_map::Entry::Vacant(place) = entries.entry(path) {
                let found = read_catalog(place.key())?;
                unread.extend(found.iter().filter_map(Entry::catalog));
                place.insert(found);
            }
        }
        Ok(Catalogs { named, entries })
    }

    /// The absolute URI or path that the catalogs give, by section 7 of their standard.
    pub(super) fn find(&self, location: Option<&str>, public: Option<&str>) -> Option<String> {
        let location = location.map(percent_decode);
        let unwrapped = location.as_deref().and_then(unwrap_public_urn);
        let query = Query {
            location: location.as_deref().filter(|_| unwrapped.is_none()),
            public: public.or(unwrapped.as_deref()),
        };
        self.search(self.named.clone(), query, &mut FxHashSet::default())
    }

    fn search<'q>(
        &self,
        files: Vec<PathBuf>,
        query: Query<'q>,
        seen: &mut FxHashSet<(PathBuf, Query<'q>)>,
    ) -> Option<String> {
        files.into_iter().find_map(|file| {
            let entries = self.entries.get(&file)?;
            seen.insert((file, query)).then(|| self.search_entries(entries, query, seen))?
        })
    }

    fn search_entries<'q>(
        &self,
        entries: &[Entry],
        query: Query<'q>,
        seen: &mut FxHashSet<(PathBuf, Query<'q>)>,
    ) -> Option<String> {
        let matching = |rule: Rule| {
            let is_public = matches!(rule, Rule::Public | Rule::DelegatePublic);
            let mut found: Vec<&Entry> = entries
                .iter()
                .filter(|entry| entry.rule == rule && rule.matches(&entry.key, query))
                .filter(|entry| !is_public || entry.prefers_public || query.location.is_none())
                .collect();
            found.sort_by_key(|entry| std::cmp::Reverse(entry.key.len()));
            found
        };
        let order = [
            Rule::Location,
            Rule::Rewrite,
            Rule::Suffix,
            Rule::DelegateLocation,
            Rule::Public,
            Rule::DelegatePublic,
            Rule::Next,
        ];
        let found = order.into_iter().map(matching).find(|found| !found.is_empty())?;
        let catalogs = || found.iter().filter_map(|entry| entry.catalog()).collect();
        let best = found[0];
        match best.rule {
            Rule::Location | Rule::Suffix | Rule::Public => Some(best.target.clone()),
            Rule::Rewrite => Some(format!("{}{}", best.target, &query.location?[best.key.len()..])),
            Rule::DelegateLocation => self.search(catalogs(), Query { public: None, ..query }, seen),
            Rule::DelegatePublic => self.search(catalogs(), Query { location: None, ..query }, seen),
            Rule::Next => self.search(catalogs(), query, seen),
        }
    }
}

impl Entry {
    /// The other catalog that this entry leads to. The standard says to pass over one that is missing.
    fn catalog(&self) -> Option<PathBuf> {
        let leads_on = matches!(self.rule, Rule::Next | Rule::DelegateLocation | Rule::DelegatePublic);
        leads_on.then(|| local_path(&self.target)?.canonicalize().ok().filter(|path| path.is_file()))?
    }
}

fn unreadable(path: &Path, cause: &std::io::Error) -> Error {
    Error::database(format!("cannot read the XML catalog {}: {cause}", path.display()))
}

fn read_catalog(path: &Path) -> Result<Vec<Entry>> {
    let file = path.display().to_string();
    let bytes = fs::read(path).map_err(|cause| unreadable(path, &cause))?;
    let text = decode_xml(&bytes).map_err(|error| error.in_file(&file).with_kind(ErrorKind::Mapping))?;
    // xmltree knows no line numbers and no limits, so our own reader vets the file first.
    check_catalog(Tree::parse(&text, &file)?.root())?;
    // The declaration may name an encoding that the text is no longer in.
    let declaration = text.trim_start().strip_prefix("<?xml").and_then(|rest| rest.split_once("?>"));
    let root = Element::parse(declaration.map_or(text.as_str(), |(_, body)| body).as_bytes())
        .map_err(|cause| Error::mapping(format!("cannot read the XML catalog: {cause}")).in_file(&file))?;
    let mut entries = Vec::new();
    collect_entries(&root, &file.replace('%', "%25").replace('\\', "/"), true, &mut entries);
    Ok(entries)
}

fn is_ours(namespace: &str) -> bool {
    namespace == CATALOG_NAMESPACE || namespace.is_empty()
}

fn check_catalog(root: Node) -> Result<()> {
    if root.local() != "catalog" || !is_ours(root.namespace()) {
        let error = Error::mapping(format!("the file is not an OASIS XML catalog: its root is <{}>", root.local()));
        return Err(root.locate(error.with_help(format!("expected <catalog xmlns=\"{CATALOG_NAMESPACE}\">"))));
    }
    for node in root.descendants().filter(|node| is_ours(node.namespace())) {
        let Some((_, key, target)) = Rule::of(node.local()) else { continue };
        if let Some(missing) = key.into_iter().chain([target]).find(|name| node.attribute(name).is_none()) {
            return Err(node.locate(Error::mapping(format!("<{}> needs the attribute {missing}", node.local()))));
        }
    }
    Ok(())
}

fn collect_entries(element: &Element, base: &str, prefers_public: bool, entries: &mut Vec<Entry>) {
    if !is_ours(element.namespace.as_deref().unwrap_or_default()) {
        return;
    }
    // xmltree keys attributes by local name, so this is `xml:base`.
    let attribute = |name: &str| element.attributes.get(name).map(|value| value.trim());
    let base = attribute("base").map_or(base.to_owned(), |inner| join(base, inner));
    let prefers_public = attribute("prefer").map_or(prefers_public, |prefer| prefer != "system");
    if let Some((rule, key, target)) = Rule::of(&element.name) {
        let key = key.and_then(attribute).unwrap_or_default();
        let key = match rule {
            Rule::Public | Rule::DelegatePublic => key.split_ascii_whitespace().collect::<Vec<_>>().join(" "),
            _ => percent_decode(key),
        };
        entries.push(Entry { rule, key, target: join(&base, attribute(target).unwrap_or_default()), prefers_public });
    }
    for child in element.children.iter().filter_map(XMLNode::as_element) {
        collect_entries(child, &base, prefers_public, entries);
    }
}

/// Makes `reference` absolute against the URI or path `base`.
fn join(base: &str, reference: &str) -> String {
    if scheme(reference).is_some() || Path::new(reference).has_root() {
        return reference.to_owned();
    }
    // A rewrite to "." or ".." means that folder.
    let slash = if matches!(reference.rsplit('/').next(), Some("." | "..")) { "/" } else { "" };
    format!("{}{reference}{slash}", &base[..base.rfind('/').map_or(0, |last| last + 1)])
}

/// The public identifier that a `urn:publicid:` URN wraps (RFC 3151).
fn unwrap_public_urn(location: &str) -> Option<String> {
    Some(location.strip_prefix("urn:publicid:")?.replace('+', " ").replace(':', "//").replace(';', "::"))
}
