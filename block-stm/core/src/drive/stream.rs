//! A block whose caller asks for one transaction at a time, and does its own work in between.
//!
//! The caller takes the same steps as for a whole block. No borrow lasts from one call to
//! the next, so the stream owns the block and the engine, and gets the ledger anew each time.

use super::{caller::Caller, helpers::Helpers, interleave::Interleaving, threads::serve};
use crate::commit::Committer;
use crate::host::{Block, LedgerOf, Workers};
use crate::runtime::{pool::Pool, sync::Arc};
use crate::scheduler::{Graph, Scheduler, Setup};
use crate::stats::Stats;
use ouroboros::self_referencing;
use std::mem;

/// What all threads use.
#[self_referencing]
struct StreamedBlock<B: Block + 'static> {
    block: B,
    graph: Option<Graph>,
    helpers: Helpers<B::Key>,
    #[borrows(block, graph)]
    #[covariant]
    scheduler: Scheduler<'this, B>,
}

enum Driver<'a, B: Block> {
    Threads(Caller<'a, B>),
    Seeded(Interleaving<'a, B>),
}

#[self_referencing]
struct OwnedDriver<B: Block + 'static> {
    shared: Arc<StreamedBlock<B>>,
    #[borrows(shared)]
    #[not_covariant]
    driver: Driver<'this, B>,
}

/// The calling thread's side of a streamed block.
pub(crate) struct StreamSteps<B: Block + 'static> {
    owned: OwnedDriver<B>,
    /// The threads that are still to be invited.
    seats: Option<usize>,
}

impl<B: Block + Send + 'static> StreamSteps<B> {
    /// With a `seed`, the steps of all threads are taken on the calling one.
    pub(crate) fn new(block: B, graph: Option<Graph>, setup: Setup, seed: Option<u64>) -> Self {
        let threads = setup.threads;
        let shared = StreamedBlock::new(block, graph, Helpers::new(), |block, graph| {
            Scheduler::new(block, graph.as_ref(), setup)
        });
        // A stream lends its threads to no ledger, so they need not wait for closing jobs.
        shared.borrow_scheduler().progress.close();
        let owned = OwnedDriver::new(Arc::new(shared), |shared| match seed {
            Some(seed) => Driver::Seeded(Interleaving::new(seed, shared.borrow_scheduler())),
            None => Driver::Threads(Caller::new(shared.borrow_scheduler())),
        });
        let mut steps = Self { owned, seats: Some(threads.saturating_sub(1)) };
        if threads <= 1 {
            steps.owned.with_driver_mut(|driver| driver.committer().stop_speculation());
        }
        steps
    }

    /// Takes steps until the ledger has decided on one more transaction, if there is one.
    pub(crate) fn commit_next<L: LedgerOf<B>>(
        &mut self,
        pool: Option<&Pool>,
        ledger: &mut L,
    ) -> Result<bool, L::Error> {
        self.owned.with_mut(|owned| {
            let (driver, scheduler) = (owned.driver, owned.shared.borrow_scheduler());
            let Some(tx) = driver.committer().next() else {
                return driver.committer().execute_one(ledger);
            };
            while driver.committer().next() == Some(tx) {
                if scheduler.progress.is_halted() {
                    // A worker has panicked, which `finish` reports.
                    driver.committer().stop_speculation();
                    return driver.committer().execute_one(ledger);
                }
                if let Some((pool, seats)) = pool.zip(self.seats.take_if(|_| scheduler.has_work()))
                {
                    let shared = Arc::clone(owned.shared);
                    pool.offer(
                        Arc::new(move || serve(shared.borrow_helpers(), shared.borrow_scheduler())),
                        seats,
                    );
                }
                match driver {
                    Driver::Threads(caller) => caller.step(tx, ledger, Workers::CALLER)?,
                    Driver::Seeded(order) => order.step(ledger)?,
                }
            }
            Ok(true)
        })
    }
}

impl<B: Block + 'static> StreamSteps<B> {
    pub(crate) fn halt(&self) {
        self.owned.borrow_shared().borrow_scheduler().halt();
    }

    /// The counts of this thread, and of the others that have left.
    pub(crate) fn take_stats(&mut self) -> Stats<B::Key> {
        let mut stats = self.owned.borrow_shared().borrow_helpers().add_stats_to(Stats::default());
        self.owned.with_driver_mut(|driver| {
            stats.absorb(mem::take(&mut driver.committer().stats));
            match driver {
                Driver::Threads(caller) => {
                    stats.absorb(mem::take(&mut caller.worker.stats));
                    stats.parallel_time = caller.parallel_time;
                }
                Driver::Seeded(order) => stats.absorb(mem::take(&mut order.worker().stats)),
            }
        });
        stats.summed()
    }
}

impl<'a, B: Block> Driver<'a, B> {
    fn committer(&mut self) -> &mut Committer<'a, B> {
        match self {
            Self::Threads(caller) => &mut caller.committer,
            Self::Seeded(order) => &mut order.committer,
        }
    }
}
