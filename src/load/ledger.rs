//! Gives each input its one outcome, in order, and holds it back until it is certain.

use super::{Control, Input, Outcome, Report, Skip};
use crate::validate::Findings;

pub(super) struct Ledger<'a> {
    /// Those that have no outcome yet.
    ahead: &'a [Input<'a>],
    bytes_ahead: u64,
    /// The outcomes since the last commit.
    pending: Vec<Report>,
    has_refusal: bool,
    control: &'a Control,
    report: &'a mut dyn FnMut(Report),
}

impl<'a> Ledger<'a> {
    pub(super) fn new(inputs: &'a [Input<'a>], control: &'a Control, report: &'a mut dyn FnMut(Report)) -> Self {
        let bytes_ahead = inputs.iter().filter_map(|input| input.size).fold(0, u64::saturating_add);
        Ledger { ahead: inputs, bytes_ahead, pending: Vec::new(), has_refusal: false, control, report }
    }

    /// The name of the input whose turn it is.
    pub(super) fn next_name(&self) -> &'a str {
        &self.ahead[0].name
    }

    pub(super) fn bytes_ahead(&self) -> u64 {
        self.bytes_ahead
    }

    pub(super) fn has_refusal(&self) -> bool {
        self.has_refusal
    }

    /// Settles the input whose turn it is.
    pub(super) fn record(&mut self, outcome: Outcome, findings: Findings) {
        self.has_refusal |= matches!(outcome, Outcome::Refused(_));
        self.pending.push(Report { findings, ..Report::new(self.next_name(), outcome) });
        self.bytes_ahead = self.bytes_ahead.saturating_sub(self.ahead[0].size.unwrap_or(0));
        self.ahead = &self.ahead[1..];
        self.control.count_input();
    }

    pub(super) fn committed(&mut self) {
        self.pending.drain(..).for_each(&mut *self.report);
    }

    /// Ends the run: what is not committed has been undone, and the rest will not be read.
    pub(super) fn close(self) {
        for report in self.pending {
            (self.report)(match report.outcome {
                Outcome::Stored { .. } => Report::new(&report.document, Outcome::Skipped(Skip::RolledBack)),
                _ => report,
            });
        }
        for input in self.ahead {
            let skip = if input.is_document() { Skip::NotTried } else { Skip::NotXml };
            (self.report)(Report::new(&input.name, Outcome::Skipped(skip)));
        }
    }
}
