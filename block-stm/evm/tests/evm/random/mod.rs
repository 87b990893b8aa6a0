//! Generated blocks in which a few accounts take every role, against the stock executor.

pub(crate) mod arithmetic;
mod blocks;
pub(crate) mod frames;
mod programs;
mod soak;

use crate::support::{CROWD, Driver, Fork, Scenario, setting};
pub(crate) use blocks::{generate, generate_on};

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
fn generated_arithmetic_on_contended_slots_gives_the_stock_output() {
    assert_eq!(compare_many(arithmetic::generate), 0);
}

#[test]
fn generated_counters_across_calls_and_deep_stacks_give_the_stock_output() {
    assert_eq!(compare_many(frames::generate), 0);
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
