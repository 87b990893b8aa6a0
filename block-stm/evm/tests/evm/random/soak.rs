//! The soak that `scripts/soak.sh` runs. Each seed picks one fork, one mode and one driver, so
//! that a block is cheap and a long run meets many.

use super::{QUICK_BLOCKS, arithmetic, edges, frames, generate_on, generate_with_proofs};
use crate::support::{CROWD, Driver, FORKS, Fork, Output, Scenario, Watchdog, setting};
use crate::{locking, miner};
use block_stm_evm::{Executor, Mined, Stats};
use fastrand::Rng;
use std::{collections::BTreeMap, thread, time::Instant};

const MODES: [Mode; 7] = [
    Mode::BlockStm,
    Mode::Schedule,
    Mode::AccessList,
    Mode::Miner,
    Mode::LockingMiner,
    Mode::Node,
    Mode::MisledNode,
];
const THREADS: [usize; 5] = [1, 2, 3, 4, 8];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Mode {
    BlockStm,
    Schedule,
    AccessList,
    Miner,
    LockingMiner,
    Node,
    /// The hint's database shows the state of another seed.
    MisledNode,
}

/// What a seed ran.
struct Trial {
    fork: Fork,
    mode: Mode,
    driver: Driver,
    /// An invalid one included.
    blocks: u64,
    speculative_commits: u64,
    folded_commits: u64,
    /// The checks that passed, and the runs that were refused for one that failed.
    checks: [u64; 2],
}

/// Panics on a mismatch.
fn trial(seed: u64) -> Trial {
    // The generators start from `seed` itself, and these choices must not follow theirs.
    let (_watchdog, mut rng) = (Watchdog::start(), Rng::with_seed(!seed));
    let scenario = match rng.u8(..12) {
        0 => arithmetic::generate(seed),
        1 => frames::generate(seed),
        2 => generate_on(Fork::Amsterdam, seed),
        3 => edges::generate(seed),
        4 | 5 => generate_with_proofs(seed),
        _ => generate_on(FORKS[rng.usize(..FORKS.len())], seed),
    };
    // Small blocks seldom race on real threads, so half are interleaved.
    let drivers = [Driver::Interleaved(seed), Driver::Threads(THREADS[rng.usize(..THREADS.len())])];
    let (mode, driver) = (MODES[rng.usize(..MODES.len())], drivers[rng.usize(..2)]);
    // One in eight is crowded, and runs under the default configuration. Another is tuned at random.
    let defaults = [Driver::Default(rng.usize(2..=8)), Driver::Simulated(rng.usize(3..=64))];
    let (mut scenario, driver) = match rng.usize(..16) {
        pick @ 0..2 => (scenario.crowded(CROWD << rng.u8(..3), seed), defaults[pick]),
        2..4 => (scenario, Driver::RandomlyTuned(seed)),
        _ => (scenario, driver),
    };
    scenario.is_tuned_at_random = matches!(driver, Driver::RandomlyTuned(_));
    let (blocks, stats) = compare(&scenario, mode, driver, seed);
    let speculative_commits = stats.iter().map(|stats| stats.speculative_commits).sum();
    let folded_commits = stats.iter().map(|stats| stats.folded_commits).sum();
    let deferred_checks = stats.iter().map(|stats| stats.deferred_checks).sum();
    Trial {
        fork: scenario.fork,
        mode,
        driver,
        blocks: blocks as u64,
        speculative_commits,
        folded_commits,
        checks: [deferred_checks, stats.iter().map(|stats| stats.failed_checks).sum()],
    }
}

/// The number of blocks, and the engine's counts. The locking miner has a hook for every other seed.
fn compare(s: &Scenario, mode: Mode, driver: Driver, seed: u64) -> (usize, Vec<Stats>) {
    let run = format!("{}, {mode:?}, {driver:?}", s.fork);
    let chain = |compare: &dyn Fn(&Output, &mut Executor) -> Vec<Stats>| {
        let stock = s.stock();
        let blocks = stock.results.len() + usize::from(stock.error.is_some());
        (blocks, compare(&stock, &mut s.executor(driver)))
    };
    let (template, candidates) = miner::offer(s);
    let one = |(mined, _): (Mined, Output)| (1, vec![mined.executed.stats]);
    match mode {
        Mode::BlockStm => chain(&|stock, ours| s.compare_execution(stock, ours, &run).0),
        Mode::Schedule => chain(&|stock, ours| s.compare_schedules(stock, ours, &mut vec![], &run)),
        Mode::AccessList => chain(&|stock, ours| s.compare_access_lists(stock, ours, &run)),
        Mode::Node => chain(&|stock, _| s.compare_wrapped(stock, driver, None, &run)),
        Mode::MisledNode => {
            let shown = super::mingled(&s.world, s.fork, seed);
            chain(&|stock, _| s.compare_wrapped(stock, driver, Some(&shown), &run))
        }
        Mode::Miner => one(miner::mine_under([driver], s, &template, &candidates)),
        Mode::LockingMiner => one(locking::mine(
            s,
            &mut s.executor(driver),
            &template,
            &candidates,
            seed.is_multiple_of(2),
        )),
    }
}

#[test]
fn every_fork_mode_and_driver_gives_the_stock_output() {
    let (first, seconds) = (setting("RANDOM_SEED").unwrap_or(0), setting("RANDOM_SECONDS"));
    let wanted = setting("RANDOM_BLOCKS").unwrap_or(seconds.map_or(QUICK_BLOCKS, |_| u64::MAX));
    let (mut forks, mut modes, mut drivers) = (BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
    let mut commits = BTreeMap::from(MODES.map(|mode| (mode, 0)));
    let mut folded = commits.clone();
    let [mut passed, mut failed] = [0; 2];
    let (start, mut seed, mut blocks) = (Instant::now(), first, 0);
    println!("starting at seed {first}");
    while blocks < wanted && seconds.is_none_or(|limit| start.elapsed().as_secs() < limit) {
        // The watchdog reports a hang by the thread's name.
        let thread = thread::Builder::new().name(format!("seed {seed}"));
        let Ok(trial) = thread.spawn(move || trial(seed)).unwrap().join() else {
            panic!(
                "mismatch at seed {seed}, after {blocks} blocks; \
                 repeat it with: scripts/soak.sh --blocks 1 --seed {seed}"
            );
        };
        let driver = match trial.driver {
            Driver::Interleaved(_) => "interleaved".to_owned(),
            Driver::Threads(count) => count.to_string(),
            Driver::Default(_) => "default".to_owned(),
            Driver::RandomlyTuned(_) => "randomly tuned".to_owned(),
            Driver::Simulated(_) => "simulated".to_owned(),
        };
        *forks.entry(trial.fork).or_insert(0) += trial.blocks;
        *modes.entry(trial.mode).or_insert(0) += trial.blocks;
        *drivers.entry(driver).or_insert(0) += trial.blocks;
        *commits.entry(trial.mode).or_default() += trial.speculative_commits;
        *folded.entry(trial.mode).or_default() += trial.folded_commits;
        (passed, failed) = (passed + trial.checks[0], failed + trial.checks[1]);
        (seed, blocks) = (seed.wrapping_add(1), blocks + trial.blocks);
    }
    println!("blocks by fork: {forks:?}\nblocks by mode: {modes:?}");
    println!("blocks by threads: {drivers:?}\nspeculative commits: {commits:?}");
    println!("of those in stretches: {folded:?}");
    println!("deferred proofs: {passed} passed, and {failed} runs had a false one");
    println!("{blocks} blocks, no mismatch, {:.1?}; the next seed is {seed}", start.elapsed());
    if blocks >= QUICK_BLOCKS {
        assert_eq!((forks.len(), drivers.len()), (FORKS.len() + 1, THREADS.len() + 4));
        assert!(commits.values().all(|&count| count > 0), "a mode never ran in parallel");
        assert!(passed > 0 && failed > 0, "no proof was deferred, or none was false");
        let folds = |(&mode, &count): (&Mode, &u64)| count > 0 || mode >= Mode::LockingMiner;
        assert!(folded.iter().all(folds), "a mode never committed a stretch");
    }
}
