//! Writes a grammar as XSD, a file for each namespace.
//!
//! Invariant: no file has a default namespace, so a name without a prefix is in none.

use std::collections::BTreeSet;

use super::file_stem;
use super::grammar::{Family, Grammar};
use super::order;
use super::usage::{NameNo, Usage};
use crate::form::{push_attribute, push_declaration};
use crate::xml::{XML_NAMESPACE, XSD_NAMESPACE};

const HEADER: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>
<!-- Inferred by xmap from sample documents. Edit it where you know better. -->
";

struct Namespace<'g> {
    uri: &'g str,
    prefix: String,
    file: String,
}

/// Each file's name and text, the main one first.
pub(super) fn write(grammar: &Grammar, stem: &str) -> Vec<(String, String)> {
    let (namespaces, bases) = (namespaces(grammar, stem), base_types(grammar));
    let file = |own| {
        let writer = Writer {
            grammar,
            namespaces: &namespaces,
            bases: &bases,
            own,
            used: BTreeSet::new(),
            body: String::new(),
            depth: 1,
        };
        (namespaces[own].file.clone(), writer.schema())
    };
    (0..namespaces.len()).map(file).collect()
}

/// The namespaces that have something to declare, each with the samples' prefix where that is free.
fn namespaces<'g>(grammar: &Grammar<'g>, stem: &str) -> Vec<Namespace<'g>> {
    let types = grammar.families.iter().flat_map(|family| &family.types);
    let declared = [&grammar.first_root].into_iter().chain(grammar.elements.keys()).chain(grammar.attributes.keys());
    let mut namespaces: Vec<Namespace> = Vec::new();
    for name in declared.chain(types).map(|&name| &grammar.names[name]) {
        if namespaces.iter().any(|known| known.uri == name.namespace) {
            continue;
        }
        let wanted = if name.prefix.is_empty() || !name.prefix.is_ascii() { "ns" } else { &name.prefix };
        let prefix = unused(wanted, |prefix| {
            // Prefixes name files too, and some file systems ignore case.
            prefix == "xs"
                || namespaces.iter().any(|known| file_stem(&known.prefix).eq_ignore_ascii_case(&file_stem(prefix)))
        });
        let file =
            if namespaces.is_empty() { format!("{stem}.xsd") } else { format!("{stem}-{}.xsd", file_stem(&prefix)) };
        namespaces.push(Namespace { uri: &name.namespace, prefix, file });
    }
    namespaces
}

/// For each family, the element in whose namespace its base type lies, and that type's local name.
fn base_types(grammar: &Grammar) -> Vec<(NameNo, String)> {
    let types = grammar.families.iter().flat_map(|family| &family.types);
    let mut taken: BTreeSet<String> = types.map(|&name| grammar.names[name].local.clone()).collect();
    let base = |family: &Family| {
        let element = family.elements.first().copied().unwrap_or_default();
        let name = unused(&grammar.names[element].local, |name| taken.contains(name));
        taken.insert(name.clone());
        (element, name)
    };
    grammar.families.iter().map(base).collect()
}

fn unused(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let short: String = wanted.chars().take(super::MAX_STEM_CHARACTERS - 8).collect();
    let mut candidates = [wanted.to_owned()].into_iter().chain((2..).map(|number| format!("{short}{number}")));
    candidates.find(|candidate| !is_taken(candidate)).unwrap_or_default()
}

struct Writer<'a> {
    grammar: &'a Grammar<'a>,
    namespaces: &'a [Namespace<'a>],
    /// By family.
    bases: &'a [(NameNo, String)],
    /// This file's place in `namespaces`, and those of the namespaces that it refers to.
    own: usize,
    used: BTreeSet<usize>,
    body: String,
    depth: usize,
}

type Attributes<'a> = Vec<(&'static str, &'a str)>;

impl<'a> Writer<'a> {
    fn schema(mut self) -> String {
        self.declarations();
        if self.own == 0 {
            self.used.extend(0..self.namespaces.len());
        }
        let mut text = format!("{HEADER}<xs:schema xmlns:xs=\"{XSD_NAMESPACE}\"");
        let used = || self.used.iter().map(|&at| &self.namespaces[at]);
        let new_line = "\n          ";
        for namespace in used().filter(|namespace| !["", XML_NAMESPACE].contains(&namespace.uri)) {
            text += new_line;
            push_declaration(&mut text, &namespace.prefix, namespace.uri);
        }
        let target = self.namespaces[self.own].uri;
        if !target.is_empty() {
            text += new_line;
            push_attribute(&mut text, "targetNamespace", target);
            push_attribute(&mut text, "elementFormDefault", "qualified");
        }
        text += ">\n";
        for namespace in used().filter(|namespace| namespace.uri != target) {
            text += "  <xs:import";
            if !namespace.uri.is_empty() {
                push_attribute(&mut text, "namespace", namespace.uri);
            }
            push_attribute(&mut text, "schemaLocation", &namespace.file);
            text += "/>\n";
        }
        text + &self.body + "</xs:schema>\n"
    }

    fn declarations(&mut self) {
        let (grammar, target) = (self.grammar, self.namespaces[self.own].uri);
        let is_own = |name: NameNo| grammar.names[name].namespace == target;
        for (&name, usage) in grammar.elements.iter().filter(|(name, _)| is_own(**name)) {
            self.body.push('\n');
            self.element(name, usage, Vec::new());
        }
        for (family, (element, base)) in grammar.families.iter().zip(self.bases) {
            if is_own(*element) {
                self.body.push('\n');
                self.complex_type(&family.elements, &family.usage, vec![("name", base)]);
            }
            for &name in family.types.iter().filter(|&&name| is_own(name)) {
                let base = self.qualified(*element, base);
                self.derived_type(name, &base, &family.usage);
            }
        }
        for (&name, guess) in grammar.attributes.iter().filter(|(name, _)| is_own(**name)) {
            let local = self.local(name);
            self.empty("attribute", vec![("name", local), ("type", &format!("xs:{}", guess.type_for(local)))]);
        }
    }

    fn element(&mut self, name: NameNo, usage: &Usage, occurs: Attributes) {
        let (grammar, local) = (self.grammar, self.local(name));
        let family = grammar.families.iter().position(|family| family.elements.contains(&name));
        let named_type = match family.map(|family| &self.bases[family]) {
            _ if grammar.needs_any_type(usage) => Some("xs:anyType".to_owned()),
            Some((element, base)) => Some(self.qualified(*element, base)),
            None if usage.children.is_empty() && usage.attributes.is_empty() => {
                Some(format!("xs:{}", usage.value.type_for(local)))
            }
            None => None,
        };
        let mut attributes = vec![("name", local)];
        attributes.extend(named_type.as_deref().map(|named| ("type", named)));
        attributes.extend(occurs);
        attributes.extend(usage.nillable.then_some(("nillable", "true")));
        if named_type.is_some() {
            return self.empty("element", attributes);
        }
        self.within("element", attributes, |writer| writer.complex_type(&BTreeSet::from([name]), usage, Vec::new()));
    }

    /// `owners` are the elements that have this type. If they are several, their children are all global.
    fn complex_type(&mut self, owners: &BTreeSet<NameNo>, usage: &Usage, mut attributes: Attributes) {
        let owner = owners.first().copied().unwrap_or_default();
        attributes.extend(usage.is_mixed().then_some(("mixed", "true")));
        self.within("complexType", attributes, |writer| {
            if has_simple_content(usage) {
                let base = format!("xs:{}", usage.value.type_for(writer.local(owner)));
                return writer.within("simpleContent", Vec::new(), |writer| {
                    writer.within("extension", vec![("base", &base)], |writer| writer.attributes(usage));
                });
            }
            if !usage.children.is_empty() {
                writer.content_model(owner, usage);
            }
            writer.attributes(usage);
        });
    }

    fn derived_type(&mut self, name: NameNo, base: &str, usage: &Usage) {
        let mut attributes = vec![("name", self.local(name))];
        attributes.extend(usage.is_mixed().then_some(("mixed", "true")));
        let content = if has_simple_content(usage) { "simpleContent" } else { "complexContent" };
        self.within("complexType", attributes, |writer| {
            writer.within(content, Vec::new(), |writer| writer.empty("extension", vec![("base", base)]));
        });
    }

    fn content_model(&mut self, parent: NameNo, usage: &Usage) {
        if usage.is_mixed() {
            return self.repeated_choice(parent, usage.children.keys().copied());
        }
        let groups = order::groups(usage);
        let single = |writer: &mut Self, child: NameNo| {
            let seen = usage.children[&child];
            let optional = (seen.parents < usage.filled).then_some(("minOccurs", "0"));
            let repeated = seen.repeats.then_some(("maxOccurs", "unbounded"));
            writer.child(parent, child, optional.into_iter().chain(repeated).collect());
        };
        // A repeated choice makes a table of each child, where `all` makes a column.
        if groups.len() < usage.children.len() && !usage.children.values().any(|child| child.repeats) {
            return self
                .within("all", Vec::new(), |writer| groups.concat().into_iter().for_each(|it| single(writer, it)));
        }
        self.within("sequence", Vec::new(), |writer| {
            for group in groups {
                match group[..] {
                    [only] => single(writer, only),
                    _ => writer.varying(parent, usage, &group),
                }
            }
        });
    }

    /// Spelling out the orders shows that no child repeats, so that each can be a column.
    fn varying(&mut self, parent: NameNo, usage: &Usage, group: &[NameNo]) {
        // XSD lets a name be declared twice in one content model only with a named type.
        let is_anonymous = |&child: &NameNo| {
            self.grammar.locals.get(&(child, parent)).is_some_and(|local| !local.attributes.is_empty())
        };
        match order::variants(usage, group).filter(|_| !group.iter().any(is_anonymous)) {
            Some(variants) => self.branches(parent, &variants, 0),
            None => self.repeated_choice(parent, group.iter().copied()),
        }
    }

    /// What follows in sorted orders that agree before `at`. Sharing their beginnings keeps the model deterministic.
    fn branches(&mut self, parent: NameNo, orders: &[Vec<NameNo>], at: usize) {
        let (ended, rest) = orders.split_at(orders.partition_point(|order| order.len() == at));
        let branches: Vec<_> = rest.chunk_by(|one, other| one[at] == other[at]).collect();
        let branch = |writer: &mut Self, orders: &[Vec<NameNo>]| {
            writer.child(parent, orders[0][at], Vec::new());
            writer.branches(parent, orders, at + 1);
        };
        let occurs = if ended.is_empty() { Vec::new() } else { vec![("minOccurs", "0")] };
        match branches[..] {
            [] => {}
            [only] if ended.is_empty() => branch(self, only),
            [only] => self.within("sequence", occurs, |writer| branch(writer, only)),
            _ => self.within("choice", occurs, |writer| {
                branches
                    .iter()
                    .for_each(|orders| writer.within("sequence", Vec::new(), |writer| branch(writer, orders)));
            }),
        }
    }

    fn repeated_choice(&mut self, parent: NameNo, children: impl Iterator<Item = NameNo>) {
        self.within("choice", vec![("minOccurs", "0"), ("maxOccurs", "unbounded")], |writer| {
            children.for_each(|child| writer.child(parent, child, Vec::new()));
        });
    }

    fn child(&mut self, parent: NameNo, name: NameNo, occurs: Attributes) {
        let grammar = self.grammar;
        if let Some(usage) = grammar.locals.get(&(name, parent)) {
            return self.element(name, usage, occurs);
        }
        let reference = self.qualified(name, self.local(name));
        self.empty("element", [vec![("ref", reference.as_str())], occurs].concat());
    }

    fn attributes(&mut self, usage: &Usage) {
        for (&name, seen) in &usage.attributes {
            let local = self.local(name);
            let (reference, simple) = (self.grammar.attributes.contains_key(&name), seen.value.type_for(local));
            let text = if reference { self.qualified(name, local) } else { format!("xs:{simple}") };
            let mut attributes =
                if reference { vec![("ref", &*text)] } else { vec![("name", local), ("type", &*text)] };
            attributes.extend((seen.count == usage.count).then_some(("use", "required")));
            self.empty("attribute", attributes);
        }
    }

    fn local(&self, name: NameNo) -> &'a str {
        &self.grammar.names[name].local
    }

    /// `local` with the prefix of the namespace that `name` is in.
    fn qualified(&mut self, name: NameNo, local: &str) -> String {
        let uri = &self.grammar.names[name].namespace;
        let at = self.namespaces.iter().position(|namespace| namespace.uri == uri).unwrap_or(self.own);
        self.used.insert(at);
        if uri.is_empty() { local.to_owned() } else { format!("{}:{local}", self.namespaces[at].prefix) }
    }

    fn within(&mut self, tag: &str, attributes: Attributes, content: impl FnOnce(&mut Self)) {
        self.tag(tag, attributes, ">\n");
        self.depth += 1;
        content(self);
        self.depth -= 1;
        self.body.extend(["  ".repeat(self.depth).as_str(), "</xs:", tag, ">\n"]);
    }

    fn empty(&mut self, tag: &str, attributes: Attributes) {
        self.tag(tag, attributes, "/>\n");
    }

    fn tag(&mut self, tag: &str, attributes: Attributes, end: &str) {
        self.body.extend(["  ".repeat(self.depth).as_str(), "<xs:", tag]);
        attributes.into_iter().for_each(|(name, value)| push_attribute(&mut self.body, name, value));
        self.body += end;
    }
}

/// Even white space is too much for an empty type.
fn has_simple_content(usage: &Usage) -> bool {
    usage.children.is_empty() && (usage.has_text || usage.has_space)
}
