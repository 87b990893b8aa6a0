//! Where a block's parallelism goes.
//!
//! A [`Replayer`] checks and times each block. `structure` then finds what the block alone decides,
//! `prediction` what more cores would give under its `ceiling`, and `timeline` records a real run.
//! `report`, `page` and `dot` present it all.

mod ceiling;
mod commuted;
mod dot;
mod hot;
mod key;
mod obstacle;
mod page;
mod prediction;
mod proofs;
mod ranking;
mod report;
mod structure;
mod text;
mod timeline;

pub(crate) use report::{Report, Settings};

use crate::{
    chain::rules::Rules,
    error::Error,
    files::input::search::Replayable,
    measure::{
        diff::{self, Output},
        replay::{BlockReport, Failure, Passed, Replayer},
    },
    runner::{Mode, Runner, Sharing},
};
use block_stm_evm::{Executed, Executor, block_stm::Engine};
use indicatif::ProgressBar;
use prediction::Predictor;
use report::{Block, Findings};
use revm::database::{BundleState, WrapDatabaseRef};
use std::{io, time::Duration};
use structure::Structure;
use timeline::Timeline;

/// A block is simulated and recorded once, and again while the runs stay within this much gas.
/// Long runs vary little.
const REPEAT_GAS: u64 = 200_000_000;

pub(crate) struct Analyzer {
    replayer: Replayer,
    /// Apart from the replayer's, whose runs must not pay for a timeline.
    recording: Executor,
    predictor: Predictor,
}

impl Analyzer {
    pub(crate) fn new(settings: Settings, progress: ProgressBar) -> io::Result<Self> {
        let Settings { threads, runs, lazy_storage } = settings;
        let mut runner = Runner::new(threads, None, Sharing::WhenWorthwhile)?;
        runner.set_lazy_storage(lazy_storage);
        let mut recording = Executor::from(Engine::new(threads)?.recording_timeline());
        recording.set_lazy_storage(lazy_storage);
        let predictor = Predictor::new(&runner)?;
        let replayer = Replayer {
            teams: Vec::new(),
            runner,
            modes: vec![Mode::Sequential, Mode::BlockStm, Mode::Schedule],
            reads_schedules: false,
            runs,
            has_hook: false,
            latency: Duration::ZERO,
            progress,
        };
        Ok(Self { replayer, recording, predictor })
    }

    /// Analyses the block or the chain in `folder`. `rules` are those for a block.
    pub(crate) fn folder(
        &mut self,
        rules: &Rules,
        folder: &Replayable,
    ) -> Result<Vec<Block>, Error> {
        let (mut studies, runs) = (Vec::new(), self.replayer.runs);
        let reports = self.replayer.folder(rules, folder, &mut |passed| {
            let rounds = repeats(passed, runs);
            let (structure, timeline) = study(&mut self.recording, passed, rounds)?;
            let prediction = self.predictor.predict(passed, &structure, rounds)?;
            studies.push((structure, timeline, prediction));
            Ok(())
        })?;
        // Only the last block can have failed, before its study or after it.
        let mut studies = studies.into_iter();
        let block = |report: BlockReport| {
            let study = studies.next().filter(|_| report.error.is_none());
            let findings = study.map(|(structure, timeline, prediction)| {
                Findings::new(&report, structure, timeline, prediction)
            });
            Block::new(folder.path(), report, findings)
        };
        Ok(reports.into_iter().map(block).collect())
    }
}

fn repeats(passed: Passed<'_>, runs: u32) -> u32 {
    (REPEAT_GAS / passed.block.header.gas_used.max(1)).clamp(1, runs.into()) as u32
}

/// Derives the block's structure, and keeps the median of `runs` recorded runs.
fn study(
    executor: &mut Executor,
    passed: Passed<'_>,
    runs: u32,
) -> Result<(Structure, Timeline), Failure> {
    let Passed { chain, world, block, output } = passed;
    let open = || Ok(WrapDatabaseRef(world));
    let failed = |error| Failure::Execution(Box::new(error));
    let check = |Executed { result, stats, .. }, bundle: BundleState, run| {
        let compared = diff::compare(output, &Output { result, bundle });
        compared.map(|()| stats).map_err(|difference| {
            Failure::Mismatch(difference.describe(Mode::Sequential, "the analysis", run))
        })
    };
    let mut state = world.state();
    let (executed, schedule, overlaps) =
        executor.explain(chain, &mut state, open, block).map_err(failed)?;
    check(executed, state.take_bundle(), 1)?;

    let mut timelines = Vec::new();
    for run in 0..runs {
        let mut state = world.state();
        let executed = executor.execute(chain, &mut state, open, block).map_err(failed)?;
        timelines.push(Timeline::new(&check(executed, state.take_bundle(), run + 2)?));
    }
    timelines.sort_by_key(Timeline::length);
    let median = timelines.swap_remove(timelines.len() / 2);
    Ok((Structure::new(block, schedule, &overlaps), median))
}
