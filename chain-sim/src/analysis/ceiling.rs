//! The least time in which any number of cores could run a block.
//!
//! No run of a block is shorter than its slowest chain of dependent transactions, or than its steps
//! outside the transactions. Both are timed on one thread of this engine, so the ceiling includes
//! the engine's gain on one core, as the predictions do. A check of a proof is no part of a chain,
//! since the engine defers it, but it follows its own transaction, in parts if it can be split.

use super::proofs::{TimedCheck, time_checks};
use crate::chain::dag::Dag;
use crate::measure::replay::{Failure, Passed};
use block_stm_evm::{Executor, RecoveredBlock, block_stm::Engine};
use revm::database::WrapDatabaseRef;
use std::time::{Duration, Instant};
use std::{io, num::NonZeroUsize};

pub(super) struct Ceiling {
    /// It has one thread, and times each transaction.
    executor: Executor,
}

impl Ceiling {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self { executor: Engine::new(NonZeroUsize::MIN)?.recording_timeline().into() })
    }

    /// From one timing of each part. The last of them is a run of the stock executor.
    pub(super) fn least_time(
        &mut self,
        passed: Passed<'_>,
        dag: &Dag,
    ) -> Result<Duration, Failure> {
        let Passed { chain, world, block, .. } = passed;
        let open = || Ok(WrapDatabaseRef(world));
        let failed = |error| Failure::Execution(Box::new(error));
        let executed = self.executor.execute(chain, &mut world.state(), open, block);
        let mut nanoseconds = vec![0; block.body.transactions.len()];
        for span in executed.map_err(failed)?.stats.timeline {
            nanoseconds[span.tx] = (span.end - span.start).as_nanos() as u64;
        }
        let mut empty = RecoveredBlock::new(block.header.clone(), Default::default());
        empty.body.ommers.clone_from(&block.body.ommers);
        empty.body.withdrawals.clone_from(&block.body.withdrawals);
        // Without the transactions, a system call may fail that needs a contract which they make.
        let (mut state, start) = (world.state(), Instant::now());
        let is_run = self.executor.execute(chain, &mut state, open, &empty).is_ok();
        let outside = if is_run { start.elapsed() } else { Duration::ZERO };
        let mut slowest_check_end = 0;
        for (tx, checks) in time_checks(passed).map_err(failed)? {
            let Some(own) = nanoseconds.get_mut(tx) else { continue };
            *own = own.saturating_sub(checks.iter().map(|check| check.nanoseconds).sum());
            let slowest = checks.iter().map(TimedCheck::least_nanoseconds).max().unwrap_or(0);
            slowest_check_end = slowest_check_end.max(*own + slowest);
        }
        let timed = Dag::new(nanoseconds, dag.links().iter().copied());
        Ok(outside.max(Duration::from_nanos(timed.longest(|_| true).gas.max(slowest_check_end))))
    }
}
