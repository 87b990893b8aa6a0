//! Results on standard output; messages and progress on standard error.

pub(crate) mod table;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
use std::{
    fmt::Display,
    io::{self, BufWriter, Write},
};

#[derive(Debug, thiserror::Error)]
#[error("cannot write to standard output: {0}")]
pub(crate) struct StdoutError(#[source] io::Error);

/// Prints a command's result, as JSON or as text.
pub(crate) fn print(result: &(impl Serialize + Display), json: bool) -> Result<(), StdoutError> {
    let write = || -> io::Result<()> {
        let mut out = BufWriter::new(io::stdout().lock());
        if json {
            serde_json::to_writer(&mut out, result)?;
            writeln!(out)?;
        } else {
            write!(out, "{result}")?;
        }
        out.flush()
    };
    match write() {
        // The reader has seen all it wants, and the exit status should still give the verdict.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other.map_err(StdoutError),
    }
}

pub(crate) fn error(message: impl Display) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(io::stderr(), "error: {message}");
}

pub(crate) fn warning(message: impl Display) {
    let _ = writeln!(io::stderr(), "warning: {message}");
}

/// A bar that shows only on a terminal, and is wiped when dropped. It has no thread of its own,
/// which would disturb the timings.
pub(crate) fn progress(steps: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:32} {pos}/{len} {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(steps as u64).with_style(style).with_finish(ProgressFinish::AndClear)
}
