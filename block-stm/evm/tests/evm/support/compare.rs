//! Runs a scenario in every mode and in many orders, and holds each run to the stock executor's.

use super::{Fork, Output, Scenario, Watchdog};
use alloy_eips::eip7928::BlockAccessList;
use block_stm::Engine;
use block_stm_evm::{Error, Executor, InvalidBlock, RecoveredBlock, Schedule, Stats, stock};
use revm::database_interface::bal::BalState;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const SEEDS: u64 = 16;
/// Transactions enough for the default configuration to share a block.
pub(crate) const CROWD: usize = 160;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Driver {
    Interleaved(u64),
    /// Real threads that are offered every transaction.
    Threads(usize),
    /// Real threads in the configuration that users get.
    Default(usize),
    /// That configuration on more workers than the machine has.
    Simulated(usize),
    /// An interleaving, or for one seed in four real threads, with a tuner that answers at random.
    RandomlyTuned(u64),
}

impl Driver {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        (0..SEEDS).map(Self::Interleaved).chain([1, 2, 4].map(Self::Threads))
    }

    pub(crate) fn executor(self) -> Executor {
        self.engine().into()
    }

    pub(crate) fn engine(self) -> Engine {
        match self {
            Self::Interleaved(seed) => Engine::interleaved(seed),
            Self::Threads(count) => {
                Engine::new(count.try_into().unwrap()).unwrap().sharing_every_block()
            }
            Self::Default(count) => Engine::new(count.try_into().unwrap()).unwrap(),
            Self::RandomlyTuned(seed) => {
                let threads = Self::Threads(2 + seed as usize % 3);
                let driver = if seed % 4 == 0 { threads } else { Self::Interleaved(seed / 2) };
                driver.engine().tuning_at_random(seed)
            }
            Self::Simulated(count) => Engine::simulated(count.try_into().unwrap()),
        }
    }
}

/// The output that all runs agreed on, and what the engine did to get it.
pub(crate) struct Report {
    output: Output,
    /// Of each block under each interleaving and simulation, in Block-STM mode.
    pub(crate) stats: Vec<Stats>,
    pub(crate) schedules: Vec<Schedule>,
    /// Database handles opened under interleavings. A block that fails has no `Stats`.
    speculators: usize,
}

impl std::ops::Deref for Report {
    type Target = Output;

    fn deref(&self) -> &Output {
        &self.output
    }
}

impl Report {
    pub(crate) fn total(&self, count: impl Fn(&Stats) -> u64) -> u64 {
        self.stats.iter().map(count).sum()
    }
}

pub(crate) fn edges(schedule: &Schedule) -> usize {
    (0..schedule.transactions()).map(|tx| schedule.dependencies(tx).len()).sum()
}

/// A schedule in the form that `Schedule::new` takes.
pub(crate) fn rows(schedule: &Schedule) -> Vec<(Vec<u32>, u64)> {
    let gas = schedule.gas().iter().enumerate();
    gas.map(|(tx, &gas)| (schedule.dependencies(tx).to_vec(), gas)).collect()
}

impl Scenario {
    /// For valid blocks, of which speculative runs must get committed.
    #[track_caller]
    pub(crate) fn check(&self) -> Report {
        let report = self.compare(Driver::all(), "");
        assert!(report.error.is_none(), "{:?}", report.error);
        assert!(report.total(|stats| stats.speculative_commits) > 0, "nothing ran in parallel");
        self.compare_in_crowd();
        report
    }

    /// Compares under the default configuration, among enough transactions to be shared.
    #[track_caller]
    fn compare_in_crowd(&self) {
        let report =
            self.crowded(CROWD, 0).compare([Driver::Default(2), Driver::Simulated(8)], "crowded");
        assert!(report.speculators > 0, "nothing ran in parallel");
    }

    /// For blocks in which a run on stale state must be caught.
    #[track_caller]
    pub(crate) fn check_racing(&self) -> Report {
        let report = self.check();
        let repeats = report.stats.iter().zip(self.blocks.iter().cycle());
        let mut repeats = repeats.map(|(stats, block)| {
            stats.aborts > 0 && stats.executions > block.body.transactions.len() as u64
        });
        assert!(repeats.any(|repeated| repeated), "no run was stale");
        report
    }

    /// For blocks in which every first run must hold, in any order.
    #[track_caller]
    pub(crate) fn check_conflict_free(&self) -> Report {
        let report = self.check();
        for stats in &report.stats {
            assert_eq!((stats.aborts, stats.waits, stats.fast_executions), (0, 0, 0), "{stats:?}");
        }
        assert_eq!(report.schedules.iter().map(edges).sum::<usize>(), 0);
        report
    }

    #[track_caller]
    pub(crate) fn check_invalid(&self) -> (InvalidBlock, Report) {
        let report = self.compare(Driver::all(), "");
        assert!(report.speculators > 0, "nothing ran in parallel");
        self.compare_in_crowd();
        match &report.error {
            Some(Error::InvalidBlock(invalid)) => (invalid.clone(), report),
            other => panic!("not an invalid block: {other:?}"),
        }
    }

    pub(crate) fn stock(&self) -> Output {
        self.observe(|state, _, block| stock::execute(&self.chain, state, block))
    }

    /// What revm's builder makes of each block on the stock executor, up to the first that fails.
    pub(crate) fn stock_access_lists(&self) -> Vec<BlockAccessList> {
        let mut lists = Vec::new();
        self.observe(|state, _, block| {
            state.bal_state = BalState::new().with_bal_builder();
            let result = stock::execute(&self.chain, state, block);
            lists.extend(state.take_built_alloy_bal());
            result
        });
        lists
    }

    pub(crate) fn executor(&self, driver: Driver) -> Executor {
        let mut executor = driver.executor();
        executor.set_lazy_storage(self.lazy_storage);
        executor.set_fast_paths(self.fast_paths);
        executor
    }

    /// Whether an honest schedule or access list must run each transaction exactly once.
    fn replays_once(&self) -> bool {
        !(self.is_artificial || self.has_false_proofs || self.is_tuned_at_random)
    }

    /// Executes in Block-STM mode. Gives the counts, and how many database handles were opened.
    #[track_caller]
    pub(crate) fn compare_execution(
        &self,
        stock: &Output,
        executor: &mut Executor,
        run: &str,
    ) -> (Vec<Stats>, usize) {
        let (opened, mut stats) = (AtomicUsize::new(0), Vec::new());
        let open = || {
            opened.fetch_add(1, Relaxed);
            Ok(self.world.handle())
        };
        self.assert_gives(stock, &format!("{run}, execute"), |state, _, block| {
            let done = executor.execute(&self.chain, state, open, block)?;
            stats.push(done.stats);
            Ok(done.result)
        });
        (stats, opened.into_inner())
    }

    /// Makes each block's schedule, which joins `schedules` or must equal the one there, and
    /// replays it. Gives the counts of the replays.
    #[track_caller]
    pub(crate) fn compare_schedules(
        &self,
        stock: &Output,
        executor: &mut Executor,
        schedules: &mut Vec<Schedule>,
        run: &str,
    ) -> Vec<Stats> {
        let (chain, open, mut stats) = (&self.chain, || Ok(self.world.handle()), Vec::new());
        self.assert_gives(stock, &format!("{run}, schedule"), |state, position, block| {
            let (done, schedule) = executor.schedule(chain, state, open, block)?;
            match schedules.get(position) {
                Some(first) => assert_eq!(schedule, *first, "{run}, schedule"),
                None => schedules.push(schedule),
            }
            Ok(done.result)
        });
        self.assert_gives(stock, &format!("{run}, replay"), |state, position, block| {
            let schedule = schedules.get(position).cloned().unwrap_or_else(|| serial(block));
            let done = executor.replay(chain, state, open, block, &schedule)?;
            let (runs, once) = (done.stats.executions, block.body.transactions.len() as u64);
            if self.replays_once() {
                assert_eq!(runs, once, "{run}, replay: {:?}, {schedule:?}", done.stats);
            }
            stats.push(done.stats);
            Ok(done.result)
        });
        stats
    }

    /// Builds each block's access list, and replays from it. Gives the counts of the replays.
    pub(crate) fn compare_access_lists(
        &self,
        stock: &Output,
        executor: &mut Executor,
        run: &str,
    ) -> Vec<Stats> {
        let (chain, open, mut stats) = (&self.chain, || Ok(self.world.handle()), Vec::new());
        let run = &format!("{run}, access list");
        let lists = self.stock_access_lists();
        let built = self.observe(|state, position, block| {
            let (done, list) = executor.build_access_list(chain, state, open, block)?;
            assert_eq!(list, lists[position], "{run}");
            Ok(done.result)
        });
        built.assert_same(stock, run);
        // A list cannot tell that storage was wiped, or that an empty account was removed.
        let tells_all = self.fork >= Fork::Cancun
            && self.replays_once()
            && !self.world.accounts.values().any(|account| account.is_empty());
        let replayed = self.observe(|state, position, block| {
            let done = executor.replay_access_list(chain, state, open, block, &lists[position])?;
            let once = block.body.transactions.len() as u64;
            assert!(!tells_all || done.stats.executions == once, "{run}: {:?}", done.stats);
            stats.push(done.stats);
            Ok(done.result)
        });
        replayed.assert_same(stock, run);
        stats
    }

    /// One run in Block-STM mode, with the counts of each block that succeeded.
    pub(crate) fn execute(&self, executor: &mut Executor) -> (Output, Vec<Stats>) {
        let (_watchdog, mut stats) = (Watchdog::start(), Vec::new());
        let output = self.observe(|state, _, block| {
            let done = executor.execute(&self.chain, state, || Ok(self.world.handle()), block)?;
            stats.push(done.stats);
            Ok(done.result)
        });
        (output, stats)
    }

    /// Executes, schedules, replays and serves a node under each driver. `label` goes into the
    /// failure message.
    #[track_caller]
    pub(crate) fn compare(&self, drivers: impl IntoIterator<Item = Driver>, label: &str) -> Report {
        let _watchdog = Watchdog::start();
        let mut report =
            Report { output: self.stock(), stats: vec![], schedules: vec![], speculators: 0 };
        for driver in drivers {
            let (stock, mut executor) = (&report.output, self.executor(driver));
            let run = format!("{label} {}, {driver:?}", self.fork);
            let (stats, opened) = self.compare_execution(stock, &mut executor, &run);
            if let Driver::Interleaved(_) | Driver::Simulated(_) | Driver::RandomlyTuned(_) = driver
            {
                report.stats.extend(stats);
                report.speculators += opened;
            }
            self.compare_schedules(stock, &mut executor, &mut report.schedules, &run);
            // A replay from a list has no order of steps to speak of, so a few seeds will do.
            if !matches!(driver, Driver::Interleaved(seed) if seed % 8 != 0) {
                self.compare_access_lists(stock, &mut executor, &run);
            }
            // A simulated engine serves a node from one thread, as `Threads(1)` does.
            if !matches!(driver, Driver::Simulated(_)) {
                self.compare_wrapped(stock, driver, None, &run);
            }
        }
        report
    }
}

/// An invalid block gets no schedule of its own. This one lacks no edge.
fn serial(block: &RecoveredBlock) -> Schedule {
    let rows = (0..block.body.transactions.len() as u32)
        .map(|tx| (Vec::from_iter(tx.checked_sub(1)), 21_000));
    Schedule::new(block.header.hash_slow(), rows).unwrap()
}
