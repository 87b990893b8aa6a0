//! Why a workload was not generated.

use crate::Workload;
use std::str::FromStr;

/// Why a workload was not generated.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No workload has this name.
    #[error("unknown workload `{0}`; choose from {names}", names = names())]
    UnknownWorkload(String),
    /// A parameter is too small or too large.
    #[error("the {parameter} must be from {min} to {max}, not {value}")]
    OutOfRange {
        /// The parameter, in words.
        parameter: &'static str,
        /// What was asked for.
        value: usize,
        /// The least allowed.
        min: usize,
        /// The most allowed.
        max: usize,
    },
    /// A parameter was given to a workload that has no use for it.
    #[error("the {workload} workload takes no {parameter}")]
    NotApplicable {
        /// The workload.
        workload: Workload,
        /// The parameter, in words.
        parameter: &'static str,
    },
    /// The parameters are valid, but starting threads, preparing a contract or signing failed.
    #[error("cannot set up the workload: {0}")]
    Setup(String),
}

impl Error {
    pub(crate) fn setup(cause: impl ToString) -> Self {
        Self::Setup(cause.to_string())
    }
}

fn names() -> String {
    Workload::ALL.iter().map(|workload| workload.name()).collect::<Vec<_>>().join(", ")
}

impl FromStr for Workload {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|workload| workload.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| Error::UnknownWorkload(name.to_owned()))
    }
}
