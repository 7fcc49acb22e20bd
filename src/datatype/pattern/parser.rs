//! Reads the pattern language of XSD 1.0, appendix F.
//!
//! It also takes three slips that published schemas have and other validators accept: a hyphen in
//! the middle of a class, a needless backslash before punctuation, and `\uXXXX`.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::{Expression, classes};

/// Groups and subtractions are read, translated and matched by recursion.
const MAX_NESTING: usize = 50;

/// What is wrong with a pattern, and where.
type Parsed<T> = Result<T, String>;

pub(super) fn parse(source: &str) -> Parsed<Expression> {
    let mut parser = Parser { source, rest: source, nesting: 0 };
    let expression = parser.choice()?;
    if parser.eat(")") { parser.fail("this ) closes nothing") } else { Ok(expression) }
}

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
    nesting: usize,
}

/// A member of a class. Only a single character can be the end of a range.
enum Member {
    Single(char),
    Many(ClassUnicode),
}

impl Member {
    fn into_class(self) -> ClassUnicode {
        match self {
            Member::Single(character) => classes::of([(character, character)]),
            Member::Many(class) => class,
        }
    }
}

impl Parser<'_> {
    fn choice(&mut self) -> Parsed<Expression> {
        let mut branches = vec![self.branch()?];
        while self.eat("|") {
            branches.push(self.branch()?);
        }
        Ok(if branches.len() == 1 { branches.remove(0) } else { Expression::Choice(branches) })
    }

    fn branch(&mut self) -> Parsed<Expression> {
        let mut pieces = Vec::new();
        while !self.rest.is_empty() && !self.rest.starts_with(['|', ')']) {
            let atom = self.atom()?;
            pieces.push(match self.quantifier()? {
                Some((min, max)) => Expression::Repeat { body: Box::new(atom), min, max },
                None => atom,
            });
        }
        Ok(if pieces.len() == 1 { pieces.remove(0) } else { Expression::Sequence(pieces) })
    }

    fn atom(&mut self) -> Parsed<Expression> {
        Ok(Expression::Class(match self.next()? {
            '(' if self.eat("?") => return self.fail("XSD has no (?...) groups"),
            '(' => {
                let group = self.nested(Self::choice)?;
                return if self.eat(")") { Ok(group) } else { self.fail("a ( is not closed") };
            }
            '[' => self.class()?,
            '.' => classes::negated(classes::of([('\n', '\n'), ('\r', '\r')])),
            '\\' => self.escape()?.into_class(),
            mark @ ('?' | '*' | '+') => return self.fail(&format!("this {mark} has nothing to repeat")),
            ']' => return self.fail("this ] closes nothing"),
            character => Member::Single(character).into_class(),
        }))
    }

    fn quantifier(&mut self) -> Parsed<Option<(u32, Option<u32>)>> {
        for (mark, range) in [("?", (0, Some(1))), ("*", (0, None)), ("+", (1, None))] {
            if self.eat(mark) {
                return Ok(Some(range));
            }
        }
        if !self.eat("{") {
            return Ok(None);
        }
        let min = self.count();
        let max = if self.eat(",") { self.count() } else { min };
        match min {
            Some(min) if max.is_some_and(|max| max < min) => self.fail("the counts of a repeat are in the wrong order"),
            Some(min) if self.eat("}") => Ok(Some((min, max))),
            _ => self.fail("expected a repeat such as {2}, {2,} or {2,5}"),
        }
    }

    /// No value is long enough to tell a larger count from `u32::MAX`.
    fn count(&mut self) -> Option<u32> {
        let digits;
        (digits, self.rest) = crate::datatype::number::split_digits(self.rest);
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(u32::MAX))
    }

    /// What follows a `[`, up to and including its `]`.
    fn class(&mut self) -> Parsed<ClassUnicode> {
        let is_negated = self.eat("^");
        let mut ranges = self.range()?.ranges().to_vec();
        while !self.rest.starts_with(']') && !self.rest.starts_with("-[") {
            ranges.extend_from_slice(self.range()?.ranges());
        }
        let mut class = ClassUnicode::new(ranges);
        if is_negated {
            class.negate();
        }
        if self.eat("-[") {
            class.difference(&self.nested(Self::class)?);
        }
        if self.eat("]") { Ok(class) } else { self.fail("a subtraction must end its class") }
    }

    fn range(&mut self) -> Parsed<ClassUnicode> {
        let first = self.member()?;
        let has_end =
            self.rest.strip_prefix('-').is_some_and(|end| !end.starts_with(['[', ']']) && !end.starts_with("-["));
        let (&Member::Single(start), true) = (&first, has_end) else { return Ok(first.into_class()) };
        self.eat("-");
        match self.member()? {
            Member::Single(end) if start <= end => Ok(ClassUnicode::new([ClassUnicodeRange::new(start, end)])),
            Member::Single(end) => self.fail(&format!("the range {start}-{end} runs backwards")),
            Member::Many(_) => self.fail("a range must end in a single character"),
        }
    }

    fn member(&mut self) -> Parsed<Member> {
        match self.next()? {
            '\\' => self.escape(),
            bracket @ ('[' | ']') => self.fail(&format!("expected a character; within a class, write \\{bracket}")),
            character => Ok(Member::Single(character)),
        }
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Parsed<Member> {
        let letter = self.next()?;
        let class = match letter {
            'n' => return Ok(Member::Single('\n')),
            'r' => return Ok(Member::Single('\r')),
            't' => return Ok(Member::Single('\t')),
            'u' => return self.code_point().map(Member::Single),
            _ if letter.is_ascii_punctuation() => return Ok(Member::Single(letter)),
            'p' | 'P' => self.property()?,
            _ => match classes::escaped(letter.to_ascii_lowercase()) {
                Some(class) => class,
                None => return self.fail(&format!("XSD has no escape \\{letter}")),
            },
        };
        Ok(Member::Many(if letter.is_ascii_uppercase() { classes::negated(class) } else { class }))
    }

    fn code_point(&mut self) -> Parsed<char> {
        let digits = self.rest.get(..4).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
        let Some(character) = digits.and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?)) else {
            return self.fail("XSD has no escape \\u; write a character reference such as &#x20AC;");
        };
        self.rest = &self.rest[4..];
        Ok(character)
    }

    fn property(&mut self) -> Parsed<ClassUnicode> {
        let Some((name, rest)) = self.rest.strip_prefix('{').and_then(|rest| rest.split_once('}')) else {
            return self.fail("expected a category or a block in braces, such as \\p{Lu}");
        };
        self.rest = rest;
        classes::property(name)
            .map_or_else(|| self.fail(&format!("{name} is no Unicode category or block of XSD 1.0")), Ok)
    }

    fn nested<T>(&mut self, read: fn(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            return self.fail(&format!("groups and classes may nest {MAX_NESTING} deep"));
        }
        self.nesting += 1;
        let inner = read(self);
        self.nesting -= 1;
        inner
    }

    fn next(&mut self) -> Parsed<char> {
        let mut characters = self.rest.chars();
        let character = characters.next().ok_or("it ends in the middle of a class or an escape")?;
        self.rest = characters.as_str();
        Ok(character)
    }

    fn eat(&mut self, expected: &str) -> bool {
        self.rest.strip_prefix(expected).map(|rest| self.rest = rest).is_some()
    }

    fn fail<T>(&self, flaw: &str) -> Parsed<T> {
        let place = self.source[..self.source.len() - self.rest.len()].chars().count();
        Err(format!("{flaw} (at character {place})"))
    }
}
