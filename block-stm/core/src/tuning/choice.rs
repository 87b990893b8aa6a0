//! Which tuner an engine uses, and the two questions that come before a block has one.

use super::measured::MeasuredTuner;
use super::random::RandomTuner;
use super::{BlockProfile, Tuner, sharing, stretch_length};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tuning {
    Measured,
    /// The same, but even the smallest block and the cheapest transaction are shared.
    Forced,
    Random {
        seed: u64,
    },
}

impl Tuning {
    /// How many of the `available` threads run a block whose transactions have `costs`.
    pub(crate) fn threads(
        self,
        available: usize,
        costs: impl ExactSizeIterator<Item = u64>,
    ) -> usize {
        let most = available.min(costs.len());
        match self {
            Self::Measured if sharing::is_worth_scheduling(costs) => most,
            Self::Measured => 1,
            Self::Forced | Self::Random { .. } => available,
        }
    }

    /// How many shards the ledger should have. At least one.
    pub(crate) fn shards(self, threads: usize, transactions: usize) -> usize {
        match self {
            Self::Measured => stretch_length::shards(threads, transactions),
            Self::Forced => threads,
            Self::Random { seed } => fastrand::Rng::with_seed(seed).usize(1..=2 * threads),
        }
    }

    pub(crate) fn tuner(self, block: &BlockProfile<'_>) -> Box<dyn Tuner> {
        match self {
            Self::Measured => Box::new(MeasuredTuner::new(block, false)),
            Self::Forced => Box::new(MeasuredTuner::new(block, true)),
            Self::Random { seed } => Box::new(RandomTuner::new(seed, block.transactions)),
        }
    }
}
