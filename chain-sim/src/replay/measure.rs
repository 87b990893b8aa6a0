//! Times one block in every mode, and checks the output of every run.

use super::{
    Failure, Replayer,
    report::{BlockReport, Size, Timing},
    simulation::TeamTimes,
};
use crate::{
    diff::{self, Output},
    hook::Recording,
    mode::{Counts, Mode, Prepared, Runner},
    world::World,
};
use alloy_consensus::proofs::calculate_receipt_root;
use block_stm_evm::{ChainSpec, Error, RecoveredBlock, Schedule, verify};
use cpu_time::ThreadTime;
use revm::state::EvmState;
use std::{
    iter,
    time::{Duration, Instant},
};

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
        let (reference, reference_calls, _) =
            time(&mut self.runner, &prepared, chain, world, block, has_hook)
                .map_err(|error| failure(first, error))?;
        report.gas_used = reference.result.gas_used;
        report.receipts_root = Some(calculate_receipt_root(&reference.result.receipts));
        verify::result(chain, &block.header, &reference.result)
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
        let team_rounds = (self.team_gas / report.gas_used.max(1)).max(1);
        for round in 1..=self.runs {
            for Lane { mode, prepared, timings } in &mut lanes {
                let teams = self.teams.iter_mut().map(|team| &mut team.runner);
                let teams = teams.filter(|_| u64::from(round) <= team_rounds);
                for (runner, timings) in iter::once(&mut self.runner).chain(teams).zip(timings) {
                    let (output, calls, timing) =
                        time(runner, prepared, chain, world, block, has_hook)
                            .map_err(|error| disagreement(*mode, error))?;
                    diff::compare(&reference, &output)
                        .and_then(|()| diff::compare_hook_calls(&reference_calls, &calls))
                        .map_err(|difference| {
                            Failure::Mismatch(difference.describe(first, *mode, round))
                        })?;
                    timings.push(timing);
                }
            }
        }
        report.simulation = self.teams.iter().map(TeamTimes::new).collect();
        for Lane { mode, prepared, timings } in lanes {
            let fastest =
                |runs: &Vec<Timing>| runs.iter().map(|run| run.ms).fold(f64::MAX, f64::min);
            report.fastest.insert(mode, timings.iter().map(fastest).collect());
            let mut medians = timings.into_iter().map(median);
            let size = Size::of(&prepared);
            report.modes.extend(medians.next().map(|timing| (mode, Timing { size, ..timing })));
            for (team, timing) in report.simulation.iter_mut().zip(medians) {
                team.insert(mode, timing);
            }
        }
        Ok(reference)
    }
}

/// A mode's runs of one block.
struct Lane {
    mode: Mode,
    prepared: Prepared,
    /// On the main runner, and in a mode that can be simulated then on each team.
    timings: Vec<Vec<Timing>>,
}

impl Lane {
    fn new(mode: Mode, prepared: Prepared, teams: usize) -> Self {
        let is_simulated = matches!(mode, Mode::BlockStm | Mode::Schedule | Mode::Bal);
        let runners = if is_simulated { 1 + teams } else { 1 };
        Self { mode, prepared, timings: vec![Vec::new(); runners] }
    }
}

/// One cold run, from recovered transactions to receipts and a bundle.
fn time(
    runner: &mut Runner,
    prepared: &Prepared,
    chain: &ChainSpec,
    world: &World,
    block: &RecoveredBlock,
    has_hook: bool,
) -> Result<(Output, Vec<EvmState>, Timing), Error> {
    let mut state = world.state();
    let recording = Recording::new();
    state.set_state_hook(has_hook.then(|| recording.hook()));
    let (cpu, start) = (ThreadTime::now(), Instant::now());
    let run = runner.run(prepared, chain, &mut state, world, block)?;
    let bundle = state.take_bundle();
    let (mut elapsed, cpu) = (start.elapsed(), cpu.elapsed());
    if let Some(simulation) = run.stats.as_ref().and_then(|stats| stats.simulation) {
        elapsed = elapsed.saturating_sub(simulation.spent) + simulation.predicted;
    }
    let parallel = run.stats.as_ref().map(|stats| stats.parallel_time).unwrap_or_default();
    let ms = |time: Duration| time.as_nanos() as f64 / 1e6;
    let timing = Timing {
        ms: ms(elapsed),
        serial_ms: ms(elapsed.saturating_sub(parallel)),
        cpu_ms: ms(cpu),
        counts: run.stats.as_ref().map(Counts::from),
        served: run.served,
        size: None,
    };
    Ok((Output { result: run.result, bundle }, recording.calls(), timing))
}

pub(super) fn failure(mode: Mode, error: Error) -> Failure {
    match error {
        Error::InvalidBlock(rule) => Failure::Mismatch(format!("{rule} (mode {mode})")),
        Error::BadSchedule(_) => Failure::Mismatch(error.to_string()),
        other => Failure::Execution(Box::new(other)),
    }
}

/// Of an even number, the slower of the middle two, so that the count belongs to a real run.
fn median(mut runs: Vec<Timing>) -> Timing {
    runs.sort_by(|a, b| a.ms.total_cmp(&b.ms));
    runs[runs.len() / 2]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_keeps_the_count_of_its_own_run() {
        let runs = [(9.0, 1), (1.0, 2), (3.0, 3), (2.0, 4), (8.0, 5)];
        let counts = |executions| Some(Counts { executions, ..Counts::default() });
        let middle = median(
            runs.map(|(ms, n)| Timing { ms, counts: counts(n), ..Timing::default() }).to_vec(),
        );
        assert_eq!((middle.ms, middle.counts), (3.0, counts(3)));
    }
}
