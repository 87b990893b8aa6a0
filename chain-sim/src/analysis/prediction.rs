//! The speed-ups on simulated cores, and the ceiling over them.
//!
//! A shared machine's speed drifts. So all are timed in the same rounds, and each is the median of
//! its ratios to the one time that the stock executor has in a round.

use super::{ceiling::Ceiling, structure::Structure};
use crate::chain::dag::Dag;
use crate::measure::harness::{self, paired_speedup};
use crate::measure::{
    diff,
    replay::{Failure, Passed},
};
use crate::runner::{Mode, Prepared, Runner};
use serde::Serialize;
use std::{collections::BTreeMap, io, num::NonZeroUsize, time::Duration};

/// The numbers of cores that are simulated.
const CORES: [usize; 6] = [2, 4, 8, 16, 32, 64];

/// Speed-ups over the stock executor.
#[derive(Debug, Serialize)]
pub(super) struct Prediction {
    /// Of Block-STM, by the number of simulated cores.
    pub(super) predicted: BTreeMap<usize, f64>,
    pub(super) predicted_schedule: BTreeMap<usize, f64>,
    /// The most that measured times allow any number of cores. The stock executor gives 1.
    pub(super) ceiling: f64,
}

pub(super) struct Predictor {
    /// One for each of `CORES`.
    simulators: [Runner; CORES.len()],
    ceiling: Ceiling,
}

/// The times of one round.
struct Round {
    sequential: Duration,
    least: Duration,
    block_stm: Vec<Duration>,
    schedule: Vec<Duration>,
}

impl Predictor {
    /// Its simulators are configured as `main` is.
    pub(super) fn new(main: &Runner) -> io::Result<Self> {
        let simulator = |cores| {
            let cores = NonZeroUsize::new(cores).unwrap_or(NonZeroUsize::MIN);
            Runner::simulated(cores).configured_as(main)
        };
        Ok(Self { simulators: CORES.map(simulator), ceiling: Ceiling::new()? })
    }

    /// From `rounds` rounds, which must be at least one.
    pub(super) fn predict(
        &mut self,
        passed: Passed<'_>,
        Structure { schedule, dag, .. }: &Structure,
        rounds: u32,
    ) -> Result<Prediction, Failure> {
        let schedule = Prepared::Schedule(schedule.clone());
        let rounds = (1..=rounds).map(|round| self.round(passed, (&schedule, dag), round));
        let rounds = rounds.collect::<Result<Vec<_>, _>>()?;
        let speedup = |time: &dyn Fn(&Round) -> Duration| {
            paired_speedup(rounds.iter().map(|round| (round.sequential, time(round))))
        };
        let curve = |times: fn(&Round) -> &[Duration]| {
            let point = |(index, cores)| (cores, speedup(&|round| times(round)[index]));
            CORES.into_iter().enumerate().map(point).collect()
        };
        Ok(Prediction {
            predicted: curve(|round| &round.block_stm),
            predicted_schedule: curve(|round| &round.schedule),
            ceiling: speedup(&|round| round.least).max(1.0),
        })
    }

    fn round(
        &mut self,
        passed: Passed<'_>,
        (schedule, dag): (&Prepared, &Dag),
        round: u32,
    ) -> Result<Round, Failure> {
        let Self { simulators, ceiling } = self;
        // No run is shorter than the least time, so of two timings the shorter is the truer. They
        // stand on either side of the simulations, during which the machine's speed may change.
        let before = ceiling.least_time(passed, dag)?;
        let mut simulate = |mode, prepared| {
            let times = simulators.iter_mut().map(|it| time(it, passed, (mode, prepared), round));
            times.collect::<Result<Vec<_>, _>>()
        };
        let block_stm = simulate(Mode::BlockStm, &Prepared::BlockStm)?;
        let schedule = simulate(Mode::Schedule, schedule)?;
        let least = before.min(ceiling.least_time(passed, dag)?);
        // Timing the ceiling has just run the stock executor, so it finds the processor's caches as
        // warm as the simulations did.
        let stock = (Mode::Sequential, &Prepared::Sequential);
        let sequential = time(&mut simulators[0], passed, stock, round)?;
        Ok(Round { sequential, least, block_stm, schedule })
    }
}

/// Times one run, and checks its output.
fn time(
    runner: &mut Runner,
    Passed { chain, world, block, output }: Passed<'_>,
    (mode, prepared): (Mode, &Prepared),
    round: u32,
) -> Result<Duration, Failure> {
    let run = harness::time(world, false, |state| runner.run(prepared, chain, state, world, block));
    let (observed, sample) = run.map_err(|error| {
        Failure::Mismatch(format!("{} executed it, but {mode} did not: {error}", Mode::Sequential))
    })?;
    diff::compare(output, &observed.output).map_err(|difference| {
        Failure::Mismatch(difference.describe(Mode::Sequential, mode, round))
    })?;
    Ok(sample.time)
}
