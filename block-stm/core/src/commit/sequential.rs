//! Execution with no speculation at all: every transaction is the fast one.

use crate::access::{Key, Value};
use crate::host::{Admission, Ledger};
use crate::stats::{Activity, SpanTimer, Stats};
use std::{ops::Range, time::Instant};

/// Executes and ends a whole block.
pub(crate) fn execute_block<K: Key, V: Value, L: Ledger<K, V>>(
    transactions: usize,
    epoch: Option<Instant>,
    ledger: &mut L,
) -> Result<Stats<K>, L::Error> {
    let mut stats = Stats::default();
    execute_in_order(0..transactions, SpanTimer { epoch, thread: 0 }, ledger, &mut stats)?;
    ledger.finish()?;
    Ok(stats)
}

/// Returns `Stop` if the ledger ended the block, and otherwise `Include`.
pub(crate) fn execute_in_order<K: Key, V: Value, L: Ledger<K, V>>(
    transactions: Range<usize>,
    timer: SpanTimer,
    ledger: &mut L,
    stats: &mut Stats<K>,
) -> Result<Admission, L::Error> {
    for tx in transactions {
        let start = timer.now();
        match ledger.admit(tx)? {
            Admission::Include => ledger.run(tx, None)?,
            Admission::Skip => continue,
            Admission::Stop => return Ok(Admission::Stop),
        }
        stats.executions += 1;
        stats.fast_executions += 1;
        stats.timeline.extend(timer.span(start, tx, Activity::FastExecution));
    }
    Ok(Admission::Include)
}
