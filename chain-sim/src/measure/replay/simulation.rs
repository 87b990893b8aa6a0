//! Predictions for more workers than the machine has, with a measurement to judge them by.

use super::timing::Timing;
use crate::{
    runner::{Mode, Runner, Sharing},
    terminal::table::Table,
};
use serde::Serialize;
use std::{
    collections::{BTreeMap, BTreeSet},
    fmt, io,
    num::NonZeroUsize,
};

/// The number of workers that is both simulated and measured.
const YARDSTICK: NonZeroUsize = NonZeroUsize::new(2).unwrap();

/// A number of workers, real or simulated, that runs the parallel modes.
#[derive(Debug)]
pub(crate) struct ExtraRunner {
    pub(super) runner: Runner,
    simulated: bool,
}

impl ExtraRunner {
    /// A simulated team of each size, and two workers both ways. All are configured as
    /// `main` is. No sizes give no teams.
    pub(crate) fn for_simulation(sizes: &[NonZeroUsize], main: &Runner) -> io::Result<Vec<Self>> {
        let mut teams = Vec::new();
        if sizes.is_empty() {
            return Ok(teams);
        }
        for &size in sizes.iter().chain([&YARDSTICK]).collect::<BTreeSet<_>>() {
            if size == YARDSTICK {
                let runner = Runner::new(size, None, Sharing::WhenWorthwhile)?.configured_as(main);
                teams.push(Self { runner, simulated: false });
            }
            teams.push(Self {
                runner: Runner::simulated(size).configured_as(main),
                simulated: true,
            });
        }
        Ok(teams)
    }
}

/// A team's time in each parallel mode.
#[derive(Clone, Debug, Serialize)]
pub(super) struct TeamTimes {
    workers: NonZeroUsize,
    simulated: bool,
    ms: BTreeMap<Mode, f64>,
    serial_ms: BTreeMap<Mode, f64>,
}

impl TeamTimes {
    pub(super) fn new(team: &ExtraRunner) -> Self {
        let (ms, serial_ms) = Default::default();
        Self { workers: team.runner.threads(), simulated: team.simulated, ms, serial_ms }
    }

    pub(super) fn insert(&mut self, mode: Mode, timing: Timing) {
        self.ms.insert(mode, timing.ms);
        self.serial_ms.insert(mode, timing.serial_ms);
    }
}

/// Each team's total over the blocks.
#[derive(Debug, Serialize)]
pub(super) struct SimulationSummary(Vec<Total>);

#[derive(Debug, Serialize)]
struct Total {
    #[serde(flatten)]
    times: TeamTimes,
    speedup: BTreeMap<Mode, f64>,
    serial_us_per_tx: BTreeMap<Mode, f64>,
}

impl SimulationSummary {
    /// `None` if no block has times.
    pub(super) fn new<'a>(
        blocks: impl Iterator<Item = (usize, &'a [TeamTimes])>,
        sequential_ms: f64,
    ) -> Option<Self> {
        let mut blocks = blocks.filter(|(_, teams)| !teams.is_empty());
        let (mut txs, mut sums) = blocks.next().map(|(txs, teams)| (txs, teams.to_vec()))?;
        for (block_txs, teams) in blocks {
            txs += block_txs;
            for (sum, team) in sums.iter_mut().zip(teams) {
                let sums = sum.ms.values_mut().chain(sum.serial_ms.values_mut());
                let times = team.ms.values().chain(team.serial_ms.values());
                sums.zip(times).for_each(|(sum, ms)| *sum += ms);
            }
        }
        let total = |times: TeamTimes| {
            let speedup = times.ms.iter().map(|(mode, ms)| (*mode, sequential_ms / ms)).collect();
            let per_tx = |(mode, ms): (&Mode, &f64)| (*mode, ms * 1e3 / txs.max(1) as f64);
            let serial_us_per_tx = times.serial_ms.iter().map(per_tx).collect();
            Total { times, speedup, serial_us_per_tx }
        };
        Some(Self(sums.into_iter().map(total).collect()))
    }
}

impl fmt::Display for SimulationSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table =
            Table::new(["workers", "block-stm", "schedule", "speed-up is  serial µs/tx*"]);
        for Total { times, speedup, serial_us_per_tx } in &self.0 {
            let ratio = |mode| format!("{:.2}x", speedup[&mode]);
            let serial = |mode| serial_us_per_tx[&mode];
            let kind = if times.simulated { "simulated" } else { "measured" };
            table.push(vec![
                times.workers.to_string(),
                ratio(Mode::BlockStm),
                ratio(Mode::Schedule),
                format!("{kind:<11}  {:.2}; {:.2}", serial(Mode::BlockStm), serial(Mode::Schedule)),
            ]);
        }
        writeln!(f, "{table}\n* What the calling thread alone can do, in block-stm; in schedule.")?;
        writeln!(f, "Simulated workers never queue for a lock or for memory.")
    }
}
