//! The settings of a replay, and why a block may not pass it.

use super::simulation::ExtraRunner;
use crate::{
    chain::blockchain::Invalid,
    runner::{Mode, Runner},
};
use block_stm_evm::Error;
use indicatif::ProgressBar;
use std::time::Duration;

/// The settings of a replay.
#[derive(Debug)]
pub(crate) struct Replayer {
    pub(crate) runner: Runner,
    /// The other runners, which `--simulate` asks for.
    pub(crate) teams: Vec<ExtraRunner>,
    /// Sorted, without repeats, and not empty. The others are compared with the first.
    pub(crate) modes: Vec<Mode>,
    /// Whether mode `schedule` takes a chain's own schedules, where it has them.
    pub(crate) reads_schedules: bool,
    /// At least 1.
    pub(crate) runs: u32,
    /// Whether every run has a state hook, whose calls are compared too.
    pub(crate) has_hook: bool,
    pub(crate) latency: Duration,
    pub(crate) progress: ProgressBar,
}

/// Why a block did not pass.
#[derive(Debug)]
pub(crate) enum Failure {
    /// It is invalid, or the modes disagree on it.
    Mismatch(String),
    /// It needs rules that are not supported, or state that the input lacks.
    Undecided(String),
    /// It could not be executed, so there is no verdict.
    Execution(Box<Error>),
}

impl<T: Into<Invalid>> From<T> for Failure {
    fn from(invalid: T) -> Self {
        Self::Mismatch(invalid.into().to_string())
    }
}

pub(super) fn failure(mode: Mode, error: Error) -> Failure {
    match error {
        Error::InvalidBlock(rule) => Failure::Mismatch(format!("{rule} (mode {mode})")),
        Error::BadSchedule(_) => Failure::Mismatch(error.to_string()),
        other => Failure::Execution(Box::new(other)),
    }
}
