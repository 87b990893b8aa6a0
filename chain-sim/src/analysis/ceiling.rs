//! The speed-up that measured times allow any number of cores.
//!
//! No run of a block is shorter than its slowest chain of dependent transactions, or than its steps
//! outside the transactions. Both are timed on one thread of this engine, so the ceiling includes
//! the engine's gain on one core, as the predictions do. It is at least 1, which the stock executor
//! gives.

use super::dag::Dag;
use crate::replay::Passed;
use block_stm_evm::{Error, Executor, RecoveredBlock, stock};
use revm::database::WrapDatabaseRef;
use std::time::{Duration, Instant};

/// From the fastest of `runs` timings of each part. The stock executor is timed in turn with them,
/// since the machine's speed drifts. `alone` has one thread, and records a timeline.
pub(super) fn measure(
    alone: &mut Executor,
    Passed { chain, world, block, .. }: Passed<'_>,
    dag: &Dag,
    runs: u32,
) -> Result<f64, Error> {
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
    let timed = Dag::new(nanoseconds, dag.links().iter().copied());
    let least = outside.max(Duration::from_nanos(timed.longest(|_| true).gas));
    // A coarse clock can give an empty block no time at all.
    Ok(if least.is_zero() { 1.0 } else { sequential.div_duration_f64(least).max(1.0) })
}
