//! `xmap verify`

use clap::Args;

use super::options::{InputArgs, ReadingArgs};
use super::tally::{Tally, Words};
use super::{Context, Status, watch};
use crate::error::Result;

const ABOUT: &str = "\
Each file is compared with the document stored under its name, by Canonical XML 1.0 with comments.

Example:
  xmap verify orders/";

/// Prove that files equal their stored form, or show the first difference
#[derive(Args)]
#[command(after_help = ABOUT)]
pub(super) struct Verify {
    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten)]
    reading: ReadingArgs,
}

impl Verify {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        let reading = self.reading.reading(None)?;
        let inputs = self.inputs.find(&context.database)?;
        let mut tally = Tally::new(Words { good: "identical", bad: "different" });
        let result = watch::with_progress(&mut context.out, &inputs, &reading.control, |out| {
            context.database.verify_each(&inputs, &reading, &mut |report| tally.add(out, report))
        });
        tally.finish_after(&mut context.out, result)
    }
}
