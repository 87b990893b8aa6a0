//! Times one block in every mode, and checks the output of every run.

use super::{
    Failure, Replayer,
    report::{BlockReport, Timing},
};
use crate::{
    diff::{self, Output},
    mode::{Counts, Mode, Prepared, Runner},
    world::World,
};
use alloy_consensus::proofs::calculate_receipt_root;
use block_stm_evm::{ChainSpec, Error, RecoveredBlock, Schedule, verify};
use std::time::Instant;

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
        let (reference, _) =
            self.time(&prepared, chain, world, block).map_err(|error| failure(first, error))?;
        report.gas_used = reference.result.gas_used;
        report.receipts_root = Some(calculate_receipt_root(&reference.result.receipts));
        verify::result(chain, &block.header, &reference.result)
            .map_err(|violation| Failure::Mismatch(format!("{violation} (mode {first})")))?;

        // The block is now known to execute, so any error is a disagreement.
        let disagreement = |mode: Mode, error: Error| {
            Failure::Mismatch(format!("{first} executed it, but {mode} did not: {error}"))
        };
        let mut lanes = vec![(first, prepared, Vec::new())];
        for &mode in &self.modes[1..] {
            let prepared = prepare(&mut self.runner, mode);
            lanes.push((mode, prepared.map_err(|error| disagreement(mode, error))?, Vec::new()));
        }
        for round in 1..=self.runs {
            for (mode, prepared, timings) in &mut lanes {
                let (output, timing) = self
                    .time(prepared, chain, world, block)
                    .map_err(|error| disagreement(*mode, error))?;
                diff::compare(&reference, &output).map_err(|difference| {
                    Failure::Mismatch(difference.describe(first, *mode, round))
                })?;
                timings.push(timing);
            }
        }
        report.modes = lanes.into_iter().map(|(mode, _, runs)| (mode, median(runs))).collect();
        Ok(reference)
    }

    /// One cold run, from recovered transactions to receipts and a bundle.
    fn time(
        &mut self,
        prepared: &Prepared,
        chain: &ChainSpec,
        world: &World,
        block: &RecoveredBlock,
    ) -> Result<(Output, Timing), Error> {
        let mut state = world.state();
        let start = Instant::now();
        let run = self.runner.run(prepared, chain, &mut state, world, block)?;
        let bundle = state.take_bundle();
        let ms = start.elapsed().as_nanos() as f64 / 1e6;
        let counts = run.stats.as_ref().map(Counts::from);
        Ok((Output { result: run.result, bundle }, Timing { ms, counts }))
    }
}

fn failure(mode: Mode, error: Error) -> Failure {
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
        let middle = median(runs.map(|(ms, n)| Timing { ms, counts: counts(n) }).to_vec());
        assert_eq!((middle.ms, middle.counts), (3.0, counts(3)));
    }
}
