//! What the benchmarks measure, before it is summed up or drawn.

use super::files::File;
use crate::{measure::comparison::Scores, runner::Mode};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, fmt};

#[derive(Debug, Serialize)]
pub(super) struct SweepReport {
    pub(super) name: String,
    pub(super) axis: &'static str,
    pub(super) cases: Vec<CaseReport>,
}

#[derive(Debug, Serialize)]
pub(super) struct CaseReport {
    pub(super) label: String,
    pub(super) txs: usize,
    pub(super) gas_used: u64,
    pub(super) threads: usize,
    #[serde(flatten)]
    pub(super) scores: Scores,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) memory: Option<BTreeMap<Mode, Peak>>,
}

/// The memory that one block takes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Peak {
    /// The most that the process held, with the state and the transactions.
    pub(super) peak_mib: f64,
    /// How much of that came after those were loaded.
    pub(super) added_mib: f64,
}

/// The memory after some blocks on one executor.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    pub(super) blocks: usize,
    pub(super) resident_mib: f64,
}

/// What reading a file costs, and one that is ten times as large.
#[derive(Debug, Serialize)]
pub(super) struct FileGrowth {
    pub(super) file: File,
    pub(super) ms: Pair,
    pub(super) added_mib: Pair,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Pair {
    pub(super) small: f64,
    pub(super) large: f64,
}

impl fmt::Display for Pair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.1} to {:.1}", self.small, self.large)?;
        if self.small > 0.0 { write!(f, " ({:.1}x)", self.large / self.small) } else { Ok(()) }
    }
}
