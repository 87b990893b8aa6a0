//! The medians of a contest.

use super::clock::Lap;
use crate::mode::{Counts, Mode};
use serde::Serialize;
use std::{collections::BTreeMap, fmt, num::NonZeroUsize, time::Duration};

/// A way to get from a block's transactions to its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Entrant {
    Sequential,
    BlockStm,
    Miner,
    LockingMiner,
    Validator,
    Bal,
    Factory,
}

impl Entrant {
    /// Those that the thesis compares.
    pub(crate) const THESIS: [Self; 5] =
        [Self::Sequential, Self::BlockStm, Self::Miner, Self::LockingMiner, Self::Validator];
    /// Those that keep the block's order.
    pub(crate) const ORDERED: [Self; 4] =
        [Self::Sequential, Self::BlockStm, Self::Miner, Self::Validator];
    /// Those that keep the block's order, and the remaining modes.
    pub(crate) const EVERY_MODE: [Self; 6] =
        [Self::Sequential, Self::BlockStm, Self::Miner, Self::Validator, Self::Bal, Self::Factory];

    /// The mode that runs a finished block in this way.
    pub(crate) fn mode(self) -> Option<Mode> {
        match self {
            Self::Sequential => Some(Mode::Sequential),
            Self::BlockStm => Some(Mode::BlockStm),
            Self::Validator => Some(Mode::Schedule),
            Self::Bal => Some(Mode::Bal),
            Self::Factory => Some(Mode::Factory),
            Self::Miner | Self::LockingMiner => None,
        }
    }
}

impl fmt::Display for Entrant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// One run.
#[derive(Debug)]
pub(super) struct Sample {
    pub(super) lap: Lap,
    pub(super) counts: Option<Counts>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Scores {
    pub(crate) modes: BTreeMap<Entrant, Score>,
    /// The speed-up of independent sequential runs, one on each thread.
    pub(crate) capacity: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Score {
    pub(crate) ms: f64,
    pub(crate) speedup: f64,
    /// Processor time over wall time, in all runs together.
    pub(crate) busy_cores: f64,
    /// Of the median run.
    #[serde(flatten)]
    counts: Option<Counts>,
}

impl Scores {
    /// No list may be empty.
    pub(super) fn new(
        mut samples: BTreeMap<Entrant, Vec<Sample>>,
        mut crowded: Vec<Duration>,
        threads: NonZeroUsize,
    ) -> Self {
        samples.values_mut().for_each(|runs| runs.sort_by_key(|run| run.lap.wall));
        crowded.sort();
        let baseline = middle(&samples[&Entrant::Sequential]).lap.wall;
        let score = |runs: &[Sample]| {
            let Sample { lap, counts } = middle(runs);
            let busy: Duration = runs.iter().map(|run| run.lap.processor_time()).sum();
            Score {
                ms: lap.wall.as_secs_f64() * 1e3,
                speedup: baseline.div_duration_f64(lap.wall),
                busy_cores: busy.div_duration_f64(runs.iter().map(|run| run.lap.wall).sum()),
                counts: *counts,
            }
        };
        Self {
            modes: samples.iter().map(|(entrant, runs)| (*entrant, score(runs))).collect(),
            capacity: threads.get() as f64 * baseline.div_duration_f64(*middle(&crowded)),
        }
    }
}

fn middle<T>(sorted: &[T]) -> &T {
    &sorted[sorted.len() / 2]
}
