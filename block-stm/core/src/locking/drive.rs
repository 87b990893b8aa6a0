//! The two ways to take the runners' and the sequencer's steps: real threads, and a seeded order.

use super::{Shared, opening, runner::Runner, sequencer::Sequencer};
use crate::commit::LedgerOf;
use crate::runtime::signal::spin_until;
use crate::runtime::sync::{AtomicBool, AtomicUsize, Mutex, Relaxed};
use crate::{Stats, host::Block, runtime::pool::Pool};
use std::{mem, time::Duration};

/// How long a thread without work stays for the end of the block, to free the memory.
const LINGER: Duration = Duration::from_micros(50);

/// Halts the block when dropped, so that an error or a panic leaves no thread waiting.
struct HaltOnDrop<'a, B: Block>(&'a Shared<'a, B>);

impl<B: Block> Drop for HaltOnDrop<'_, B> {
    fn drop(&mut self) {
        self.0.halt();
    }
}

pub(crate) fn threads<B: Block, L: LedgerOf<B>>(
    pool: &mut Pool,
    shared: &Shared<'_, B>,
    shares_all: bool,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    // It only steers work, so `Relaxed` is enough.
    let has_company = AtomicBool::new(false);
    let (next_thread, others) = (AtomicUsize::new(1), Mutex::new(Stats::default()));
    let help = || {
        let halt_on_panic = HaltOnDrop(shared);
        let runner = Runner::new(shared, next_thread.fetch_add(1, Relaxed), true);
        has_company.fetch_or(runner.has_machine(), Relaxed);
        let stats = work(shared, runner);
        mem::forget(halt_on_panic);
        others.lock().absorb(stats);
        if spin_until(LINGER, || shared.is_halted()) {
            shared.memory.clear();
        }
    };
    let mut stats = pool.scope(&help, |invite| {
        let _halt = HaltOnDrop(shared);
        let (mut sequencer, invite) =
            (Sequencer::new(shared, ledger), || invite(shared.threads - 1));
        if shares_all {
            invite();
        } else {
            opening::run(shared, &mut sequencer, invite, || has_company.load(Relaxed))?;
        }
        lead(shared, sequencer)
    })?;
    stats.absorb(mem::take(&mut others.lock()));
    Ok(stats)
}

/// A thread waits for the sequencer only while it holds no lock, so the sequencer may wait for locks.
fn work<B: Block>(shared: &Shared<'_, B>, mut runner: Runner<'_, B>) -> Stats<B::Key> {
    let queue = &shared.queue;
    while runner.has_machine() && !shared.is_halted() {
        if runner.claim(usize::MAX) {
            runner.complete().into_iter().for_each(|report| shared.deliver(report));
        } else if queue.is_drained() {
            break;
        } else {
            queue.widened.wait_until(|| !queue.is_at_horizon() || shared.is_halted());
        }
    }
    runner.into_stats()
}

/// The calling thread commits what it can, and runs a transaction like any other when it cannot.
fn lead<B: Block, L: LedgerOf<B>>(
    shared: &Shared<'_, B>,
    mut sequencer: Sequencer<'_, B, L>,
) -> Result<Stats<B::Key>, L::Error> {
    if sequencer.is_done() {
        return sequencer.finish();
    }
    let mut runner = Runner::new(shared, 0, true);
    while !sequencer.is_done() {
        if shared.is_halted() {
            // Only another thread's panic halts the block here, and the pool rethrows it.
            return Ok(Stats::default());
        }
        runner.adopt(sequencer.freed.drain(..));
        // Without a machine it takes only what the ledger can run at once.
        if runner.claim(if runner.has_machine() { usize::MAX } else { sequencer.oldest + 1 }) {
            runner.complete().into_iter().for_each(|report| sequencer.receive(report));
        } else {
            shared.delivered.wait_until(|| shared.has_reports() || shared.is_halted());
        }
        sequencer.advance()?;
    }
    let mut stats = sequencer.finish()?;
    stats.absorb(runner.into_stats());
    Ok(stats)
}

/// Takes all steps on this thread. Runs hold their locks while others go on, and reports come late.
/// A run cannot pause, so one that would have to wait for a lock starts again later.
pub(crate) fn interleave<B: Block, L: LedgerOf<B>>(
    seed: u64,
    shared: &Shared<'_, B>,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut sequencer = Sequencer::new(shared, ledger);
    let runner = |thread| (Runner::new(shared, thread, false), None);
    let mut runners: Vec<_> = (0..shared.threads).map(runner).collect();
    let commit_odds = [2, 4, 16, 64][rng.usize(..4)];
    while !sequencer.is_done() {
        let (runner, undelivered) = &mut runners[rng.usize(..shared.threads)];
        if rng.u32(..commit_odds) == 0 {
            sequencer.advance()?;
            runner.adopt(sequencer.freed.drain(..));
        } else if let Some(report) = undelivered.take() {
            shared.deliver(report);
        } else if runner.claim(usize::MAX) {
            *undelivered = runner.step();
        }
    }
    let mut stats = sequencer.finish()?;
    runners.into_iter().for_each(|(runner, _)| stats.absorb(runner.into_stats()));
    Ok(stats)
}
