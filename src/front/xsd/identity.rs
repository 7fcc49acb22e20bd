//! `xs:key`, `xs:unique` and `xs:keyref`, and the paths in them.

use super::Builder;
use super::tag::{Tag, suggest};
use crate::error::{Error, Result};
use crate::schema::{ConstraintId, ConstraintKind, ElementId, IdentityConstraint, IdentityPath, NameTest, Steps};
use crate::xml::Name;
use crate::xml::chars::{is_ncname, split_qname};

impl<'d> Builder<'d> {
    pub(super) fn identity_constraints(&mut self, scope: ElementId, element: Tag<'d>) -> Result<Vec<ConstraintId>> {
        let tags = element.children().filter(|child| matches!(child.kind(), "key" | "unique" | "keyref"));
        tags.map(|tag| self.identity_constraint(scope, tag)).collect()
    }

    fn identity_constraint(&mut self, scope: ElementId, tag: Tag<'d>) -> Result<ConstraintId> {
        let name = tag.global_name()?;
        let fields =
            tag.children().filter(|child| child.kind() == "field").map(parse_path).collect::<Result<Vec<_>>>()?;
        let Some(selector) = tag.child(&["selector"]).filter(|_| !fields.is_empty()) else {
            return Err(tag.error(format!("xs:{} needs an xs:selector and at least one xs:field", tag.kind())));
        };
        // A keyref gets its kind once every key is known.
        let kind = if tag.kind() == "key" { ConstraintKind::Key } else { ConstraintKind::Unique };
        let selector = parse_path(selector)?;
        let id = self.schema.add_constraint(IdentityConstraint {
            name,
            kind,
            scope,
            selector,
            fields,
            source: tag.source(),
        });
        if tag.kind() == "keyref" {
            self.keyrefs.push((id, tag));
        } else if let Some(first) = self.keys.insert(name, id)
            && self.schema[first].source.document == Some(tag.document.id)
        {
            let line = self.schema[first].source.line;
            return Err(tag.error(format!("the constraint {} is already defined on line {line}", name.local())));
        }
        Ok(id)
    }

    pub(super) fn link_keyrefs(&mut self) -> Result<()> {
        for &(id, tag) in &self.keyrefs {
            let name = tag.expand(tag.require("refer")?)?;
            let Some(&key) = self.keys.get(&name) else {
                let error = tag.error(format!("there is no key or unique constraint named {name}"));
                return Err(match self.keys.keys().find(|known| known.local() == name.local()) {
                    Some(known) => error.with_help(format!("there is {known}: write the prefix of its namespace")),
                    None => suggest(error, name.local(), self.keys.keys().map(|known| known.local())),
                });
            };
            let (ours, theirs) = (self.schema[id].fields.len(), self.schema[key].fields.len());
            if ours != theirs {
                let key = name.local();
                return Err(
                    tag.error(format!("a keyref needs as many fields as its key: this has {ours}, {key} has {theirs}"))
                );
            }
            self.schema[id].kind = ConstraintKind::KeyRef(key);
        }
        Ok(())
    }
}

fn parse_path(tag: Tag) -> Result<IdentityPath> {
    let text = tag.require("xpath")?;
    let alternatives = text.split('|').map(|branch| parse_steps(branch, tag)).collect::<Result<_>>()?;
    Ok(IdentityPath { text: text.to_owned(), alternatives })
}

fn parse_steps(branch: &str, tag: Tag) -> Result<Steps> {
    let below = branch.trim_ascii().strip_prefix('.').and_then(|rest| rest.trim_ascii_start().strip_prefix("//"));
    let mut steps = Steps { descendant: below.is_some(), ..Steps::default() };
    for step in below.unwrap_or(branch).split('/').map(str::trim_ascii) {
        let attribute = step.strip_prefix('@').or_else(|| after_axis(step, "attribute"));
        match attribute {
            _ if steps.attribute.is_some() => return Err(unsupported(tag)),
            Some(test) if tag.kind() == "field" => steps.attribute = Some(parse_test(test, "", tag)?),
            None if step == "." => {}
            _ => {
                steps.elements.push(parse_test(after_axis(step, "child").unwrap_or(step), default_namespace(tag), tag)?)
            }
        }
    }
    Ok(steps)
}

fn after_axis<'s>(step: &'s str, axis: &str) -> Option<&'s str> {
    step.strip_prefix(axis)?.trim_ascii_start().strip_prefix("::")
}

fn parse_test(test: &str, default_namespace: &str, tag: Tag) -> Result<NameTest> {
    let (prefix, local) = split_qname(test.trim_ascii());
    if !(prefix.is_empty() || is_ncname(prefix)) || !(local == "*" || is_ncname(local)) {
        return Err(unsupported(tag));
    }
    Ok(match (prefix, local) {
        ("", "*") => NameTest::Any,
        (_, "*") => NameTest::Namespace(tag.namespace_of(prefix)?.to_owned()),
        ("", _) => NameTest::Name(Name::intern(default_namespace, local)),
        _ => NameTest::Name(Name::intern(tag.namespace_of(prefix)?, local)),
    })
}

/// `xpathDefaultNamespace` is XSD 1.1, but comes with `xs:assert`, and changes what a path selects.
fn default_namespace(tag: Tag<'_>) -> &str {
    match tag.get("xpathDefaultNamespace").or(tag.document.root().get("xpathDefaultNamespace")) {
        None | Some("##local") => "",
        Some("##targetNamespace") => &tag.document.target,
        Some("##defaultNamespace") => tag.node.resolve("").unwrap_or_default(),
        Some(namespace) => namespace,
    }
}

fn unsupported(tag: Tag) -> Error {
    let text = tag.get("xpath").unwrap_or_default();
    tag.error(format!("\"{text}\" is not a path that xs:{} allows", tag.kind()))
        .with_help("a path is child steps such as a/b, optionally after .//, and a field may end in @attribute")
}
