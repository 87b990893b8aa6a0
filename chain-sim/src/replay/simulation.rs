//! Predictions for more workers than the machine has, with a measurement to judge them by.

use crate::{
    mode::{Mode, Runner, Sharing},
    table::Table,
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
pub(crate) struct Team {
    pub(super) runner: Runner,
    simulated: bool,
}

impl Team {
    /// A simulated team of each size, and two workers both ways. No sizes give no teams.
    pub(crate) fn for_simulation(
        sizes: &[NonZeroUsize],
        lazy_storage: bool,
    ) -> io::Result<Vec<Self>> {
        let mut teams = Vec::new();
        if sizes.is_empty() {
            return Ok(teams);
        }
        for &size in sizes.iter().chain([&YARDSTICK]).collect::<BTreeSet<_>>() {
            if size == YARDSTICK {
                let mut runner = Runner::new(size, None, Sharing::WhenWorthwhile)?;
                runner.executor().set_lazy_storage(lazy_storage);
                teams.push(Self { runner, simulated: false });
            }
            teams.push(Self::simulated(size, lazy_storage));
        }
        Ok(teams)
    }

    pub(crate) fn simulated(size: NonZeroUsize, lazy_storage: bool) -> Self {
        let mut runner = Runner::simulated(size);
        runner.executor().set_lazy_storage(lazy_storage);
        Self { runner, simulated: true }
    }
}

/// A team's time in each parallel mode.
#[derive(Clone, Debug, Serialize)]
pub(super) struct TeamTimes {
    workers: NonZeroUsize,
    simulated: bool,
    pub(super) ms: BTreeMap<Mode, f64>,
}

impl TeamTimes {
    pub(super) fn new(team: &Team) -> Self {
        Self { workers: team.runner.threads(), simulated: team.simulated, ms: BTreeMap::new() }
    }
}

/// Each team's total over the blocks.
#[derive(Debug, Serialize)]
pub(super) struct Summary(Vec<Total>);

#[derive(Debug, Serialize)]
struct Total {
    #[serde(flatten)]
    times: TeamTimes,
    speedup: BTreeMap<Mode, f64>,
}

impl Summary {
    /// `None` if no block has times.
    pub(super) fn new<'a>(
        blocks: impl Iterator<Item = &'a [TeamTimes]>,
        sequential_ms: f64,
    ) -> Option<Self> {
        let mut blocks = blocks.filter(|teams| !teams.is_empty());
        let mut sums = blocks.next()?.to_vec();
        for teams in blocks {
            for (sum, team) in sums.iter_mut().zip(teams) {
                sum.ms.values_mut().zip(team.ms.values()).for_each(|(sum, ms)| *sum += ms);
            }
        }
        let total = |times: TeamTimes| {
            let speedup = times.ms.iter().map(|(mode, ms)| (*mode, sequential_ms / ms)).collect();
            Total { times, speedup }
        };
        Some(Self(sums.into_iter().map(total).collect()))
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["workers", "block-stm", "schedule", "speed-up is"]);
        for Total { times, speedup } in &self.0 {
            let ratio = |mode| format!("{:.2}x", speedup[&mode]);
            let kind = if times.simulated { "simulated" } else { "measured" };
            let workers = times.workers.to_string();
            table.push(vec![
                workers,
                ratio(Mode::BlockStm),
                ratio(Mode::Schedule),
                kind.to_owned(),
            ]);
        }
        writeln!(f, "{table}\nSimulated workers cost each other nothing in caches and locks.")
    }
}
