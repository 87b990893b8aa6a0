//! Times one run of a block. Every figure that the program reports comes from here.
//!
//! A run starts on an empty cache, with all other threads asleep. It spans from recovered transactions
//! and loaded state to receipts with blooms and a bundle with reverts. No root is computed in it.

use super::clock::{Clock, Lap, wait_for_other_threads};
use crate::measure::diff::{self, Difference, Output};
use crate::{
    chain::world::World,
    measure::hook::Recording,
    runner::{Counts, Run},
};
use block_stm_evm::Error;
use revm::database::{State, WrapDatabaseRef};
use revm::state::EvmState;
use std::time::Duration;

/// All that a run gives, which must be the same for every run of a block.
#[derive(Debug)]
pub(crate) struct RunOutput {
    pub(crate) output: Output,
    hook_calls: Vec<EvmState>,
}

/// What a run took.
#[derive(Debug)]
pub(crate) struct Sample {
    /// The wall time, or for a simulated run the predicted time.
    pub(crate) time: Duration,
    /// The part of `time` in which the calling thread did what no other could.
    pub(crate) serial: Duration,
    pub(crate) lap: Lap,
    pub(crate) counts: Option<Counts>,
    /// How many transactions the engine answered, in mode `factory`.
    pub(crate) served: Option<usize>,
}

/// Times `run` on a fresh `State` over `world`.
pub(crate) fn time<'w>(
    world: &'w World,
    has_hook: bool,
    run: impl FnOnce(&mut State<WrapDatabaseRef<&'w World>>) -> Result<Run, Error>,
) -> Result<(RunOutput, Sample), Error> {
    let (mut state, recording) = (world.state(), Recording::new());
    state.set_state_hook(has_hook.then(|| recording.hook()));
    wait_for_other_threads();
    let clock = Clock::start();
    let Run { result, stats, served } = run(&mut state)?;
    let bundle = state.take_bundle();
    let lap = clock.stop();
    let simulation = stats.as_ref().and_then(|stats| stats.simulation);
    let time = simulation.map_or(lap.wall, |it| lap.wall.saturating_sub(it.spent) + it.predicted);
    let parallel = stats.as_ref().map(|stats| stats.parallel_time).unwrap_or_default();
    let (serial, counts) = (time.saturating_sub(parallel), stats.as_ref().map(Counts::from));
    let observed = RunOutput { output: Output { result, bundle }, hook_calls: recording.calls() };
    Ok((observed, Sample { time, serial, lap, counts, served }))
}

impl RunOutput {
    pub(crate) fn compare(&self, other: &Self) -> Result<(), Difference> {
        diff::compare(&self.output, &other.output)?;
        diff::compare_hook_calls(&self.hook_calls, &other.hook_calls)
    }
}

/// The middle run by `time`. Of an even number it is the slower of the middle two, so that the
/// counts belong to a real run. `runs` must not be empty.
pub(crate) fn median<T>(runs: &mut [T], time: impl Fn(&T) -> Duration) -> &T {
    runs.sort_by_key(time);
    &runs[runs.len() / 2]
}

/// From two times in milliseconds. A coarse clock can give an empty block no time at all, which counts
/// as a nanosecond.
pub(crate) fn speedup(sequential: f64, other: f64) -> f64 {
    sequential.max(1e-6) / other.max(1e-6)
}

/// The median of the speed-ups in `rounds`, each a sequential time and another from the same round.
/// Unlike a ratio of two medians or minima, it holds while the machine's speed drifts. `rounds` must
/// not be empty.
pub(crate) fn paired_speedup(rounds: impl IntoIterator<Item = (Duration, Duration)>) -> f64 {
    let of_round = |(sequential, other)| speedup(ms(sequential), ms(other));
    let mut speedups: Vec<f64> = rounds.into_iter().map(of_round).collect();
    speedups.sort_by(f64::total_cmp);
    speedups[speedups.len() / 2]
}

pub(crate) fn ms(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_keeps_the_count_of_its_own_run() {
        let mut runs = [(9, 1), (1, 2), (3, 3), (2, 4), (8, 5)];
        assert_eq!(*median(&mut runs, |&(ms, _)| Duration::from_millis(ms)), (3, 3));
    }

    #[test]
    fn a_paired_speedup_ignores_drift_and_a_round_in_which_one_side_was_lucky() {
        let rounds = [(30, 6), (30, 3), (20, 4), (40, 8), (30, 9)];
        let times = rounds.map(|(a, b)| (Duration::from_secs(a), Duration::from_secs(b)));
        assert_eq!(paired_speedup(times), 5.0);
        assert_eq!(paired_speedup([(Duration::ZERO, Duration::ZERO)]), 1.0);
    }
}
