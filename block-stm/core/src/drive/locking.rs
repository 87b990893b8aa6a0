//! The two ways to take the steps of a block under locks: real threads, and a seeded order.

use super::helpers::Helpers;
use crate::host::{Block, LedgerOf};
use crate::locking::{LockedBlock, LockingWorker, Sequencer, opening};
use crate::runtime::sync::{AtomicBool, Relaxed};
use crate::runtime::{pool::Pool, signal::spin_until};
use crate::{stats::Stats, tuning::PATIENCE};

/// With `skips_opening`, even the first transactions are run under locks.
pub(crate) fn threads<B: Block, L: LedgerOf<B>>(
    pool: &mut Pool,
    shared: &LockedBlock<'_, B>,
    skips_opening: bool,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    // It only ends the opening, and guards no data, so `Relaxed` is enough.
    let (has_company, helpers) = (AtomicBool::new(false), Helpers::new());
    let help = || {
        helpers.work(|| shared.halt(), || work(shared, helpers.next_thread(), &has_company));
        // If the block ends soon, this thread frees the memory for the caller.
        if spin_until(PATIENCE, || shared.is_halted()) {
            shared.memory.clear();
        }
    };
    let stats = pool.scope(&help, |invite| {
        // An error or a panic must leave no thread waiting.
        scopeguard::defer!(shared.halt());
        let mut sequencer = Sequencer::new(shared, ledger);
        let invite = || invite(shared.setup.threads - 1);
        if skips_opening {
            invite();
        } else {
            opening::run(shared, &mut sequencer, invite, || has_company.load(Relaxed))?;
        }
        commit_block(shared, sequencer)
    })?;
    Ok(helpers.add_stats_to(stats))
}

/// A thread waits for the sequencer only while it holds no lock, so the sequencer may wait for locks.
fn work<B: Block>(
    shared: &LockedBlock<'_, B>,
    thread: usize,
    has_company: &AtomicBool,
) -> Stats<B::Key> {
    let mut worker = LockingWorker::new(shared, thread, true);
    has_company.fetch_or(worker.is_open(), Relaxed);
    let queue = &shared.queue;
    while worker.is_open() && !shared.is_halted() {
        if worker.claim(usize::MAX) {
            worker.complete().into_iter().for_each(|report| shared.deliver(report));
        } else if queue.is_drained() {
            break;
        } else {
            queue.widened.wait_until(|| !queue.is_at_horizon() || shared.is_halted());
        }
    }
    worker.into_stats()
}

/// The calling thread commits what it can, and runs a transaction like any other when it cannot.
fn commit_block<B: Block, L: LedgerOf<B>>(
    shared: &LockedBlock<'_, B>,
    mut sequencer: Sequencer<'_, B, L>,
) -> Result<Stats<B::Key>, L::Error> {
    if sequencer.is_done() {
        return sequencer.finish();
    }
    let mut worker = LockingWorker::new(shared, 0, true);
    while !sequencer.is_done() {
        if shared.is_halted() {
            // Only another thread's panic halts the block here, and the pool rethrows it.
            return Ok(Stats::default());
        }
        worker.adopt(sequencer.freed.drain(..));
        // Without a speculator it takes only what the ledger can run at once.
        if worker.claim(if worker.is_open() { usize::MAX } else { sequencer.oldest + 1 }) {
            worker.complete().into_iter().for_each(|report| sequencer.receive(report));
        } else {
            shared.delivered.wait_until(|| shared.has_reports() || shared.is_halted());
        }
        sequencer.advance()?;
    }
    let mut stats = sequencer.finish()?;
    stats.absorb(worker.into_stats());
    Ok(stats)
}

/// Takes all steps on this thread. Runs hold their locks while others go on, and reports come late.
/// A run cannot pause, so one that would have to wait for a lock starts again later.
pub(crate) fn interleave<B: Block, L: LedgerOf<B>>(
    seed: u64,
    shared: &LockedBlock<'_, B>,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut sequencer = Sequencer::new(shared, ledger);
    let worker = |thread| (LockingWorker::new(shared, thread, false), None);
    let mut workers: Vec<_> = (0..shared.setup.threads).map(worker).collect();
    let commit_odds = [2, 4, 16, 64][rng.usize(..4)];
    while !sequencer.is_done() {
        let (worker, undelivered) = &mut workers[rng.usize(..shared.setup.threads)];
        if rng.u32(..commit_odds) == 0 {
            sequencer.advance()?;
            worker.adopt(sequencer.freed.drain(..));
        } else if let Some(report) = undelivered.take() {
            shared.deliver(report);
        } else if worker.claim(usize::MAX) {
            *undelivered = worker.step();
        }
    }
    let mut stats = sequencer.finish()?;
    workers.into_iter().for_each(|(worker, _)| stats.absorb(worker.into_stats()));
    Ok(stats)
}
