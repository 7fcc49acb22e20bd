//! Words for each fault: what was found, what was expected, the rule's place, and the likely cause.

use super::automaton::{Automaton, MOST_STATES, Misplaced};
use super::elements::Frame;
use super::model::Leaf;
use super::rules::Holds;
use crate::datatype::quoted;
use crate::error::{Error, nearest};
use crate::schema::{AttributeUse, Derivations, ElementId, Schema, Source, TypeId, Wildcard};
use crate::xml::chars::split_qname;
use crate::xml::{Attribute, Name, Reader};

const MOST_LISTED: usize = 12;

#[derive(Clone, Copy)]
pub(super) struct Messages<'m, 'r> {
    schema: &'m Schema,
    reader: &'m Reader<'r>,
}

impl<'m, 'r> Messages<'m, 'r> {
    pub(super) fn new(schema: &'m Schema, reader: &'m Reader<'r>) -> Self {
        Messages { schema, reader }
    }

    /// Puts a component's file and line before the error's rule.
    pub(super) fn ruled(self, error: Error, source: &Source) -> Error {
        let rule = match (self.schema.place_of(source), error.rule()) {
            (Some(place), Some(rule)) => format!("{place}, {rule}"),
            (Some(place), None) => place,
            (None, _) => return error,
        };
        error.with_rule(rule)
    }

    /// Blames an element's type, or its declaration where the type is built in.
    fn ruled_by(self, error: Error, element: Option<ElementId>, type_id: TypeId) -> Error {
        let definition = &self.schema[type_id];
        match (element, definition.name) {
            (Some(element), _) if definition.source.document.is_none() => {
                self.ruled(error, &self.schema[element].source)
            }
            (_, Some(name)) if error.rule().is_none() => {
                self.ruled(error.with_rule(format!("type {}", name.local())), &definition.source)
            }
            _ => self.ruled(error, &definition.source),
        }
    }

    fn ruled_by_frame(self, error: Error, frame: &Frame) -> Error {
        self.ruled_by(error, frame.element, frame.type_id)
    }

    pub(super) fn wrong_root(self, roots: &[Name]) -> Error {
        let globals: Vec<Name> = self.schema.global_elements().map(|id| self.schema[id].name).collect();
        let allowed = if roots.is_empty() { &globals } else { roots };
        let (found, namespace, local) = (self.reader.qualified(), self.reader.namespace(), self.reader.local());
        if let Some(twin) = allowed.iter().find(|name| name.local() == local && name.namespace() != namespace) {
            return wrong_namespace(&format!("the root <{found}>"), namespace, twin.namespace());
        }
        let mut likely = roots.to_vec();
        if roots.is_empty() {
            likely.extend(self.schema.unreferenced_elements().into_iter().map(|id| self.schema[id].name));
        }
        let likely = if likely.is_empty() { &globals } else { &likely };
        let expected = listed(likely.iter().map(|name| format!("<{}>", name.local())).collect());
        let error = match likely[..] {
            [] => Error::document(format!("the root is <{found}>, but the schema declares no global element")),
            _ => Error::document(format!("the root is <{found}>, but expected {expected}")),
        };
        if globals.contains(&self.reader.name()) {
            return error.with_help(format!("the schema declares it; to store it, make it a root: --root {local}"));
        }
        match nearest(local, allowed.iter().map(|name| name.local())) {
            _ if local.eq_ignore_ascii_case("html") => {
                error.with_help("this is an HTML page; a download may have failed")
            }
            Some(near) => error.with_help(format!("did you mean <{near}>?")),
            None => error.with_help("check that this is the right schema for the document"),
        }
    }

    pub(super) fn unexpected(self, parent: &Frame, automaton: &Automaton, misplaced: Option<&Misplaced>) -> Error {
        let (found, local) = (self.reader.qualified(), self.reader.local());
        let next = automaton.expected(&parent.run);
        let known: Vec<Name> = automaton.leaves(&parent.run).flat_map(|leaf| self.names(leaf)).collect();
        if misplaced.is_none()
            && let Some(twin) = known.iter().find(|name| name.local() == local)
        {
            let error = wrong_namespace(&format!("<{found}>"), self.reader.namespace(), twin.namespace());
            return self.ruled_by_frame(error, parent);
        }
        let mut expected = self.describe(&next);
        if automaton.is_complete(&parent.run) {
            expected.push(
                parent.element.map_or("the end tag".into(), |id| format!("</{}>", self.spelt(self.schema[id].name))),
            );
        }
        let error = Error::document(format!("found <{found}>, but expected {}", listed(expected)));
        let help = match misplaced.map(|misplaced| misplaced.too_many) {
            Some(Some(1)) => Some(format!("<{found}> may occur only once here")),
            Some(Some(most)) => Some(format!("<{found}> may occur at most {most} times here")),
            Some(None) => Some(format!(
                "<{found}> is allowed in this element, but not at this point: something is missing or out of order"
            )),
            None => {
                let candidates: Vec<Name> = next.iter().flat_map(|&leaf| self.names(leaf)).collect();
                let near = nearest(local, candidates.iter().map(|name| name.local()));
                let near = candidates.iter().find(|name| Some(name.local()) == near);
                near.map(|&name| format!("did you mean <{}>?", self.spelt(name)))
            }
        };
        self.ruled_by_frame(help.into_iter().fold(error, Error::with_help), parent)
    }

    pub(super) fn incomplete(self, frame: &Frame, automaton: &Automaton) -> Error {
        let missing = listed(self.describe(&automaton.missing(&frame.run)));
        self.ruled_by_frame(
            Error::document(format!("<{}> ends too early: expected {missing}", self.reader.qualified())),
            frame,
        )
    }

    pub(super) fn ambiguous(self, frame: &Frame) -> Error {
        let message =
            format!("the content so far fits its model in more than {MOST_STATES} ways, which is too many to follow");
        self.ruled_by_frame(
            Error::document(message).with_help("simplify the nested minOccurs and maxOccurs of this type"),
            frame,
        )
    }

    pub(super) fn stray_text(self, frame: &Frame) -> Error {
        match self.reader.text().trim_ascii() {
            "" => self.not_held("whitespace", frame),
            text => self.not_held(&format!("the text {}", quoted(text)), frame),
        }
    }

    /// Something of a kind that the element may not contain at all.
    pub(super) fn not_held(self, found: &str, frame: &Frame) -> Error {
        let reason = match frame.holds {
            Holds::Elements | Holds::Mixed => "holds only elements",
            Holds::Value(_) | Holds::Text => "holds only text",
            Holds::Empty => "must be empty",
            Holds::Nil => "is nil, so it must be empty",
        };
        let holder =
            frame.element.map_or("this element".into(), |id| format!("<{}>", self.spelt(self.schema[id].name)));
        self.ruled_by_frame(Error::document(format!("found {found}, but {holder} {reason}")), frame)
    }

    pub(super) fn bad_element_value(self, error: Error, frame: &Frame) -> Error {
        match frame.element {
            Some(element) if error.rule().is_none() => self.ruled(error, &self.schema[element].source),
            _ => self.ruled_by_frame(error, frame),
        }
    }

    /// `found` is an element or attribute that a strict wildcard admits only if it is declared.
    pub(super) fn undeclared(self, found: &str, namespace: &str, wildcard: &Wildcard) -> Error {
        let error = Error::document(format!(
            "the {found} {} has no declaration, and a strict wildcard needs one",
            within(namespace)
        ));
        let error = error.with_help("add the schema that declares it: in a mapping, `schema` takes a list of files");
        self.ruled(error, &wildcard.source)
    }

    pub(super) fn is_abstract(self, element: Option<ElementId>, type_id: TypeId) -> Error {
        let found = self.reader.qualified();
        if let Some(head) = element.filter(|&id| self.schema[id].is_abstract) {
            let members = listed(self.describe(&[Leaf::Element(head)]));
            let error = Error::document(format!("<{found}> is abstract: expected in its place {members}"));
            return self.ruled(error, &self.schema[head].source);
        }
        let name = self.schema[type_id].name.map_or("", Name::local);
        let error = Error::document(format!("<{found}> has the abstract type {name}"));
        let error =
            error.with_help(format!("name a concrete type with xsi:type: {}", listed(self.type_choices(element))));
        self.ruled_by(error, element, type_id)
    }

    pub(super) fn wrong_type(self, qname: &str, named: Option<TypeId>, element: Option<ElementId>) -> Error {
        let declared = element.map_or(TypeId::ANY_TYPE, |id| self.schema[id].type_id);
        let (prefix, _) = split_qname(qname.trim_ascii());
        let reason = match (named, self.reader.resolve(prefix)) {
            (Some(actual), _) if self.schema.derives_from(actual, declared, Derivations::default()) => {
                "the schema blocks that derivation here".to_owned()
            }
            (Some(_), _) => format!("that type does not derive from the type of <{}>", self.reader.qualified()),
            (None, Some(namespace)) => format!("the schema has no such type {}", within(namespace)),
            (None, None) => format!("the prefix {prefix} is not declared"),
        };
        let error = Error::document(format!("xsi:type is {}, but {reason}", quoted(qname)));
        let choices = self.type_choices(element);
        let error = match nearest(qname, choices.iter().map(String::as_str)) {
            Some(near) => error.with_help(format!("did you mean {near}?")),
            None if choices.is_empty() => error,
            None => error.with_help(format!("it can be {}", listed(choices))),
        };
        self.ruled_by(error, element, declared)
    }

    fn type_choices(self, element: Option<ElementId>) -> Vec<String> {
        let types = element
            .into_iter()
            .flat_map(|id| std::iter::once(self.schema[id].type_id).chain(self.schema.alternative_types(id)));
        types
            .filter(|&id| !self.schema[id].is_abstract)
            .filter_map(|id| self.schema[id].name)
            .map(|name| self.spelt(name))
            .collect()
    }

    pub(super) fn unknown_attribute(self, attribute: Attribute, type_id: TypeId) -> Error {
        let known: Vec<Name> =
            self.schema[type_id].attributes.iter().map(|used| self.schema[used.attribute].name).collect();
        let error =
            Error::document(format!("<{}> cannot have the attribute {}", self.reader.qualified(), attribute.qualified));
        let twin = known.iter().find(|name| name.local() == attribute.local);
        let help = match (twin, nearest(attribute.local, known.iter().map(|name| name.local()))) {
            (Some(twin), _) => {
                format!("it is {}, and the schema has it {}", within(attribute.namespace), within(twin.namespace()))
            }
            (None, Some(near)) => format!("did you mean {near}?"),
            (None, None) => {
                let wildcard =
                    self.schema[type_id].any_attribute.map(|id| format!("an attribute {}", self.schema[id].namespaces));
                format!(
                    "expected {}",
                    listed(known.iter().map(|name| name.local().to_owned()).chain(wildcard).collect())
                )
            }
        };
        self.ruled_by(error.with_help(help), None, type_id)
    }

    pub(super) fn missing_attribute(self, used: &AttributeUse) -> Error {
        let (namespace, local) = self.schema[used.attribute].name.parts();
        let home = if namespace.is_empty() { String::new() } else { format!(" {}", within(namespace)) };
        let message = format!("<{}> lacks the required attribute {local}{home}", self.reader.qualified());
        self.ruled(Error::document(message), &used.source)
    }

    fn names(self, leaf: Leaf) -> Vec<Name> {
        let Leaf::Element(head) = leaf else { return Vec::new() };
        self.schema.substitutes(head).into_iter().map(|id| self.schema[id].name).collect()
    }

    fn describe(self, leaves: &[Leaf]) -> Vec<String> {
        let describe = |&leaf: &Leaf| match leaf {
            Leaf::Element(_) => self.names(leaf).into_iter().map(|name| format!("<{}>", self.spelt(name))).collect(),
            Leaf::Wildcard(id) => vec![format!("an element {}", self.schema[id].namespaces)],
        };
        leaves.iter().flat_map(describe).collect()
    }

    /// A name as the document would write it here.
    fn spelt(self, name: Name) -> String {
        let (namespace, local) = name.parts();
        match self.reader.in_scope().filter(|bound| bound.namespace == namespace).map(|bound| bound.prefix).min() {
            Some("") | None => local.to_owned(),
            Some(prefix) => format!("{prefix}:{local}"),
        }
    }
}

fn wrong_namespace(subject: &str, found: &str, expected: &str) -> Error {
    let error = Error::document(format!("{subject} is {}, but the schema has it {}", within(found), within(expected)));
    // Versions of one standard differ in the digits of their namespaces.
    let letters = |namespace: &str| namespace.chars().filter(|c| c.is_alphabetic()).collect::<String>();
    let digits = |namespace: &str| namespace.chars().filter(char::is_ascii_digit).collect::<String>();
    error.with_help(match (found, expected) {
        ("", _) => format!("add xmlns=\"{expected}\" to it"),
        (_, "") => "write it with no prefix, where no default namespace applies".to_owned(),
        _ if letters(found) == letters(expected) && digits(found) != digits(expected) => {
            "the document seems to follow another version of the schema; use that version's schema".to_owned()
        }
        _ => "check the namespace, and that this is the right version of the schema".to_owned(),
    })
}

fn within(namespace: &str) -> String {
    if namespace.is_empty() { "in no namespace".to_owned() } else { format!("in the namespace {namespace}") }
}

/// `a, b or c`. Of a long list the last stays, since it is the one that ends the optional ones.
pub(super) fn listed(mut items: Vec<String>) -> String {
    let mut seen = rustc_hash::FxHashSet::default();
    items.retain(|item| seen.insert(item.clone()));
    let Some(last) = items.pop() else { return "none".to_owned() };
    if items.len() > MOST_LISTED {
        let others = items.split_off(MOST_LISTED - 1).len();
        items.push(format!("{others} others"));
    }
    if items.is_empty() { last } else { format!("{} or {last}", items.join(", ")) }
}
