//! Matches patterns whose counts are too large to spell out, by following every position that
//! each part can reach. Slower than a regex, so it works to a budget.

use rustc_hash::FxHashSet;

use super::{Expression, classes};

const BASE_STEPS: usize = 5_000_000;
const STEPS_PER_CHARACTER: usize = 100;

/// Places between characters, rising and distinct.
type Positions = Vec<usize>;

/// `None` if the budget runs out.
pub(super) fn matches(branches: &[Expression], text: &str) -> Option<bool> {
    let text: Vec<char> = text.chars().collect();
    let mut search = Search { steps_left: BASE_STEPS + STEPS_PER_CHARACTER * text.len(), text: &text };
    Some(search.after_any(branches, &[0])?.last() == Some(&text.len()))
}

struct Search<'a> {
    text: &'a [char],
    steps_left: usize,
}

impl Search<'_> {
    fn after(&mut self, expression: &Expression, starts: &[usize]) -> Option<Positions> {
        // Making a set costs about as much as trying a few positions.
        self.steps_left = self.steps_left.checked_sub(starts.len() + 4)?;
        match expression {
            Expression::Class(class) => {
                let fits = |at: &&usize| self.text.get(**at).is_some_and(|&next| classes::contains(class, next));
                Some(starts.iter().filter(fits).map(|at| at + 1).collect())
            }
            Expression::Sequence(parts) => parts.iter().try_fold(starts.to_vec(), |at, part| self.after(part, &at)),
            Expression::Choice(branches) => self.after_any(branches, starts),
            Expression::Repeat { body, min, max } => {
                let required = self.after_exactly(body, *min, starts)?;
                self.after_at_most(body, max.map_or(u32::MAX, |max| max - min), required)
            }
        }
    }

    fn after_any(&mut self, branches: &[Expression], starts: &[usize]) -> Option<Positions> {
        let mut ends = Vec::new();
        for branch in branches {
            ends.extend(self.after(branch, starts)?);
        }
        ends.sort();
        ends.dedup();
        Some(ends)
    }

    fn after_exactly(&mut self, body: &Expression, count: u32, starts: &[usize]) -> Option<Positions> {
        let mut reached = starts.to_vec();
        for _ in 0..count {
            let next = self.after(body, &reached)?;
            if next == reached {
                break;
            }
            reached = next;
        }
        Some(reached)
    }

    /// A position is followed only when first reached, since that leaves it the most repeats.
    fn after_at_most(&mut self, body: &Expression, count: u32, mut frontier: Positions) -> Option<Positions> {
        let mut reached: FxHashSet<usize> = frontier.iter().copied().collect();
        for _ in 0..count {
            if frontier.is_empty() {
                break;
            }
            frontier = self.after(body, &frontier)?;
            frontier.retain(|&at| reached.insert(at));
        }
        let mut ends: Positions = reached.into_iter().collect();
        ends.sort_unstable();
        Some(ends)
    }
}
