//! When the engine starts and stops for a node's EVM, and what it has done so far.

use super::serving::{EvmRules, Serving};
use super::{BlockHint, Fallback, Report};
use crate::tuning::Options;
use block_stm::Engine;
use std::mem;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A factory's one engine, which its EVMs take in turn.
#[derive(Clone, Debug)]
pub(super) struct SharedEngine {
    engine: Arc<Mutex<Option<Engine>>>,
    pub(super) options: Options,
}

impl SharedEngine {
    pub(super) fn new(engine: Engine) -> Self {
        Self { engine: Arc::new(Mutex::new(Some(engine))), options: Options::default() }
    }

    /// Nothing that can panic is done under the lock.
    fn lock(&self) -> MutexGuard<'_, Option<Engine>> {
        self.engine.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

enum Phase {
    /// No transaction has been asked for. A node may only make a block's opening calls.
    Hinted(BlockHint),
    Serving(Box<Serving>),
    Stopped(Fallback),
}

pub(super) struct Service {
    engine: SharedEngine,
    phase: Phase,
    report: Report,
}

impl Service {
    pub(super) fn new(engine: SharedEngine) -> Self {
        Self { engine, phase: Phase::Stopped(Fallback::NoHint), report: Report::default() }
    }

    /// Ends the last block, and expects the one of `hint`.
    pub(super) fn expect(&mut self, hint: Option<BlockHint>) {
        self.take_report();
        self.phase = hint.map_or(Phase::Stopped(Fallback::NoHint), Phase::Hinted);
    }

    /// Starts the engine if this is a hinted block's first transaction, and gives its stream.
    pub(super) fn serving(
        &mut self,
        rules: impl FnOnce() -> Result<EvmRules, Fallback>,
    ) -> Result<&mut Serving, Fallback> {
        if let Phase::Hinted(hint) = &self.phase {
            let rules = rules()?;
            let engine = self.engine.lock().take().ok_or(Fallback::Busy)?;
            let serving = Serving::start(engine, hint.clone(), rules, self.engine.options);
            self.phase = Phase::Serving(Box::new(serving));
        }
        match &mut self.phase {
            Phase::Serving(serving) => Ok(serving),
            Phase::Stopped(reason) => Err(*reason),
            Phase::Hinted(_) => unreachable!("a hinted block has just been started"),
        }
    }

    /// Counts a transaction that was served, or left to the node's EVM for a reason.
    pub(super) fn count(&mut self, fallback: Option<Fallback>) {
        self.report.transactions += 1;
        match fallback {
            None => self.report.served += 1,
            Some(reason) => {
                self.report.fallback.get_or_insert(reason);
                self.stop(reason);
            }
        }
    }

    pub(super) fn is_serving(&self) -> bool {
        matches!(self.phase, Phase::Serving(_))
    }

    /// Waits until the other threads have left the block, and gives the engine back.
    pub(super) fn stop(&mut self, reason: Fallback) {
        if let Phase::Serving(serving) = mem::replace(&mut self.phase, Phase::Stopped(reason)) {
            let (engine, stats) = serving.finish();
            *self.engine.lock() = Some(engine);
            self.report.stats = stats;
        }
    }

    pub(super) fn take_report(&mut self) -> Report {
        self.stop(Fallback::NoHint);
        let report = mem::take(&mut self.report);
        let Report { transactions, served, fallback, ref stats } = report;
        if transactions > 0 && fallback != Some(Fallback::NoHint) {
            let (ahead, executions) = (stats.speculative_commits, stats.executions);
            let fallback = fallback.map(tracing::field::display);
            tracing::debug!(transactions, served, ahead, executions, fallback, "served a block");
        }
        report
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.take_report();
    }
}
