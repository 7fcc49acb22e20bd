//! Paths of resolved names, which a document's tokens can be matched against without a schema.

use std::fmt;

use crate::xml::Name;

/// Written like `../../head/@id`, `/order/line[2]` or `//line`, with `{namespace}` before a name that has one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Route {
    pub start: RouteStart,
    pub steps: Vec<RouteStep>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum RouteStart {
    /// So many levels above the anchor. An attribute is one level below its element.
    Up(usize),
    Root,
    Anywhere,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RouteStep {
    pub name: Name,
    pub is_attribute: bool,
    /// Which of the siblings of this name, from 1; `None` for each.
    pub position: Option<u32>,
}

impl Route {
    /// Reads a route, leaving it to `name` to make sense of each name as it is written.
    pub(crate) fn parse(text: &str, mut name: impl FnMut(&str) -> Name) -> Option<Route> {
        let (mut start, rest) = match (text.strip_prefix("//"), text.strip_prefix('/')) {
            (Some(rest), _) => (RouteStart::Anywhere, rest),
            (None, Some(rest)) => (RouteStart::Root, rest),
            (None, None) => (RouteStart::Up(0), text),
        };
        let mut in_braces = false;
        let separates = |c: char| {
            in_braces = c == '{' || (in_braces && c != '}');
            c == '/' && !in_braces
        };
        let mut steps: Vec<RouteStep> = Vec::new();
        for step in rest.split(separates).map(str::trim) {
            match (step, &mut start) {
                (".", RouteStart::Up(_)) => {}
                ("..", RouteStart::Up(levels)) if steps.is_empty() => *levels += 1,
                ("" | "." | "..", _) => return None,
                _ if steps.last().is_some_and(|last| last.is_attribute) => return None,
                _ => steps.push(RouteStep::parse(step, &mut name)?),
            }
        }
        Some(Route { start, steps })
    }
}

impl RouteStep {
    fn parse(text: &str, name: &mut impl FnMut(&str) -> Name) -> Option<RouteStep> {
        let (text, position) = match text.strip_suffix(']') {
            Some(indexed) => {
                let (text, position) = indexed.rsplit_once('[')?;
                (text, Some(position.trim().parse().ok().filter(|&position| position > 0)?))
            }
            None => (text, None),
        };
        let attribute = text.strip_prefix('@');
        Some(RouteStep { name: name(attribute.unwrap_or(text)), is_attribute: attribute.is_some(), position })
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lead, levels) = match self.start {
            RouteStart::Up(0) if self.steps.is_empty() => (".", 0),
            RouteStart::Up(levels) => ("", levels),
            RouteStart::Root => ("/", 0),
            RouteStart::Anywhere => ("//", 0),
        };
        let step = |step: &RouteStep| {
            let position = step.position.map(|position| format!("[{position}]")).unwrap_or_default();
            format!("{}{}{position}", if step.is_attribute { "@" } else { "" }, step.name)
        };
        let steps: Vec<String> =
            std::iter::repeat_n("..".to_owned(), levels).chain(self.steps.iter().map(step)).collect();
        write!(f, "{lead}{}", steps.join("/"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_route_prints_as_it_was_read() {
        for text in [".", "..", "../../a/@b", "/a/b[2]", "//{http://x/y}a/@{urn:z}b"] {
            assert_eq!(Route::parse(text, Name::from_clark).unwrap().to_string(), text);
        }
    }

    #[test]
    fn what_is_no_route_is_refused() {
        for text in ["", "/", "a//b", "a/..", "@a/b", "a[0]", "a[@b='c']", "/.."] {
            assert_eq!(Route::parse(text, Name::from_clark), None, "{text}");
        }
    }
}
