//! Generated blocks in which a few accounts take every role, against the stock executor.

pub(crate) mod arithmetic;
mod blocks;
mod edges;
pub(crate) mod frames;
mod programs;
mod soak;

use crate::support::{CROWD, Driver, Fork, Scenario, Watchdog, World, setting};
pub(crate) use blocks::{generate, generate_on, generate_with_proofs};

const QUICK_BLOCKS: u64 = 1_000;

#[test]
fn generated_blocks_give_the_stock_output() {
    let invalid = compare_many(generate);
    assert!(invalid > 0);
}

#[test]
fn generated_amsterdam_blocks_give_the_stock_output() {
    assert!(compare_many(|seed| generate_on(Fork::Amsterdam, seed)) > 0);
}

#[test]
fn generated_blocks_with_proofs_give_the_stock_output() {
    assert!(compare_many(generate_with_proofs) > 0);
}

#[test]
fn generated_blocks_give_the_stock_output_on_a_state_that_keeps_no_bundle() {
    compare_many(|seed| {
        let mut s = generate(seed);
        (s.keeps_bundle, s.preloads_bundle) = (false, false);
        s
    });
}

#[test]
fn any_choice_of_fast_paths_gives_the_stock_output_and_the_same_schedules() {
    let mut deferred = [0; 2];
    for seed in 0..256 {
        let generate = [generate, generate_with_proofs, arithmetic::generate, frames::generate];
        let mut s = generate[seed as usize / 32 % 4](seed);
        let with_all = s.compare([Driver::Interleaved(seed)], &format!("seed {seed}"));
        let paths = &mut s.fast_paths;
        [paths.inner_loop, paths.transfers, paths.hashes, paths.blooms, paths.deferred_proofs] =
            [0, 1, 2, 3, 4].map(|bit| seed >> bit & 1 == 1);
        paths.curve_multiplication = seed.count_ones() % 2 == 1;
        paths.intrinsic_gas = seed % 3 != 0;
        let report = s.compare([Driver::Interleaved(seed)], &format!("{:?}", s.fast_paths));
        assert_eq!(report.schedules, with_all.schedules, "seed {seed}");
        deferred[usize::from(s.fast_paths.deferred_proofs)] +=
            report.total(|stats| stats.deferred_checks);
    }
    assert!(deferred[0] == 0 && deferred[1] > 0, "{deferred:?}");
}

#[test]
fn a_tuner_that_answers_at_random_gives_the_stock_output_and_the_same_schedules() {
    let (first, mut counts) = (setting("RANDOM_SEED").unwrap_or(0), [0; 4]);
    for seed in (first..).take(setting("RANDOM_BLOCKS").unwrap_or(QUICK_BLOCKS) as usize / 4) {
        let generate =
            [generate, generate, generate_with_proofs, arithmetic::generate, frames::generate];
        let mut s = generate[seed as usize % 5](seed);
        s.is_tuned_at_random = true;
        let drivers = [Driver::Threads(1), Driver::RandomlyTuned(seed)];
        for it in s.compare(drivers, &format!("RANDOM_SEED={seed}")).stats {
            let new = [it.speculative_commits, it.folded_commits, it.aborts, it.deferred_checks];
            counts = std::array::from_fn(|kind| counts[kind] + new[kind]);
        }
    }
    assert!(counts.iter().all(|&count| count > 0), "{counts:?}");
}

#[test]
fn generated_arithmetic_on_contended_slots_gives_the_stock_output() {
    assert_eq!(compare_many(arithmetic::generate), 0);
}

#[test]
fn generated_counters_across_calls_and_deep_stacks_give_the_stock_output() {
    assert_eq!(compare_many(frames::generate), 0);
}

#[test]
fn generated_blocks_at_the_limits_of_balances_and_nonces_give_the_stock_output() {
    compare_many(edges::generate);
}

#[test]
fn generated_blocks_in_a_crowd_give_the_stock_output_under_the_default_configuration() {
    let first = setting("RANDOM_SEED").unwrap_or(0);
    let mut folded = 0;
    for seed in (first..).take(setting("RANDOM_BLOCKS").unwrap_or(QUICK_BLOCKS) as usize / 10) {
        let generate =
            [generate, generate, arithmetic::generate, frames::generate][seed as usize % 4];
        let [real, simulated] = [[2, 3], [3, 8], [4, 32]][seed as usize % 3];
        let drivers = [Driver::Default(real), Driver::Simulated(simulated)];
        let report = generate(seed)
            .crowded(CROWD << (seed % 5 / 2), seed)
            .compare(drivers, &format!("RANDOM_SEED={seed}"));
        folded += report.total(|stats| stats.folded_commits);
    }
    assert!(folded > 0);
}

#[test]
fn a_node_whose_hint_shows_another_state_gets_the_stock_output() {
    let (first, mut commits, mut aborts) = (setting("RANDOM_SEED").unwrap_or(0), 0, 0);
    for seed in (first..).take(setting("RANDOM_BLOCKS").unwrap_or(QUICK_BLOCKS) as usize) {
        let s =
            [generate, generate, arithmetic::generate, frames::generate][seed as usize % 4](seed);
        let (_watchdog, shown) = (Watchdog::start(), mingled(&s.world, s.fork, seed));
        let run = format!("RANDOM_SEED={seed}");
        for stats in s.compare_wrapped(&s.stock(), Driver::Interleaved(seed), Some(&shown), &run) {
            (commits, aborts) = (commits + stats.speculative_commits, aborts + stats.aborts);
        }
    }
    assert!(commits > 0 && aborts > 0);
}

/// `world` with about one in four accounts and slots taken from another generated world, or removed.
fn mingled(world: &World, fork: Fork, seed: u64) -> World {
    let (mut rng, mut mingled) = (fastrand::Rng::with_seed(seed), world.clone());
    let other = generate_on(fork, !seed).world;
    mingled.accounts.retain(|_, _| rng.u8(..12) > 0);
    mingled.slots.retain(|_, _| rng.u8(..12) > 0);
    mingled.accounts.extend(other.accounts.into_iter().filter(|_| rng.u8(..6) == 0));
    mingled.slots.extend(other.slots.into_iter().filter(|_| rng.u8(..6) == 0));
    mingled
}

/// Returns how many of the blocks were invalid.
fn compare_many(generate: fn(u64) -> Scenario) -> u64 {
    let wanted = setting("RANDOM_BLOCKS").unwrap_or(QUICK_BLOCKS);
    let (mut blocks, mut invalid, mut commits, mut aborts, mut waits) = (0, 0, 0, 0, 0);
    let mut folded = 0;
    let mut seed = setting("RANDOM_SEED").unwrap_or(0);
    while blocks < wanted {
        let threads = Driver::Threads([1, 2, 2, 4, 8][seed as usize % 5]);
        let drivers = [Driver::Interleaved(2 * seed), Driver::Interleaved(2 * seed + 1), threads];
        let report = generate(seed).compare(drivers, &format!("RANDOM_SEED={seed}"));
        blocks += report.results.len() as u64;
        invalid += u64::from(report.error.is_some());
        commits += report.total(|stats| stats.speculative_commits);
        folded += report.total(|stats| stats.folded_commits);
        aborts += report.total(|stats| stats.aborts);
        waits += report.total(|stats| stats.waits);
        seed += 1;
    }
    println!("{blocks} valid and {invalid} invalid blocks, {commits} speculative commits");
    println!("{aborts} aborts, {waits} waits");
    assert!(commits > blocks && aborts > blocks && waits > 0 && folded > 0);
    invalid
}
