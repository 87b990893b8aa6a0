//! Times one block in every mode, and checks the output of every run.

use super::report::BlockReport;
use super::simulation::TeamTimes;
use super::{
    Failure, Replayer,
    settings::failure,
    timing::{ReplayedFrom, Timing},
};
use crate::measure::harness::{self, Sample, median};
use crate::{
    chain::world::World,
    measure::diff::Output,
    runner::{Mode, Prepared, Runner},
};
use alloy_consensus::proofs::calculate_receipt_root;
use block_stm_evm::{ChainSpec, Error, RecoveredBlock, Schedule, verify};
use std::iter;

impl Replayer {
    /// Runs `block` on `world`, fills in `report`, and gives the output that all runs agree on.
    /// Mode `schedule` replays `stored`, if there is one.
    ///
    /// A reference run is checked against the header, and every timed run against the reference.
    /// The reference also takes the costs that a process pays once, such as the seconds to load the
    /// KZG setup. The modes take turns, so that a drift in the machine's speed falls on all alike.
    pub(super) fn measure(
        &mut self,
        chain: &ChainSpec,
        world: &World,
        block: &RecoveredBlock,
        mut stored: Option<Schedule>,
        report: &mut BlockReport,
    ) -> Result<Output, Failure> {
        let first = self.modes[0];
        let mut prepare =
            |runner: &mut Runner, mode| match stored.take_if(|_| mode == Mode::Schedule) {
                Some(schedule) => Ok(Prepared::Schedule(schedule)),
                None => runner.prepare(mode, chain, world, block),
            };
        let prepared = prepare(&mut self.runner, first);
        let prepared = prepared.map_err(|error| failure(first, error))?;
        let has_hook = self.has_hook;
        let time = |runner: &mut Runner, prepared: &Prepared| {
            harness::time(world, has_hook, |state| runner.run(prepared, chain, state, world, block))
        };
        let (reference, _) =
            time(&mut self.runner, &prepared).map_err(|error| failure(first, error))?;
        report.gas_used = reference.output.result.gas_used;
        report.receipts_root = Some(calculate_receipt_root(&reference.output.result.receipts));
        verify::result(chain, &block.header, &reference.output.result)
            .map_err(|violation| Failure::Mismatch(format!("{violation} (mode {first})")))?;

        // The block is now known to execute, so any error is a disagreement.
        let disagreement = |mode: Mode, error: Error| {
            Failure::Mismatch(format!("{first} executed it, but {mode} did not: {error}"))
        };
        let mut lanes = vec![Lane::new(first, prepared, self.teams.len())];
        for &mode in &self.modes[1..] {
            let prepared = prepare(&mut self.runner, mode);
            let prepared = prepared.map_err(|error| disagreement(mode, error))?;
            lanes.push(Lane::new(mode, prepared, self.teams.len()));
        }
        for round in 1..=self.runs {
            for Lane { mode, prepared, samples } in &mut lanes {
                let teams = self.teams.iter_mut().map(|team| &mut team.runner);
                for (runner, samples) in iter::once(&mut self.runner).chain(teams).zip(samples) {
                    let (observed, sample) =
                        time(runner, prepared).map_err(|error| disagreement(*mode, error))?;
                    reference.compare(&observed).map_err(|difference| {
                        Failure::Mismatch(difference.describe(first, *mode, round))
                    })?;
                    samples.push(sample);
                }
            }
        }
        report.simulation = self.teams.iter().map(TeamTimes::new).collect();
        for Lane { mode, prepared, samples } in lanes {
            let mut medians =
                samples.into_iter().map(|mut runs| Timing::from(median(&mut runs, |run| run.time)));
            let size = ReplayedFrom::of(&prepared);
            report.modes.extend(medians.next().map(|timing| (mode, Timing { size, ..timing })));
            for (team, timing) in report.simulation.iter_mut().zip(medians) {
                team.insert(mode, timing);
            }
        }
        Ok(reference.output)
    }
}

/// A mode's runs of one block.
struct Lane {
    mode: Mode,
    prepared: Prepared,
    /// On the main runner, and in a mode that can be simulated then on each team.
    samples: Vec<Vec<Sample>>,
}

impl Lane {
    fn new(mode: Mode, prepared: Prepared, teams: usize) -> Self {
        let is_simulated = matches!(mode, Mode::BlockStm | Mode::Schedule | Mode::Bal);
        let runners = if is_simulated { 1 + teams } else { 1 };
        Self { mode, prepared, samples: iter::repeat_with(Vec::new).take(runners).collect() }
    }
}
