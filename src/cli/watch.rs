//! Watches a run for the person at the terminal: a progress bar, and Ctrl-C.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{process, thread};

use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use super::Status;
use super::output::Output;
use crate::load::{Control, Input};

const TICK: Duration = Duration::from_millis(200);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Makes the first Ctrl-C end the run in good order, and the second end the process.
pub(super) fn stop_on_interrupt(control: &Control) {
    let control = control.clone();
    let handler = move || {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            process::exit(Status::Interrupted as i32);
        }
        control.stop();
        writeln!(io::stderr(), "\nstopping; press Ctrl-C again to stop at once").ok();
    };
    // Without a handler Ctrl-C ends the process, which the database survives too.
    ctrlc::set_handler(handler).ok();
}

pub(super) fn was_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// Runs `work`, with a progress bar if standard error is a terminal and the work takes a while.
pub(super) fn with_progress<T>(
    out: &mut Output,
    inputs: &[Input],
    control: &Control,
    work: impl FnOnce(&mut Output) -> T,
) -> T {
    if !io::stderr().is_terminal() || (out.json && io::stdout().is_terminal()) {
        return work(out);
    }
    let bar = bar_for(inputs);
    out.progress = Some(bar.clone());
    let total = HumanCount(inputs.len() as u64);
    let result = thread::scope(|scope| {
        let (_until_done, done) = mpsc::channel::<()>();
        let bar = &bar;
        scope.spawn(move || {
            while done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                bar.set_message(format!("{}/{total} documents", HumanCount(control.inputs_done())));
                bar.set_position(control.bytes_read());
            }
        });
        work(out)
    });
    bar.finish_and_clear();
    out.progress = None;
    result
}

fn bar_for(inputs: &[Input]) -> ProgressBar {
    let (bar, template) = match inputs.iter().map(|input| input.size).sum() {
        Some(total) => (
            ProgressBar::new(total),
            "{wide_bar} {decimal_bytes}/{decimal_total_bytes}, {msg}, {decimal_bytes_per_sec}, {eta} left",
        ),
        None => (ProgressBar::no_length(), "{spinner} {decimal_bytes}, {msg}, {decimal_bytes_per_sec}"),
    };
    bar.with_style(ProgressStyle::with_template(template).expect("the template is valid"))
}
