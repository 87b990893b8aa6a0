//! The speed-up that measured times allow any number of cores.
//!
//! No run of a block is shorter than its slowest chain of dependent transactions, or than its steps
//! outside the transactions. Both are timed on one thread of this engine, so the ceiling includes
//! the engine's gain on one core, as the predictions do. It is at least 1, which the stock executor
//! gives. A check of a proof is no part of a chain, since the engine defers it, but it follows its
//! own transaction.

use super::proofs::time_checks;
use crate::chain::dag::Dag;
use crate::measure::replay::Passed;
use block_stm_evm::{Error, Executor, RecoveredBlock, stock};
use revm::database::WrapDatabaseRef;
use std::time::{Duration, Instant};

/// From the fastest of `runs` timings of each part. The stock executor is timed in turn with them,
/// since the machine's speed drifts. `alone` has one thread, and records a timeline.
pub(super) fn measure(
    alone: &mut Executor,
    passed: Passed<'_>,
    dag: &Dag,
    runs: u32,
) -> Result<f64, Error> {
    let Passed { chain, world, block, .. } = passed;
    let open = || Ok(WrapDatabaseRef(world));
    let mut empty = RecoveredBlock::new(block.header.clone(), block.body.clone());
    empty.body.transactions.clear();
    let (mut sequential, mut outside) = (Duration::MAX, Duration::MAX);
    let mut nanoseconds = vec![u64::MAX; block.body.transactions.len()];
    for _ in 0..runs {
        let (mut state, start) = (world.state(), Instant::now());
        let _result = stock::execute(chain, &mut state, block)?;
        sequential = sequential.min(start.elapsed());
        for span in alone.execute(chain, &mut world.state(), open, block)?.stats.timeline {
            let took = (span.end - span.start).as_nanos() as u64;
            nanoseconds[span.tx] = nanoseconds[span.tx].min(took);
        }
        // Without the transactions, a system call may fail that needs a contract which they make.
        let (mut state, start) = (world.state(), Instant::now());
        let is_run = alone.execute(chain, &mut state, open, &empty).is_ok();
        outside = outside.min(if is_run { start.elapsed() } else { Duration::ZERO });
    }
    let mut checks = time_checks(passed)?;
    for _ in 1..if checks.is_empty() { 1 } else { runs } {
        let again = time_checks(passed)?.into_values().flatten();
        checks
            .values_mut()
            .flatten()
            .zip(again)
            .for_each(|(least, took)| *least = took.min(*least));
    }
    let mut slowest_check_end = 0;
    for (tx, checks) in checks {
        let Some(own) = nanoseconds.get_mut(tx) else { continue };
        *own = own.saturating_sub(checks.iter().sum());
        slowest_check_end = slowest_check_end.max(*own + checks.iter().max().unwrap_or(&0));
    }
    let timed = Dag::new(nanoseconds, dag.links().iter().copied());
    let least =
        outside.max(Duration::from_nanos(timed.longest(|_| true).gas.max(slowest_check_end)));
    // A coarse clock can give an empty block no time at all.
    Ok(if least.is_zero() { 1.0 } else { sequential.div_duration_f64(least).max(1.0) })
}
