//! Matches the commonest patterns, such as `[A-Z]{2}-[0-9]{1,5}`, in one scan and with any counts.

use regex_syntax::hir::ClassUnicode;

use super::{Expression, classes};

/// Proving that runs need no backtracking takes quadratic time.
const MAX_RUNS: usize = 64;

/// Repeated classes in a row, where taking as many characters as possible is always right.
#[derive(Debug)]
pub(super) struct Runs(Vec<Run>);

#[derive(Debug)]
struct Run {
    ascii: [bool; 128],
    class: ClassUnicode,
    min: u32,
    max: u32,
}

impl Runs {
    pub(super) fn of(branches: &[Expression]) -> Option<Runs> {
        let [expression] = branches else { return None };
        let mut runs = Vec::new();
        flatten(expression, &mut runs)?;
        (0..runs.len()).all(|index| runs[index].may_be_greedy_before(&runs[index + 1..])).then_some(Runs(runs))
    }

    #[inline]
    pub(super) fn matches(&self, text: &str) -> bool {
        let mut at = 0;
        for run in &self.0 {
            let mut count = 0;
            while count < run.max
                && let Some(width) = run.width_at(text, at)
            {
                at += width;
                count += 1;
            }
            if count < run.min {
                return false;
            }
        }
        at == text.len()
    }
}

impl Run {
    fn new(class: &ClassUnicode, min: u32, max: u32) -> Run {
        let ascii = std::array::from_fn(|byte| classes::contains(class, char::from(byte as u8)));
        Run { ascii, class: class.clone(), min, max }
    }

    /// The bytes of the character at this place, if it is in the class.
    #[inline]
    fn width_at(&self, text: &str, at: usize) -> Option<usize> {
        match self.ascii.get(usize::from(*text.as_bytes().get(at)?)) {
            Some(is_member) => is_member.then_some(1),
            None => text[at..].chars().next().filter(|&next| classes::contains(&self.class, next)).map(char::len_utf8),
        }
    }

    /// True if the length is fixed, or no run that can come next shares a character with this one.
    fn may_be_greedy_before(&self, later: &[Run]) -> bool {
        let reachable = later.iter().position(|run| run.min > 0).map_or(later.len(), |required| required + 1);
        self.min == self.max
            || later[..reachable].iter().all(|run| {
                let mut shared = self.class.clone();
                shared.intersect(&run.class);
                shared.ranges().is_empty()
            })
    }
}

fn flatten(expression: &Expression, runs: &mut Vec<Run>) -> Option<()> {
    match expression {
        Expression::Class(class) => runs.push(Run::new(class, 1, 1)),
        Expression::Sequence(parts) => parts.iter().try_for_each(|part| flatten(part, runs))?,
        Expression::Repeat { body, min, max } => {
            let Expression::Class(class) = &**body else { return None };
            runs.push(Run::new(class, *min, max.unwrap_or(u32::MAX)));
        }
        Expression::Choice(_) => return None,
    }
    (runs.len() <= MAX_RUNS).then_some(())
}
