//! Says what became of the rules that applied to nothing.

use super::pattern::Start;
use super::{PathRule, Rules};
use crate::analyze::content::{Member, Text};
use crate::analyze::graph::{Edge, Graph};
use crate::error::{Error, Result};
use crate::front::directives::{Target, unknown_word};
use crate::xml::XSD_NAMESPACE;

impl Rules<'_> {
    /// Refuses a path that matches nothing. An annotation may be meant for another root, so it gets a notice.
    pub(in crate::analyze) fn check_all_applied(&self, graph: &Graph, notices: &mut Vec<String>) -> Result<()> {
        let rules = &self.request.directives.rules;
        let unmatched = self.paths.iter().filter(|path| !self.applied[path.rule].get()).min_by_key(|path| path.rule);
        if let Some(path) = unmatched
            && let Target::Path(text) = &rules[path.rule].target
        {
            let error = self.explain(path, format!("the path {text} matches nothing"), graph);
            return Err(rules[path.rule].location.locate("", error));
        }
        let mut idle = rules.iter().zip(&self.applied).filter(|(_, applied)| !applied.get());
        if let Some((rule, _)) = idle.next() {
            let more = match idle.count() {
                0 => String::new(),
                count => format!(", nor have {count} more"),
            };
            notices.push(format!(
                "the annotation at {}:{} has no effect{more}: no root leads there, or only through content that is \
                 mixed, ignored or kept as XML",
                rule.location.file, rule.location.line
            ));
        }
        Ok(())
    }

    fn explain(&self, path: &PathRule, message: String, graph: &Graph) -> Error {
        let (steps, reached) = (&path.pattern.steps, path.reached.get());
        let members_of = |edges: &[&Edge]| -> Vec<String> {
            let targets = edges.iter().filter_map(|edge| edge.target);
            targets.flat_map(|target| &graph[target].family.members).map(Member::step).collect()
        };
        let edges_where = |test: &dyn Fn(&Member) -> bool| -> Vec<&Edge> {
            graph.all_edges().filter(|(member, _)| test(member)).map(|(_, edge)| edge).collect()
        };
        let parents = match (&path.pattern.start, reached.checked_sub(1)) {
            (_, Some(last)) => edges_where(&|member| steps[last].matches(member)),
            (Start::Root, None) => {
                return suggest(message, &steps[0].text, graph.roots.iter().map(|(root, _)| root.step()).collect());
            }
            (Start::Anywhere, None) => {
                return suggest(message, &steps[0].text, graph.all_edges().map(|(member, _)| member.step()).collect());
            }
            (Start::Type(test), None) => {
                let parents =
                    edges_where(&|member| self.type_name(member.type_id).is_some_and(|name| test.matches(name)));
                if parents.is_empty() || steps.is_empty() {
                    let types = graph.all_edges().filter_map(|(member, _)| self.type_name(member.type_id));
                    let own = types.filter(|name| name.namespace() != XSD_NAMESPACE);
                    return suggest(message, &test.local, own.map(|name| name.local().to_owned()).collect());
                }
                parents
            }
        };
        let step = &steps[reached].text;
        let is_mixed = |edge: &&Edge| edge.target.is_some_and(|target| graph[target].family.text() == Text::Mixed);
        if parents.iter().all(|edge| edge.target.is_none()) {
            Error::mapping(message).with_help(format!(
                "nothing is mapped where {step} would be: its parent is an attribute, ignored or kept as XML"
            ))
        } else if !step.starts_with('@') && parents.iter().all(is_mixed) {
            Error::mapping(message)
                .with_help(format!("{step} would be in mixed content: give its parent mixed = \"shred\""))
        } else {
            suggest(message, step, members_of(&parents))
        }
    }
}

fn suggest(message: String, word: &str, mut known: Vec<String>) -> Error {
    known.sort_unstable();
    known.dedup();
    if word.rsplit([':', '}']).next().is_some_and(|local| local != word && known.iter().any(|name| name == local)) {
        return Error::mapping(message)
            .with_help(format!("{word} is in another namespace; a bare name matches in any"));
    }
    known.retain(|name| name != word);
    unknown_word(message, word, &known.iter().map(String::as_str).collect::<Vec<_>>())
}
