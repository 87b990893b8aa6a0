//! The speed-up that measured times allow any number of cores.
//!
//! No run of a block is shorter than its slowest chain of dependent transactions, or than its steps
//! outside the transactions. Both are timed on one thread of this engine, so the ceiling includes
//! the engine's gain on one core, as the predictions do. It is at least 1, which the stock executor
//! gives. A check of a proof is no part of a chain, since the engine defers it, but it follows its
//! own transaction.

use super::proofs::time_checks;
use crate::chain::dag::Dag;
use crate::measure::{harness::paired_speedup, replay::Passed};
use block_stm_evm::{Error, Executor, RecoveredBlock, stock};
use revm::database::WrapDatabaseRef;
use std::time::{Duration, Instant};

/// From `runs` rounds, each of which also times the stock executor. `alone` has one thread, and
/// records a timeline.
pub(super) fn measure(
    alone: &mut Executor,
    passed: Passed<'_>,
    dag: &Dag,
    runs: u32,
) -> Result<f64, Error> {
    let round = |_| {
        let (mut state, start) = (passed.world.state(), Instant::now());
        let _result = stock::execute(passed.chain, &mut state, passed.block)?;
        let sequential = start.elapsed();
        // The first timing finds the processor's caches cold, and a simulated run does not.
        let least = least_time(alone, passed, dag)?.min(least_time(alone, passed, dag)?);
        Ok((sequential, least))
    };
    let rounds: Result<Vec<_>, Error> = (0..runs).map(round).collect();
    Ok(paired_speedup(rounds?).max(1.0))
}

/// The least time in which any number of cores could run the block, from one timing of each part.
fn least_time(alone: &mut Executor, passed: Passed<'_>, dag: &Dag) -> Result<Duration, Error> {
    let Passed { chain, world, block, .. } = passed;
    let open = || Ok(WrapDatabaseRef(world));
    let mut nanoseconds = vec![0; block.body.transactions.len()];
    for span in alone.execute(chain, &mut world.state(), open, block)?.stats.timeline {
        nanoseconds[span.tx] = (span.end - span.start).as_nanos() as u64;
    }
    let mut empty = RecoveredBlock::new(block.header.clone(), block.body.clone());
    empty.body.transactions.clear();
    // Without the transactions, a system call may fail that needs a contract which they make.
    let (mut state, start) = (world.state(), Instant::now());
    let is_run = alone.execute(chain, &mut state, open, &empty).is_ok();
    let outside = if is_run { start.elapsed() } else { Duration::ZERO };
    let mut slowest_check_end = 0;
    for (tx, checks) in time_checks(passed)? {
        let Some(own) = nanoseconds.get_mut(tx) else { continue };
        *own = own.saturating_sub(checks.iter().sum());
        slowest_check_end = slowest_check_end.max(*own + checks.iter().max().unwrap_or(&0));
    }
    let timed = Dag::new(nanoseconds, dag.links().iter().copied());
    Ok(outside.max(Duration::from_nanos(timed.longest(|_| true).gas.max(slowest_check_end))))
}
