//! Resident memory, measured in child processes, so that the timed runs carry no counter and one
//! executor's freed memory cannot serve the other.

mod probe;
mod resident;

pub(crate) use probe::Probe;

use super::{
    files::File,
    recipe::Recipe,
    results::{Checkpoint, FileGrowth, Pair, Peak},
};
use crate::{error::Error, runner::Mode, terminal};
use probe::Reading;
use std::{
    collections::BTreeMap,
    env, io,
    num::NonZeroUsize,
    process::{Command, Stdio},
};

/// Whether this system tells what is needed. If not, it warns.
pub(super) fn is_measurable() -> bool {
    let tried = resident::reset_peak().and_then(|()| resident::peak_mib());
    let warn = |error: &_| {
        terminal::warning(format_args!(
            "memory is not measured, which needs Linux's /proc: {error}"
        ))
    };
    tried.inspect_err(warn).is_ok()
}

pub(super) fn peaks(
    recipe: Recipe,
    modes: &[Mode],
    threads: NonZeroUsize,
) -> Result<BTreeMap<Mode, Peak>, Error> {
    let peak = |mode| match in_child(&Probe::Peak(recipe, mode), threads)? {
        Reading::Peak(peak) => Ok((mode, peak)),
        other => Err(unexpected(&other)),
    };
    modes.iter().copied().map(peak).collect::<Result<_, _>>().map_err(Error::Memory)
}

/// The files of a block of `txs` transactions, beside those of a block of ten times as many.
pub(super) fn files(txs: usize, threads: NonZeroUsize) -> Result<Vec<FileGrowth>, Error> {
    let read = |file, txs| match in_child(&Probe::File(file, txs), threads)? {
        Reading::File { ms, added_mib } => Ok((ms, added_mib)),
        other => Err(unexpected(&other)),
    };
    let growth = |file| {
        let (small, large) = (read(file, txs)?, read(file, txs * 10)?);
        let ms = Pair { small: small.0, large: large.0 };
        Ok(FileGrowth { file, ms, added_mib: Pair { small: small.1, large: large.1 } })
    };
    File::ALL.into_iter().map(growth).collect::<Result<_, _>>().map_err(Error::Memory)
}

/// The memory after each tenth of `blocks` small blocks.
pub(super) fn endurance(blocks: usize, threads: NonZeroUsize) -> Result<Vec<Checkpoint>, Error> {
    match in_child(&Probe::Endurance(blocks), threads).map_err(Error::Memory)? {
        Reading::Endurance(checkpoints) => Ok(checkpoints),
        other => Err(Error::Memory(unexpected(&other))),
    }
}

fn in_child(probe: &Probe, threads: NonZeroUsize) -> io::Result<Reading> {
    let output = Command::new(env::current_exe()?)
        .args([
            "bench",
            "--threads",
            &threads.to_string(),
            "--probe",
            &serde_json::to_string(probe)?,
        ])
        // Resident memory follows the heap only if freed pages go back at once, and none is huge.
        .envs([("MIMALLOC_PURGE_DELAY", "0"), ("MIMALLOC_ALLOW_THP", "0")])
        .stderr(Stdio::inherit())
        .output()?;
    if !output.status.success() {
        return Err(io::Error::other(format!("the child process ended with {}", output.status)));
    }
    Ok(serde_json::from_slice(&output.stdout)?)
}

fn unexpected(reading: &Reading) -> io::Error {
    io::Error::other(format!("the child process answered another question: {reading}"))
}
