//! Follows the paths of `from` and `each` through the schema, whatever the mapping does with it.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::analyze::content::{Families, Family, FamilyKey, Member};
use crate::analyze::rules::{NameTest, Rules};
use crate::error::{Error, Result};
use crate::front::Request;
use crate::front::directives::unknown_word;
use crate::mapping::{NodeKind, Route, RouteStart};
use crate::xml::Name;

pub(super) struct Locator<'a> {
    request: &'a Request,
    families: Families<'a>,
    roots: Vec<Member<'a>>,
}

/// A route whose names are still as they were written.
struct Written {
    route: Route,
    tests: Vec<NameTest>,
    text: String,
}

impl<'a> Locator<'a> {
    pub(super) fn new(request: &'a Request, rules: &'a Rules<'a>, roots: Vec<Member<'a>>) -> Self {
        Locator { request, families: Families::new(&request.schema, rules, None), roots }
    }

    /// The route of `each`, and one way from a root down to what it matches.
    pub(super) fn each(&mut self, text: &str) -> Result<(Route, Vec<Member<'a>>)> {
        let mut written = self.parse(text)?;
        match written.route.start {
            RouteStart::Up(0) if !written.tests.is_empty() => written.route.start = RouteStart::Anywhere,
            RouteStart::Up(_) => return Err(no_path(text)),
            RouteStart::Root | RouteStart::Anywhere => {}
        }
        let mut pending = VecDeque::from([(Vec::new(), self.roots.clone())]);
        let (mut seen, mut nearest_miss) = (FxHashSet::default(), None);
        while let Some((above, members)) = pending.pop_front() {
            let starts_here = members.iter().any(|member| written.matches(0, member));
            match self.descend(&mut written, members.clone()) {
                Ok(below) => return Ok((written.route, [above, below].concat())),
                Err(error) if starts_here || nearest_miss.is_none() => nearest_miss = Some(error),
                Err(_) => {}
            }
            for member in members.into_iter().filter(|_| written.route.start == RouteStart::Anywhere) {
                if member.kind == NodeKind::Element && seen.insert(member.type_id) {
                    let inside = self.family(&member).members.clone();
                    pending.push_back((above.iter().cloned().chain([member]).collect(), inside));
                }
            }
        }
        Err(nearest_miss.unwrap_or_else(|| no_path(text)))
    }

    /// The route of `from`, and the one value that it leads to. `above` gives what can be so many levels up.
    pub(super) fn value(
        &mut self,
        text: &str,
        above: &dyn Fn(usize) -> Vec<Member<'a>>,
    ) -> Result<(Route, Member<'a>)> {
        let mut written = self.parse(text)?;
        let starts: Vec<(Option<Member>, Vec<Member>)> = match written.route.start {
            RouteStart::Anywhere => return Err(no_path(text)),
            RouteStart::Root => vec![(None, self.roots.clone())],
            RouteStart::Up(levels) => {
                let members = above(levels).into_iter();
                members.map(|member| (Some(member.clone()), self.family(&member).members.clone())).collect()
            }
        };
        let mut failure = Error::mapping(format!("the path {text} leads above the root")).with_help("remove a ../");
        for (start, members) in starts {
            match self.descend(&mut written, members) {
                Ok(way) => {
                    check_single(&written, &way)?;
                    let found = way.into_iter().next_back().or(start).ok_or_else(|| no_path(text))?;
                    return Ok((written.route, found));
                }
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    fn parse(&self, text: &str) -> Result<Written> {
        let mut names = Vec::new();
        let route = Route::parse(text, |name| {
            names.push(name.to_owned());
            Name::UNKNOWN
        });
        let tests = names.iter().map(|name| NameTest::parse(name, self.request)).collect::<Result<_>>()?;
        Ok(Written { route: route.ok_or_else(|| no_path(text))?, tests, text: text.to_owned() })
    }

    /// Takes the steps, the first among `members`, and gives each its name.
    fn descend(&mut self, written: &mut Written, mut members: Vec<Member<'a>>) -> Result<Vec<Member<'a>>> {
        let mut way = Vec::new();
        for index in 0..written.tests.len() {
            let Some(member) = members.iter().find(|member| written.matches(index, member)).cloned() else {
                let steps: Vec<String> = members.iter().map(Member::step).collect();
                let mark = if written.route.steps[index].is_attribute { "@" } else { "" };
                return Err(unknown_word(
                    format!("the path {} matches nothing", written.text),
                    &format!("{mark}{}", written.tests[index].local),
                    &steps.iter().map(String::as_str).collect::<Vec<_>>(),
                ));
            };
            written.route.steps[index].name = member.name;
            members = self.family(&member).members.clone();
            way.push(member);
        }
        Ok(way)
    }

    fn family(&mut self, member: &Member) -> Rc<Family<'a>> {
        let declared = member.type_id;
        self.families.get(&FamilyKey {
            declared,
            alone: false,
            whole: true,
            heirs: false,
            shred: true,
            expected: Vec::new(),
        })
    }
}

impl Written {
    fn matches(&self, index: usize, member: &Member) -> bool {
        let kind = if self.route.steps[index].is_attribute { NodeKind::Attribute } else { NodeKind::Element };
        member.kind == kind && self.tests[index].matches(member.name)
    }
}

fn check_single(written: &Written, way: &[Member]) -> Result<()> {
    match way.iter().zip(&written.route.steps).find(|(member, step)| member.repeated && step.position.is_none()) {
        Some((member, _)) => {
            let (text, step) = (&written.text, member.step());
            Err(Error::mapping(format!("the path {text} can match many values, since {step} repeats"))
                .with_help(format!("write {step}[1] for the first, or go up with ../ to reach the enclosing one")))
        }
        None => Ok(()),
    }
}

fn no_path(text: &str) -> Error {
    Error::mapping(format!("\"{text}\" cannot be a path here")).with_help(
        "each takes names, as in order/line or /order/@id; from may also be . or start with ../; [2] picks a sibling",
    )
}
