//! The grammar of XPath 1.0, by recursive descent.

use super::lexer::{Token, tokens};
use super::{AXES, Axis, Comparison, Expr, Function, NameTest, NodeTest, Operator, Space, Start, Step, Type};
use crate::error::{Error, Result, nearest};

/// How deep brackets and chains of operators may go.
const MAX_DEPTH: usize = 100;

const NODE_TYPES: [&str; 4] = ["node", "text", "comment", "processing-instruction"];

/// The operators between `and` and the unary minus, loosest first.
const LEVELS: [&[(&str, Binary)]; 4] = [
    &[("=", Binary::Compare(Comparison::Equal)), ("!=", Binary::Compare(Comparison::NotEqual))],
    &[
        ("<", Binary::Compare(Comparison::Less)),
        ("<=", Binary::Compare(Comparison::AtMost)),
        (">", Binary::Compare(Comparison::Greater)),
        (">=", Binary::Compare(Comparison::AtLeast)),
    ],
    &[("+", Binary::Compute(Operator::Add)), ("-", Binary::Compute(Operator::Subtract))],
    &[
        ("*", Binary::Compute(Operator::Multiply)),
        ("div", Binary::Compute(Operator::Divide)),
        ("mod", Binary::Compute(Operator::Modulo)),
    ],
];

#[derive(Clone, Copy)]
enum Binary {
    Compare(Comparison),
    Compute(Operator),
}

/// Reads a query. Its prefixes are not resolved yet.
pub(in crate::query) fn parse(query: &str) -> Result<Expr> {
    let mut parser = Parser { query, tokens: tokens(query)?, next: 0, depth: 0 };
    let expr = parser.expr()?;
    if parser.peek() == Token::End {
        return Ok(expr);
    }
    let error = parser.expected("an operator or the end of the query");
    let is_sql = query.trim_start().to_ascii_lowercase().starts_with("select ");
    Err(if is_sql { error.with_help("query takes XPath; run SQL in sqlite3 or psql") } else { error })
}

/// An error that shows the query's line, with a mark under the place.
pub(in crate::query) fn pointing_at(query: &str, offset: usize, message: impl AsRef<str>) -> Error {
    const AROUND: usize = 70;
    let before = query[..offset].rsplit('\n').next().unwrap_or_default();
    let column = before.chars().count();
    let line = before.chars().chain(query[offset..].chars().take_while(|&character| character != '\n').take(AROUND));
    let shown: String = line.skip(column.saturating_sub(AROUND)).map(|c| if c == '\t' { ' ' } else { c }).collect();
    Error::usage(format!("{}\n    {shown}\n    {}^", message.as_ref(), " ".repeat(column.min(AROUND))))
        .in_file("query")
        .at(query[..offset].matches('\n').count() as u64 + 1, column as u64 + 1)
}

struct Parser<'q> {
    query: &'q str,
    tokens: Vec<(Token<'q>, usize)>,
    next: usize,
    depth: usize,
}

impl<'q> Parser<'q> {
    fn peek(&self) -> Token<'q> {
        self.tokens[self.next].0
    }

    fn is_followed_by(&self, symbol: &'static str) -> bool {
        self.tokens.get(self.next + 1).is_some_and(|&(token, _)| token == Token::Symbol(symbol))
    }

    fn offset(&self) -> usize {
        self.tokens[self.next].1
    }

    /// Takes a symbol or an operator's name, if it comes next.
    fn eat(&mut self, wanted: &str) -> bool {
        let found = matches!(self.peek(), Token::Symbol(text) | Token::Name(None, text) if text == wanted);
        self.next += usize::from(found);
        found
    }

    fn require(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.tokens.get(self.next + 1) {
            Some(&(_, end)) => format!("`{}`", self.query[self.offset()..end].trim_end()),
            None => "the end of the query".to_owned(),
        };
        pointing_at(self.query, self.offset(), format!("expected {what}, but found {found}"))
    }

    fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth <= MAX_DEPTH {
            return Ok(());
        }
        Err(pointing_at(self.query, self.offset(), format!("the query nests more than {MAX_DEPTH} levels deep")))
    }

    fn expr(&mut self) -> Result<Expr> {
        self.deepen()?;
        let expr = self.list("or", Expr::Or, |parser| parser.list("and", Expr::And, |parser| parser.binary(0)));
        self.depth -= 1;
        expr
    }

    fn list(
        &mut self,
        between: &str,
        join: fn(Vec<Expr>) -> Expr,
        item: fn(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let mut items = vec![item(self)?];
        while self.eat(between) {
            items.push(item(self)?);
        }
        Ok(if items.len() == 1 { items.remove(0) } else { join(items) })
    }

    fn binary(&mut self, level: usize) -> Result<Expr> {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        let depth = self.depth;
        let mut left = self.binary(level + 1)?;
        while let Some(&(_, operator)) = operators.iter().find(|(text, _)| self.eat(text)) {
            self.deepen()?;
            let right = Box::new(self.binary(level + 1)?);
            left = match operator {
                Binary::Compare(comparison) => Expr::Compare(comparison, Box::new(left), right),
                Binary::Compute(operator) => Expr::Arithmetic(operator, Box::new(left), right),
            };
        }
        self.depth = depth;
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expr> {
        if self.eat("-") {
            self.deepen()?;
            let operand = self.unary()?;
            self.depth -= 1;
            return Ok(Expr::Negate(Box::new(operand)));
        }
        let mut parts = vec![(self.offset(), self.path()?)];
        while self.eat("|") {
            parts.push((self.offset(), self.path()?));
        }
        if parts.len() == 1 {
            return Ok(parts.remove(0).1);
        }
        parts.iter().try_for_each(|(offset, part)| self.require_nodes(part, *offset, "`|`"))?;
        Ok(Expr::Union(parts.into_iter().map(|(_, part)| part).collect()))
    }

    fn require_nodes(&self, expr: &Expr, offset: usize, user: &str) -> Result<()> {
        let found = match expr.kind() {
            Type::Nodes => return Ok(()),
            Type::Boolean => "a boolean",
            Type::Number => "a number",
            Type::String => "a string",
        };
        Err(pointing_at(self.query, offset, format!("{user} needs nodes, but this is {found}")))
    }

    fn path(&mut self) -> Result<Expr> {
        let offset = self.offset();
        if let Some(primary) = self.primary()? {
            let (predicates, steps) = (self.predicates()?, self.further_steps(Vec::new())?);
            if predicates.is_empty() && steps.is_empty() {
                return Ok(primary);
            }
            self.require_nodes(&primary, offset, "a step or a predicate")?;
            return Ok(Expr::path(Start::Filter(Box::new(primary), predicates), steps));
        }
        let starts_step = |token| matches!(token, Token::Name(..) | Token::Symbol("*" | "@" | "." | ".."));
        match self.peek() {
            Token::Symbol("/") if !starts_step(self.tokens[self.next + 1].0) => {
                self.next += 1;
                Ok(Expr::path(Start::Root, Vec::new()))
            }
            Token::Symbol("/" | "//") => Ok(Expr::path(Start::Root, self.further_steps(Vec::new())?)),
            token if starts_step(token) => {
                let first = self.step()?;
                Ok(Expr::path(Start::Context, self.further_steps(vec![first])?))
            }
            _ => Err(self.expected("a path, a string, a number or a function")),
        }
    }

    fn further_steps(&mut self, mut steps: Vec<Step>) -> Result<Vec<Step>> {
        loop {
            if self.eat("//") {
                steps.push(Step::along(Axis::DescendantOrSelf));
            } else if !self.eat("/") {
                return Ok(steps);
            }
            steps.push(self.step()?);
        }
    }

    fn step(&mut self) -> Result<Step> {
        for (abbreviation, axis) in [(".", Axis::Itself), ("..", Axis::Parent)] {
            if self.eat(abbreviation) {
                return Ok(Step::along(axis));
            }
        }
        Ok(Step { axis: self.axis()?, test: self.node_test()?, predicates: self.predicates()? })
    }

    fn axis(&mut self) -> Result<Axis> {
        let (Token::Name(None, name), true) = (self.peek(), self.is_followed_by("::")) else {
            return Ok(if self.eat("@") { Axis::Attribute } else { Axis::Child });
        };
        let Some((_, axis)) = AXES.into_iter().find(|&(known, _)| known == name) else {
            return Err(self.unknown("axis", name, AXES.map(|(known, _)| known)));
        };
        self.next += 2;
        Ok(axis)
    }

    fn unknown(&self, what: &str, name: &str, known: impl IntoIterator<Item = &'static str>) -> Error {
        let error = pointing_at(self.query, self.offset(), format!("XPath 1.0 has no {what} `{name}`"));
        match nearest(name, known) {
            Some(near) => error.with_help(format!("did you mean `{near}`?")),
            None => error,
        }
    }

    fn node_test(&mut self) -> Result<NodeTest> {
        let (prefix, local) = match self.peek() {
            Token::Name(None, name) if self.is_followed_by("(") => return self.node_type(name),
            Token::Name(prefix, local) => (prefix, local),
            Token::Symbol("*") => (None, "*"),
            _ => return Err(self.expected("a name, `*` or a test such as `text()`")),
        };
        let local = (local != "*").then(|| local.to_owned());
        let space = if local.is_some() { Space::Unstated(None) } else { Space::Any };
        let test = NameTest { prefix: prefix.map(str::to_owned), local, space, offset: self.offset() };
        self.next += 1;
        Ok(NodeTest::Name(test))
    }

    fn node_type(&mut self, name: &str) -> Result<NodeTest> {
        if !NODE_TYPES.contains(&name) {
            let error = self.unknown("node test", name, NODE_TYPES);
            let is_function = Function::ALL.iter().any(|function| function.name() == name);
            return Err(if is_function { error.with_help(format!("put the path inside: {name}(a/b)")) } else { error });
        }
        self.next += 2;
        let test = match (name, self.peek()) {
            ("node", _) => NodeTest::Node,
            ("text", _) => NodeTest::Text,
            ("comment", _) => NodeTest::Comment,
            (_, Token::Literal(target)) => {
                self.next += 1;
                NodeTest::Instruction(Some(target.to_owned()))
            }
            _ => NodeTest::Instruction(None),
        };
        self.require(")").map(|()| test)
    }

    fn predicates(&mut self) -> Result<Vec<Expr>> {
        let mut predicates = Vec::new();
        while self.eat("[") {
            predicates.push(self.expr()?);
            self.require("]")?;
        }
        Ok(predicates)
    }

    fn primary(&mut self) -> Result<Option<Expr>> {
        let constant = match self.peek() {
            Token::Literal(text) => Expr::Literal(text.to_owned()),
            Token::Number(number) => Expr::Number(number),
            Token::Symbol("(") => {
                self.next += 1;
                let inner = self.expr()?;
                return self.require(")").map(|()| Some(inner));
            }
            Token::Symbol("$") => {
                let error = pointing_at(self.query, self.offset(), "a query has no variables");
                return Err(error.with_help("write the value in its place"));
            }
            Token::Name(None, name) if self.is_followed_by("(") && !NODE_TYPES.contains(&name) => {
                return self.call(name).map(Some);
            }
            Token::Name(Some(prefix), name) if self.is_followed_by("(") => {
                return self.call(&format!("{prefix}:{name}")).map(Some);
            }
            _ => return Ok(None),
        };
        self.next += 1;
        Ok(Some(constant))
    }

    fn call(&mut self, name: &str) -> Result<Expr> {
        let start = self.offset();
        let Some(&function) = Function::ALL.iter().find(|function| function.name() == name) else {
            return Err(self.unknown("function", name, Function::ALL.iter().map(|function| function.name())));
        };
        self.next += 2;
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() && !self.eat(",") {
                return Err(self.expected("`,` or `)`"));
            }
            let (offset, argument) = (self.offset(), self.expr()?);
            if function.needs_nodes() {
                self.require_nodes(&argument, offset, &format!("{name}()"))?;
            }
            arguments.push(argument);
        }
        if !function.arity().contains(&arguments.len()) {
            let wanted = match function.arity().into_inner() {
                (1, 1) => "1 argument".to_owned(),
                (least, usize::MAX) => format!("at least {least} arguments"),
                (least, most) if least == most => format!("{least} arguments"),
                (least, most) => format!("{least} or {most} arguments"),
            };
            return Err(pointing_at(self.query, start, format!("{name}() takes {wanted}, not {}", arguments.len())));
        }
        if arguments.is_empty() && function.arity().contains(&1) {
            arguments.push(Expr::context());
        }
        Ok(Expr::Call(function, arguments))
    }
}
