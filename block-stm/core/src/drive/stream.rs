//! A block whose caller asks for one transaction at a time, and does its own work in between.
//!
//! The caller takes the same steps as the lead of a whole block. No borrow lasts from one call to
//! the next, so the stream owns the block and the engine, and gets the ledger anew each time.

use super::{Lead, interleave::Interleaving, threads::Team};
use crate::commit::Committer;
use crate::host::{Block, Ledger, Workers};
use crate::runtime::{pool::Pool, sync::Arc};
use crate::scheduler::{Scheduler, Settings};
use crate::{Graph, Stats};
use ouroboros::self_referencing;

/// What all threads use.
#[self_referencing]
struct Shared<B: Block + 'static> {
    block: B,
    graph: Option<Graph>,
    team: Team<B::Key>,
    #[borrows(block, graph)]
    #[covariant]
    scheduler: Scheduler<'this, B>,
}

enum Driver<'a, B: Block> {
    Threads(Lead<'a, B>),
    Seeded(Interleaving<'a, B>),
}

#[self_referencing]
struct Caller<B: Block + 'static> {
    shared: Arc<Shared<B>>,
    #[borrows(shared)]
    #[not_covariant]
    driver: Driver<'this, B>,
}

/// The calling thread's side of a streamed block.
pub(crate) struct Steps<B: Block + 'static> {
    caller: Caller<B>,
    /// The threads that are still to be invited.
    seats: Option<usize>,
}

impl<B: Block + Send + 'static> Steps<B> {
    /// With a `seed`, the steps of all threads are taken on the calling one.
    pub(crate) fn new(
        block: B,
        graph: Option<Graph>,
        settings: Settings<'static>,
        seed: Option<u64>,
    ) -> Self {
        let shared = Shared::new(block, graph, Team::new(), |block, graph| {
            Scheduler::new(block, Settings { graph: graph.as_ref(), ..settings })
        });
        let caller = Caller::new(Arc::new(shared), |shared| match seed {
            Some(seed) => Driver::Seeded(Interleaving::new(seed, shared.borrow_scheduler())),
            None => Driver::Threads(Lead::new(shared.borrow_scheduler())),
        });
        let mut steps = Self { caller, seats: Some(settings.threads.saturating_sub(1)) };
        if settings.threads <= 1 {
            steps.caller.with_driver_mut(|driver| driver.committer().go_alone());
        }
        steps
    }

    /// Takes steps until the ledger has decided on one more transaction, if there is one.
    pub(crate) fn commit_next<L: Ledger<B::Key, B::Value, Output = B::Output>>(
        &mut self,
        pool: Option<&Pool>,
        ledger: &mut L,
    ) -> Result<bool, L::Error> {
        self.caller.with_mut(|caller| {
            let (driver, scheduler) = (caller.driver, caller.shared.borrow_scheduler());
            let Some(tx) = driver.committer().next() else {
                return driver.committer().run_one_alone(ledger);
            };
            while driver.committer().next() == Some(tx) {
                if scheduler.progress.is_halted() {
                    // A worker has panicked, which `finish` reports.
                    driver.committer().go_alone();
                    return driver.committer().run_one_alone(ledger);
                }
                if let Some((pool, seats)) = pool.zip(self.seats.take_if(|_| scheduler.has_work()))
                {
                    let shared = Arc::clone(caller.shared);
                    pool.offer(
                        Arc::new(move || shared.borrow_team().serve(shared.borrow_scheduler())),
                        seats,
                    );
                }
                match driver {
                    Driver::Threads(lead) => lead.step(tx, ledger, Workers::CALLER)?,
                    Driver::Seeded(order) => order.step(ledger)?,
                }
            }
            Ok(true)
        })
    }
}

impl<B: Block + 'static> Steps<B> {
    pub(crate) fn halt(&self) {
        self.caller.borrow_shared().borrow_scheduler().halt();
    }

    /// The counts of this thread, and of the others that have left.
    pub(crate) fn take_stats(&mut self) -> Stats<B::Key> {
        let mut stats = self.caller.borrow_shared().borrow_team().take_stats();
        self.caller.with_driver_mut(|driver| {
            stats.absorb(driver.committer().take_stats());
            match driver {
                Driver::Threads(lead) => {
                    stats.absorb(lead.worker.take_stats());
                    stats.parallel_time = lead.parallel_time;
                }
                Driver::Seeded(order) => stats.absorb(order.worker().take_stats()),
            }
        });
        stats.summed()
    }
}

impl<'a, B: Block> Driver<'a, B> {
    fn committer(&mut self) -> &mut Committer<'a, B> {
        match self {
            Self::Threads(lead) => &mut lead.committer,
            Self::Seeded(order) => &mut order.committer,
        }
    }
}
