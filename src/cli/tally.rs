//! Tells what became of each input, and sums up.

use std::collections::BTreeMap;

use indicatif::HumanCount;
use serde_json::{Value, json};

use super::Status;
use super::output::{Output, counted, error_json};
use crate::error::Result;
use crate::load::{Outcome, Report, Skip};
use crate::validate::{Finding, Findings};

/// Skipped inputs past this many are only counted: a resumed run may skip a million.
const MOST_NOTICES: u64 = 10;

/// Findings past this many are listed only in JSON.
const MOST_WARNINGS: usize = 100;

/// A command's words for its inputs' outcomes.
#[derive(Clone, Copy)]
pub(super) struct Words {
    pub good: &'static str,
    pub bad: &'static str,
}

pub(super) struct Tally {
    words: Words,
    good: u64,
    bad: u64,
    skipped: BTreeMap<Skip, u64>,
    rows: Option<u64>,
    findings: Findings,
    status: Status,
}

impl Tally {
    pub(super) fn new(words: Words) -> Tally {
        let (skipped, findings, status) = Default::default();
        Tally { words, good: 0, bad: 0, skipped, rows: None, findings, status }
    }

    pub(super) fn add(&mut self, out: &mut Output, report: Report) {
        if out.json {
            out.record(&self.json(&report));
        }
        match &report.outcome {
            Outcome::Stored { rows, .. } => {
                self.good += 1;
                *self.rows.get_or_insert(0) += rows;
            }
            Outcome::Passed => self.good += 1,
            Outcome::Skipped(skip) => {
                let count = self.skipped.entry(*skip).or_default();
                *count += 1;
                if *count <= MOST_NOTICES && matches!(skip, Skip::AlreadyStored | Skip::NotXml) {
                    out.notice(format_args!("skipped {}: {}", report.document, skip.reason()));
                }
            }
            Outcome::Refused(error) => {
                self.bad += 1;
                self.status = self.status.max(Status::of(error));
                out.error(error);
            }
        }
        self.findings.merge(report.findings);
    }

    pub(super) fn left_untried(&self) -> bool {
        self.skipped.contains_key(&Skip::NotTried)
    }

    /// Sums up a run that may have failed. One that failed before its first input has nothing to sum up.
    pub(super) fn finish_after(&self, out: &mut Output, run: Result<()>) -> Result<Status> {
        let has_begun = run.is_ok() || self.good + self.bad > 0 || !self.skipped.is_empty();
        let status = if has_begun { self.finish(out) } else { self.status };
        run.map(|()| status)
    }

    /// Prints the findings of all inputs, each once, and the totals.
    pub(super) fn finish(&self, out: &mut Output) -> Status {
        self.warn(out);
        let Words { good, bad } = self.words;
        let skipped: u64 = self.skipped.values().sum();
        let mut totals = json!({ good: self.good, "skipped": skipped, bad: self.bad });
        let mut line = format!("{} {good}", HumanCount(self.good));
        if let Some(rows) = self.rows {
            totals["rows"] = rows.into();
            line += &format!(" ({})", counted(rows, "row"));
        }
        if skipped > 0 {
            line += &format!(", {} skipped ({})", HumanCount(skipped), self.reasons());
        }
        if self.bad > 0 {
            line += &format!(", {} {bad}", HumanCount(self.bad));
        }
        out.record(&json!({ "summary": totals }));
        out.say(line);
        self.status
    }

    fn reasons(&self) -> String {
        let reasons = self.skipped.iter().map(|(skip, &count)| match self.skipped.len() {
            1 => skip.reason().to_owned(),
            _ => format!("{} {}", HumanCount(count), skip.reason()),
        });
        reasons.collect::<Vec<_>>().join(", ")
    }

    fn warn(&self, out: &Output) {
        for Finding { path, problem, count, first } in self.findings.iter().take(MOST_WARNINGS) {
            let place = first.file().map(|file| match first.line() {
                Some(line) => format!("{file}:{line}: "),
                None => format!("{file}: "),
            });
            let (times, place) = (counted(*count, "time"), place.unwrap_or_default());
            out.warn(format_args!("{path}: {problem}, {times}\n  first {place}{}", first.message()));
        }
        let unshown = self.findings.iter().skip(MOST_WARNINGS).map(|finding| finding.count).sum::<u64>();
        match unshown + self.findings.unlisted() {
            0 => {}
            more => {
                out.warn(format_args!("{} at other paths; --json has each document's", counted(more, "more finding")))
            }
        }
    }

    fn json(&self, report: &Report) -> Value {
        let Words { good, bad } = self.words;
        let mut record = match &report.outcome {
            Outcome::Stored { id, rows, replaced } => {
                json!({ "status": good, "id": id, "rows": rows, "replaced": replaced })
            }
            Outcome::Passed => json!({ "status": good }),
            Outcome::Skipped(skip) => json!({ "status": "skipped", "reason": skip.reason() }),
            Outcome::Refused(error) => json!({ "status": bad, "error": error_json(error) }),
        };
        record["document"] = report.document.as_str().into();
        if !report.findings.is_empty() {
            record["findings"] = report.findings.iter().map(finding_json).collect();
        }
        record
    }
}

fn finding_json(Finding { path, problem, count, first }: &Finding) -> Value {
    json!({ "path": path, "problem": problem, "count": count, "first": error_json(first) })
}
