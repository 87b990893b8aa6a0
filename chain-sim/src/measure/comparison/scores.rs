//! The medians of a comparison.

use crate::measure::harness::{Sample, median, ms};
use crate::runner::{Counts, Mode};
use serde::Serialize;
use std::{collections::BTreeMap, fmt, num::NonZeroUsize, time::Duration};

/// A way to get from a block's transactions to its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Method {
    Sequential,
    BlockStm,
    Miner,
    LockingMiner,
    Validator,
    Bal,
    Factory,
}

impl Method {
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

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Debug, Serialize)]
pub(crate) struct Scores {
    pub(crate) modes: BTreeMap<Method, Score>,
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
        mut samples: BTreeMap<Method, Vec<Sample>>,
        mut together_times: Vec<Duration>,
        threads: NonZeroUsize,
    ) -> Self {
        let stock = samples.entry(Method::Sequential).or_default();
        let baseline = median(stock, |run| run.time).time;
        let score = |(method, mut runs): (Method, Vec<Sample>)| {
            let busy: Duration = runs.iter().map(|run| run.lap.processor_time()).sum();
            let busy_cores = busy.div_duration_f64(runs.iter().map(|run| run.time).sum());
            let &Sample { time, counts, .. } = median(&mut runs, |run| run.time);
            let speedup = baseline.div_duration_f64(time);
            (method, Score { ms: ms(time), speedup, busy_cores, counts })
        };
        let together = *median(&mut together_times, |&time| time);
        Self {
            modes: samples.into_iter().map(score).collect(),
            capacity: threads.get() as f64 * baseline.div_duration_f64(together),
        }
    }
}
