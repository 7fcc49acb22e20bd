//! Validates inputs without storing them.

use rustc_hash::FxHashMap;

use super::lanes::{self, Lane};
use super::pass::{self, Pass, Rules};
use super::{Input, Mappings, Outcome, Reading, Report, Skip};
use crate::error::Result;
use crate::validate::Findings;

/// What inputs are validated against.
pub(crate) enum Standard<'s> {
    WellFormed,
    Schema(Rules<'s>),
    /// The mapping that each document's root element chooses.
    Catalog {
        mappings: &'s Mappings<'s>,
        lax: bool,
    },
}

/// Reports on each input, in order.
pub(crate) fn validate(
    inputs: &[Input],
    standard: &Standard,
    reading: &Reading,
    report: &mut dyn FnMut(Report),
) -> Result<()> {
    let work = |mut lane: Lane<Vec<Report>>| {
        let mut judge = Judge { standard, reading, passes: FxHashMap::default() };
        while let Some(run) = lane.next_run() {
            lane.send(inputs[run].iter().map(|input| judge.report(input)).collect())?;
            lane.end_run()?;
        }
        Ok(())
    };
    lanes::in_order(inputs, reading, work, |messages| {
        for reports in messages {
            reports?.into_iter().for_each(&mut *report);
        }
        Ok(())
    })
}

struct Judge<'a, 's> {
    standard: &'a Standard<'s>,
    reading: &'a Reading,
    /// By mapping.
    passes: FxHashMap<i64, Pass<'s>>,
}

impl Judge<'_, '_> {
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
                Standard::Catalog { mappings, lax } => {
                    let mapping = mappings.choose(content, &options)?;
                    let rules = mapping.rules();
                    (mapping.entry.id, Rules { lax: rules.lax || *lax, ..rules })
                }
            };
            self.passes.entry(key).or_insert_with(|| Pass::new(rules)).run(content, options, |_, _| Ok(()))
        })
    }
}
