//! A tuner for tests, which answers every question at random.

use super::{CommitTuner, Decision, MemoryLayout, Steering, Tuner};
use fastrand::Rng;
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

pub(super) struct RandomTuner {
    seed: u64,
    transactions: usize,
    /// Counts the answers. It guards no data, so `Relaxed` is enough.
    draws: AtomicU64,
}

impl RandomTuner {
    pub(super) fn new(seed: u64, transactions: usize) -> Self {
        Self { seed, transactions, draws: AtomicU64::new(0) }
    }

    fn rng(&self) -> Rng {
        Rng::with_seed(Rng::with_seed(self.seed).u64(..) ^ self.draws.fetch_add(1, Relaxed))
    }

    /// Answers yes with odds that the seed fixes for each `question`, so that some blocks get one
    /// answer throughout, and others a mixture.
    fn says_yes(&self, question: u64) -> bool {
        let eighths = [0, 1, 4, 7, 8][Rng::with_seed(self.seed ^ question << 32).usize(..5)];
        self.rng().u8(..8) < eighths
    }

    /// At least one, mostly small, and sometimes more than the block has transactions.
    fn count(&self) -> usize {
        let mut rng = self.rng();
        let most = [2, 4, 16, 2 * self.transactions + 1][rng.usize(..4)];
        rng.usize(1..=most)
    }
}

impl Tuner for RandomTuner {
    fn next_shared(&self, tx: usize) -> usize {
        if self.rng().u8(..8) == 0 { tx.saturating_add(self.count()) } else { tx }
    }

    fn early_starters(&self) -> Vec<usize> {
        let mut rng = self.rng();
        let mut some: Vec<usize> = (0..self.transactions).filter(|_| self.says_yes(1)).collect();
        rng.shuffle(&mut some);
        some
    }

    fn committer_lead(&self, _commit_idx: usize) -> usize {
        if self.says_yes(2) { self.count() } else { 0 }
    }

    fn execution_batch(&self, _first: usize) -> usize {
        self.count()
    }

    fn validates_early(&self) -> bool {
        !self.says_yes(13) || self.says_yes(14)
    }

    fn validation_batch(&self) -> usize {
        self.count()
    }

    fn validation_reach(&self, _validations: usize, _started: usize) -> usize {
        if self.says_yes(15) { self.count() - 1 } else { usize::MAX }
    }

    fn adapts_estimates(&self) -> bool {
        self.says_yes(16)
    }

    fn is_replay_batch_full(&self, _batch: &[usize], _ready: usize) -> bool {
        self.says_yes(3)
    }

    fn prepares_for_stretch(&self, _ahead: usize) -> bool {
        self.rng().u8(..8) != 0
    }

    fn taken_per_job(&self) -> usize {
        self.count()
    }

    fn expects_checks(&self, _tx: usize) -> bool {
        self.says_yes(4)
    }

    fn committer_speculates(&self) -> bool {
        self.says_yes(5)
    }

    fn grace_period(&self) -> Duration {
        Duration::from_micros(self.count() as u64 - 1)
    }

    fn memory_layout(&self) -> MemoryLayout {
        MemoryLayout {
            shards: self.count(),
            keys_per_shard: self.rng().usize(1..=8),
            filter_buckets: self.count(),
            compaction_interval: self.count(),
            contention_distance: self.count(),
        }
    }

    fn for_committer(&self) -> Box<dyn CommitTuner + '_> {
        Box::new(self)
    }
}

impl CommitTuner for &RandomTuner {
    fn on_decision(&mut self, _decision: Decision, next: usize) -> Steering {
        let start = (next + self.count()).saturating_sub(self.count());
        Steering {
            waves: self.says_yes(6).then(|| self.says_yes(7)),
            window: self.says_yes(8).then(|| start..next + self.count() - 1),
        }
    }

    fn on_execution_start(&mut self, _tx: usize) {}

    fn on_execution_end(&mut self, _tx: usize) -> bool {
        self.rng().u8(..16) == 0
    }

    fn steals(&mut self) -> bool {
        self.says_yes(9)
    }

    fn stretch_lengths(&mut self) -> RangeInclusive<usize> {
        self.rng().usize(..4)..=self.count()
    }

    fn publishes(&mut self, _tx: usize) -> bool {
        self.says_yes(10)
    }

    fn execution_starts_wave(&mut self, _tx: usize) -> bool {
        self.says_yes(11)
    }

    fn speculation_lag(&mut self) -> usize {
        self.count() - 1
    }

    fn keeps_chain(&mut self, _tx: usize) -> bool {
        self.says_yes(12)
    }

    /// In about one block of four.
    fn stops_speculation(&mut self, _next: usize) -> bool {
        self.rng().usize(..=2 * self.transactions) == 0
    }
}
