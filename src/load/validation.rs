//! Validates inputs without storing them.

use rustc_hash::FxHashMap;

use super::lanes::{self, Lane};
use super::pass::{self, Pass, Rules};
use super::{Input, Outcome, Reading, Report, Skip};
use crate::error::Result;
use crate::validate::Findings;

/// What inputs are validated against.
pub(crate) enum Standard<'s> {
    WellFormed,
    Schema(Rules<'s>),
}

/// Reports on each input, in order, until all are done or the run is stopped.
pub(crate) fn validate(
    inputs: &[Input],
    standard: &Standard,
    reading: &Reading,
    report: &mut dyn FnMut(Report),
) -> Result<()> {
    let work = |lane: &Lane<Vec<Report>>| {
        let mut judge = Judge { standard, reading, passes: FxHashMap::default() };
        lane.for_each_run(|run| lane.send(inputs[run].iter().map(|input| judge.report(input)).collect()))
    };
    lanes::in_order(inputs, reading.jobs, &reading.control, work, |messages| {
        for reports in messages {
            reading.control.check()?;
            reports?.into_iter().for_each(&mut *report);
        }
        Ok(())
    })
}

struct Judge<'s> {
    standard: &'s Standard<'s>,
    reading: &'s Reading,
    /// By mapping.
    passes: FxHashMap<i64, Pass<'s>>,
}

impl Judge<'_> {
    fn report(&mut self, input: &Input) -> Report {
        self.reading.control.count_input();
        if !input.is_document() {
            return Report::new(&input.name, Outcome::Skipped(Skip::NotXml));
        }
        match self.judge(input) {
            Ok(findings) => Report { findings, ..Report::new(&input.name, Outcome::Passed) },
            Err(error) => Report::new(&input.name, Outcome::Refused(error)),
        }
    }

    fn judge(&mut self, input: &Input) -> Result<Findings> {
        let options = self.reading.options_for(input);
        input.read(&self.reading.control, |content| {
            let (key, rules) = match self.standard {
                Standard::WellFormed => return pass::well_formed(content, options),
                Standard::Schema(rules) => (0, rules.clone()),
            };
            self.passes.entry(key).or_insert_with(|| Pass::new(rules)).run(content, options, |_, _| Ok(()))
        })
    }
}
