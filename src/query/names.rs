//! Gives each name in a query its namespace, and notices the names that a mapping cannot have there.

use std::collections::BTreeSet;

use super::syntax::{Axis, Expr, NameTest, NodeTest, Space, Start, Step, pointing_at};
use crate::error::{Error, Result, nearest};
use crate::mapping::{Content, Mapping, NodeId, NodeKind, Place, Validation};
use crate::plan::Plan;
use crate::xml::{XML_NAMESPACE, XSI_NAMESPACE};

/// Where in the mapping the nodes of a set may be.
#[derive(Clone, Default)]
struct Places {
    nodes: BTreeSet<NodeId>,
    document: bool,
    /// Or in content that the mapping says nothing about.
    open: bool,
}

pub(super) struct Resolver<'a> {
    pub query: &'a str,
    pub plan: &'a Plan,
    /// Prefixes with their namespaces; the first of a prefix counts.
    pub bindings: Vec<&'a (String, String)>,
    /// Each with its offset in the query.
    pub warnings: Vec<(usize, Error)>,
}

impl Resolver<'_> {
    pub(super) fn resolve(&mut self, expr: &mut Expr) -> Result<()> {
        self.visit(expr, &Places { document: true, ..Places::default() }).map(drop)
    }

    fn visit(&mut self, expr: &mut Expr, context: &Places) -> Result<Places> {
        let Expr::Path(path) = expr else {
            let mut all = Places::default();
            for operand in expr.operands_mut() {
                all.absorb(self.visit(operand, context)?);
            }
            return Ok(if matches!(expr, Expr::Call(..)) { self.everywhere() } else { all });
        };
        let mut places = match &mut path.start {
            Start::Root => Places { document: true, ..Places::default() },
            Start::Context => context.clone(),
            Start::Filter(nodes, predicates) => {
                let places = self.visit(nodes, context)?;
                predicates.iter_mut().try_for_each(|predicate| self.visit(predicate, &places).map(drop))?;
                places
            }
        };
        for step in &mut path.steps {
            places = self.step(step, &places)?;
        }
        Ok(places)
    }

    fn step(&mut self, step: &mut Step, from: &Places) -> Result<Places> {
        let mut places = self.along(step.axis, from);
        match &mut step.test {
            NodeTest::Name(name) if step.axis != Axis::Namespace => {
                let is_lost = from.nodes.is_empty() && !from.document;
                places = self.named(name, places, is_lost)?;
            }
            // The parent of a text is the element that was reached here.
            NodeTest::Text | NodeTest::Comment | NodeTest::Instruction(_) | NodeTest::Name(_) => {
                places = self.everywhere()
            }
            NodeTest::Node => {}
        }
        step.predicates.iter_mut().try_for_each(|predicate| self.visit(predicate, &places).map(drop))?;
        Ok(places)
    }

    fn named(&mut self, test: &mut NameTest, candidates: Places, is_lost: bool) -> Result<Places> {
        let plan = self.plan;
        let local = |id: NodeId| plan.node(id).local.rsplit(':').next().unwrap_or_default();
        let is_namesake = |id: &NodeId| test.local.iter().all(|wanted| wanted == local(*id));
        let mut nodes: BTreeSet<NodeId> = candidates.nodes.iter().copied().filter(is_namesake).collect();
        let namespaces: BTreeSet<&str> = nodes.iter().map(|&id| plan.node(id).namespace).collect();
        let is_as_written = plan.mapping().settings.names_as_written && namespaces.contains("");
        test.space = match (&test.prefix, namespaces.first()) {
            (Some(prefix), _) => Space::Exactly(self.namespace_of(prefix, test.offset, &namespaces)?),
            _ if test.local.is_none() => Space::Any,
            _ if is_as_written => {
                Space::Unstated(nodes.iter().any(|&id| plan.node(id).local == local(id)).then(String::new))
            }
            (_, Some(&"")) => Space::Exactly(String::new()),
            (_, only) if namespaces.len() <= 1 => Space::Unstated(only.map(|&namespace| namespace.to_owned())),
            _ => {
                let all = Vec::from_iter(namespaces.iter().copied());
                let message = format!("`{test}` is in several namespaces here: {}", all.join(", "));
                let help = format!("write p:{test}, and choose one with --ns p={}", all[0]);
                return Err(pointing_at(self.query, test.offset, message).with_help(help));
            }
        };
        if let (Space::Exactly(wanted), false) = (&test.space, is_as_written) {
            nodes.retain(|&id| plan.node(id).namespace == wanted);
        }
        let is_xsi = matches!(&test.space, Space::Exactly(namespace) if namespace == XSI_NAMESPACE);
        let takes_any_name = is_xsi || plan.mapping().settings.layout == crate::mapping::Layout::Edge;
        if let Some(wanted) = test.local.as_ref().filter(|_| nodes.is_empty() && !is_lost && !takes_any_name) {
            let help = match namespaces.first() {
                Some(&"") => Some(format!("{wanted} has no namespace here, so write it without a prefix")),
                Some(namespace) => Some(format!("{wanted} is in the namespace {namespace} here")),
                None => nearest(wanted, candidates.nodes.iter().map(|&id| local(id)))
                    .map(|near| format!("did you mean `{near}`?")),
            };
            // Unmapped content may have any name, so only a near miss is worth a word.
            if !candidates.open || help.is_some() {
                let message = format!("the mapping {} has no `{test}` here", plan.mapping().name);
                let elsewhere = (0..plan.mapping().nodes.len() as u32).map(NodeId).find(is_namesake).map(|id| {
                    format!(
                        "it occurs elsewhere: try //{}{wanted}",
                        if is_attribute(plan.mapping(), id) { "@" } else { "" }
                    )
                });
                let help = help.or(elsewhere).unwrap_or_else(|| "`xmap describe` lists the paths".to_owned());
                self.warnings.push((test.offset, pointing_at(self.query, test.offset, message).with_help(help)));
            }
        }
        Ok(Places { nodes, document: false, open: candidates.open })
    }

    fn namespace_of(&self, prefix: &str, offset: usize, likely: &BTreeSet<&str>) -> Result<String> {
        let uri = likely.iter().find(|uri| likely.len() == 1 && !uri.is_empty()).unwrap_or(&"URI");
        let bound = self.bindings.iter().find(|(bound, _)| bound == prefix).map(|(_, namespace)| namespace.as_str());
        let usual = [("xml", XML_NAMESPACE), ("xsi", XSI_NAMESPACE)].into_iter().find(|&(usual, _)| usual == prefix);
        bound.or(usual.map(|(_, namespace)| namespace)).map(str::to_owned).ok_or_else(|| {
            pointing_at(self.query, offset, format!("the prefix `{prefix}` stands for no namespace"))
                .with_help(format!("bind it with --ns {prefix}={uri}, or leave it out"))
        })
    }

    fn everywhere(&self) -> Places {
        let mapping = self.plan.mapping();
        let nodes = (0..mapping.nodes.len() as u32).map(NodeId).filter(|&id| !is_attribute(mapping, id)).collect();
        Places { nodes, document: true, open: true }
    }

    fn along(&self, axis: Axis, from: &Places) -> Places {
        let closure = |next: &dyn Fn(&Places) -> Places| {
            let (mut all, mut latest) = (Places::default(), next(from));
            while !latest.nodes.is_empty() || latest.open && !all.open || latest.document && !all.document {
                let mut further = next(&latest);
                all.absorb(latest);
                further.nodes.retain(|id| !all.nodes.contains(id));
                latest = further;
            }
            all
        };
        let mut places = match axis {
            Axis::Itself => from.clone(),
            Axis::Child | Axis::Attribute => self.members(from, axis == Axis::Attribute),
            Axis::Descendant | Axis::DescendantOrSelf => closure(&|places| self.members(places, false)),
            Axis::Parent => self.parents(from),
            Axis::Ancestor | Axis::AncestorOrSelf => closure(&|places| self.parents(places)),
            Axis::FollowingSibling | Axis::PrecedingSibling => self.members(&self.parents(from), false),
            Axis::Following | Axis::Preceding | Axis::Namespace => self.everywhere(),
        };
        if matches!(axis, Axis::DescendantOrSelf | Axis::AncestorOrSelf) {
            places.absorb(from.clone());
        }
        places
    }

    fn members(&self, parents: &Places, attributes: bool) -> Places {
        let (plan, mapping) = (self.plan, self.plan.mapping());
        let keeps_rest = mapping.settings.sampled || mapping.settings.validation == Validation::Lax;
        let mut found = Places { open: parents.open || keeps_rest && !parents.nodes.is_empty(), ..Places::default() };
        found.nodes.extend(mapping.roots.iter().filter(|_| parents.document && !attributes));
        found.open |= parents.nodes.iter().any(|&id| matches!(mapping.node(id).place, Place::Xml(_)));
        let declared = parents.nodes.iter().filter_map(|&id| mapping.node(id).place.shape());
        for &shape in declared.flat_map(|shape| &plan.shape(shape).variants).collect::<BTreeSet<_>>() {
            let members = if attributes { &plan.shape(shape).attributes } else { &plan.shape(shape).children };
            let is_wildcard =
                |id: &NodeId| matches!(mapping.node(*id).kind, NodeKind::AnyElement | NodeKind::AnyAttribute);
            let is_xml = |content: &Content| {
                matches!(content, Content::Xml(_)) || matches!(content, Content::Mixed { .. }) && !attributes
            };
            found.open |= members.iter().any(is_wildcard) || mapping.shape(shape).contents().any(is_xml);
            found.nodes.extend(members);
        }
        found
    }

    fn parents(&self, children: &Places) -> Places {
        if children.nodes.is_empty() && children.open {
            return self.everywhere();
        }
        let (plan, mapping) = (self.plan, self.plan.mapping());
        let has_child: Vec<bool> =
            mapping.shapes.iter().map(|shape| shape.members.iter().any(|id| children.nodes.contains(id))).collect();
        let is_parent = |id: &NodeId| {
            let declared = mapping.node(*id).place.shape();
            declared.is_some_and(|shape| plan.shape(shape).variants.iter().any(|variant| has_child[variant.index()]))
        };
        Places {
            nodes: (0..mapping.nodes.len() as u32).map(NodeId).filter(is_parent).collect(),
            document: mapping.roots.iter().any(|root| children.nodes.contains(root)),
            open: children.open,
        }
    }
}

fn is_attribute(mapping: &Mapping, id: NodeId) -> bool {
    matches!(mapping.node(id).kind, NodeKind::Attribute | NodeKind::AnyAttribute)
}

impl Places {
    fn absorb(&mut self, other: Places) {
        self.nodes.extend(other.nodes);
        self.document |= other.document;
        self.open |= other.open;
    }
}
