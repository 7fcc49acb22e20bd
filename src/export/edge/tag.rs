//! Turns rows of the edge table into markup, and refuses those that would not read back as they are.

use super::tree::Row;
use crate::error::Result;
use crate::form::{Scope, push_attribute, push_declaration};
use crate::mapping::edge::{self, Kind};
use crate::xml::chars::{find_forbidden, is_ncname};
use crate::xml::{Limits, Options, Reader, XML_NAMESPACE};

const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// A prefix and its namespace, with the row that says so.
type Binding<'r> = (&'r str, &'r str, &'r Row);

/// Appends a start tag without its `>`, and gives the name as written. `rows` are its attributes and declarations.
pub(super) fn start_tag(out: &mut String, scope: &mut Scope, element: &Row, rows: &[Row]) -> Result<String> {
    let name = qualified(element)?;
    out.extend(["<", &name]);
    let (mut declared, mut needed) = (Vec::new(), vec![binding(element)?]);
    let mut attributes = Vec::new();
    for row in rows {
        if row.kind()? == Kind::Namespace {
            declared.push((row.text(edge::NAME)?, value(row)?, row));
            continue;
        }
        let (prefix, namespace, _) = binding(row)?;
        match (prefix, namespace) {
            ("", "") if row.text(edge::NAME)? == "xmlns" => return Err(row.fault("must have the kind namespace")),
            ("", "") => {}
            ("", _) => return Err(row.fault("is an attribute in a namespace, so it needs a prefix")),
            _ => needed.push((prefix, namespace, row)),
        }
        attributes.push(((namespace, row.text(edge::NAME)?), row));
    }
    declare(out, scope, &declared, &needed)?;
    for (_, row) in &attributes {
        push_attribute(out, &qualified(row)?, value(row)?);
    }
    attributes.sort_by_key(|(name, _)| *name);
    match attributes.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(pair[1].1.fault("repeats an attribute of its element")),
        None => Ok(name),
    }
}

/// The names' own columns beat a declaration, and one that is missing is added.
fn declare(out: &mut String, scope: &mut Scope, declared: &[Binding], needed: &[Binding]) -> Result<()> {
    let level = scope.level();
    let in_force = declared.iter().map(|own| (needed.iter().find(|name| name.0 == own.0).unwrap_or(own), true));
    for (&(prefix, namespace, row), is_declared) in in_force.chain(needed.iter().map(|name| (name, false))) {
        let is_here = scope.since(level).any(|(bound, _)| bound == prefix);
        if (is_here || !is_declared) && scope.resolve(prefix) == Some(namespace) {
            continue;
        }
        let is_allowed = (prefix.is_empty() || (is_ncname(prefix) && !namespace.is_empty()))
            && (prefix == "xml") == (namespace == XML_NAMESPACE)
            && prefix != "xmlns"
            && namespace != XMLNS_NAMESPACE
            && find_forbidden(namespace).is_none();
        if is_here || !is_allowed || needed.iter().any(|name| name.0 == prefix && name.1 != namespace) {
            return Err(row.fault(&format!("cannot bind the prefix {prefix:?} to the namespace {namespace:?}")));
        }
        scope.bind(prefix, namespace);
        push_declaration(out, prefix, namespace);
    }
    Ok(())
}

/// Declares the bindings from below `level` that are still in force.
pub(super) fn outer_declarations(scope: &Scope, level: usize) -> String {
    let mut out = String::new();
    for (at, (prefix, namespace)) in scope.since(0).take(level).enumerate() {
        if !namespace.is_empty() && !scope.since(at + 1).any(|(inner, _)| inner == prefix) {
            push_declaration(&mut out, prefix, namespace);
        }
    }
    out
}

fn binding(row: &Row) -> Result<Binding<'_>> {
    Ok((row.text(edge::PREFIX)?, row.text(edge::NAMESPACE)?, row))
}

fn qualified(row: &Row) -> Result<String> {
    Ok(match (row.text(edge::PREFIX)?, name(row)?) {
        ("", local) => local.to_owned(),
        (prefix, local) => format!("{prefix}:{local}"),
    })
}

fn name(row: &Row) -> Result<&str> {
    let name = row.text(edge::NAME)?;
    if is_ncname(name) { Ok(name) } else { Err(row.fault(&format!("has the name {name:?}, which XML does not allow"))) }
}

pub(super) fn value(row: &Row) -> Result<&str> {
    let value = row.text(edge::VALUE)?;
    match find_forbidden(value) {
        Some((_, c)) => Err(row.fault(&format!("holds U+{:04X}, which XML does not allow", u32::from(c)))),
        None => Ok(value),
    }
}

pub(super) fn comment(out: &mut String, row: &Row) -> Result<()> {
    let text = value(row)?;
    if text.contains("--") || text.ends_with('-') {
        return Err(row.fault("is a comment, which may neither hold -- nor end with -"));
    }
    out.extend(["<!--", text, "-->"]);
    Ok(())
}

pub(super) fn instruction(out: &mut String, row: &Row) -> Result<()> {
    let (target, data) = (name(row)?, value(row)?);
    if target.eq_ignore_ascii_case("xml") || data.contains("?>") {
        return Err(row.fault("is an instruction, which may neither be named xml nor hold ?>"));
    }
    out.extend(["<?", target, if data.is_empty() { "" } else { " " }, data, "?>"]);
    Ok(())
}

pub(super) fn doctype(out: &mut String, row: &Row) -> Result<()> {
    let text = value(row)?;
    let options = Options { limits: Limits::NONE, ..Options::default() };
    // Its declarations are not read, since they may name files.
    let found = Reader::from_text(text, options).into_doctype();
    if !matches!(found, Ok(Some(doctype)) if doctype.text() == text) {
        return Err(row.fault("does not hold one whole DOCTYPE"));
    }
    out.push_str(text);
    Ok(())
}
