//! The paths by which a sidecar names elements and attributes.

use crate::analyze::content::Member;
use crate::error::{Error, Result};
use crate::front::Request;
use crate::mapping::NodeKind;
use crate::xml::{Name, XML_NAMESPACE};

#[derive(Debug)]
pub(super) struct Pattern {
    pub start: Start,
    pub steps: Vec<Step>,
}

#[derive(Debug)]
pub(super) enum Start {
    Anywhere,
    Root,
    Type(NameTest),
}

#[derive(Debug)]
pub(super) struct Step {
    pub text: String,
    kind: NodeKind,
    /// `None` for `*`, which takes every name and the wildcard.
    name: Option<NameTest>,
}

/// A local name, in one namespace or in any.
#[derive(Debug)]
pub(in crate::analyze) struct NameTest {
    namespace: Option<String>,
    pub local: String,
}

impl NameTest {
    /// Reads `local`, `prefix:local` or `{namespace}local`.
    pub(in crate::analyze) fn parse(text: &str, request: &Request) -> Result<NameTest> {
        let test = |namespace: Option<&str>, local: &str| {
            Ok(NameTest { namespace: namespace.map(str::to_owned), local: local.to_owned() })
        };
        if let Some((namespace, local)) = text.strip_prefix('{').and_then(|rest| rest.rsplit_once('}')) {
            return test(Some(namespace), local);
        }
        let Some((prefix, local)) = text.split_once(':') else { return test(None, text) };
        match request.settings.namespaces.iter().find(|(bound, _)| bound == prefix) {
            Some((_, namespace)) => test(Some(namespace), local),
            None if prefix == "xml" => test(Some(XML_NAMESPACE), local),
            // A DTD knows prefixes but no namespaces, so its users need not bind them.
            None if request.schema.dtd.is_some() => test(None, local),
            None => Err(Error::mapping(format!("the prefix {prefix} in {text} is not bound"))
                .with_help(format!("add {prefix} = \"URI\" under [namespaces], or write plain {local}"))),
        }
    }

    pub(in crate::analyze) fn matches(&self, name: Name) -> bool {
        let (namespace, local) = name.parts();
        let local = local.rsplit_once(':').map_or(local, |(_, local)| local);
        local == self.local && self.namespace.as_ref().is_none_or(|wanted| wanted == namespace)
    }
}

impl Step {
    fn parse(text: &str, request: &Request) -> Result<Step> {
        let (kind, name) = match text.strip_prefix('@') {
            Some(name) => (NodeKind::Attribute, name),
            None if text == "text()" => (NodeKind::Text, "*"),
            None => (NodeKind::Element, text),
        };
        let name = if name == "*" { None } else { Some(NameTest::parse(name, request)?) };
        if name.as_ref().is_some_and(|name| !crate::xml::chars::is_ncname(&name.local)) {
            let help = "a path is names joined by /, such as book/@id; it has no predicates, axes or inner //";
            return Err(Error::mapping(format!("\"{text}\" cannot be a step of a path")).with_help(help));
        }
        Ok(Step { text: text.to_owned(), kind, name })
    }

    pub(super) fn matches(&self, member: &Member) -> bool {
        match (&self.name, self.kind, member.kind) {
            (Some(name), ..) => self.kind == member.kind && name.matches(member.name),
            (None, NodeKind::Element, NodeKind::AnyElement) => true,
            (None, NodeKind::Attribute, NodeKind::AnyAttribute) => true,
            (None, wanted, kind) => wanted == kind,
        }
    }
}

impl Pattern {
    pub(super) fn parse(path: &str, request: &Request) -> Result<Pattern> {
        let (start, rest) = match path.strip_prefix("type(").and_then(|rest| rest.split_once(')')) {
            Some((name, "")) => {
                return Ok(Pattern { start: Start::Type(NameTest::parse(name, request)?), steps: Vec::new() });
            }
            Some((name, rest)) => {
                (Start::Type(NameTest::parse(name, request)?), rest.strip_prefix('/').unwrap_or(path))
            }
            None => match (path.strip_prefix("//"), path.strip_prefix('/')) {
                (Some(rest), _) => (Start::Anywhere, rest),
                (None, Some(rest)) => (Start::Root, rest),
                (None, None) => (Start::Anywhere, path),
            },
        };
        let mut in_braces = false;
        let separates = |c: char| {
            in_braces = c == '{' || (in_braces && c != '}');
            c == '/' && !in_braces
        };
        let steps = rest.split(separates).map(|step| Step::parse(step, request)).collect::<Result<_>>()?;
        Ok(Pattern { start, steps })
    }
}
