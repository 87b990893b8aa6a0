//! `chain-sim replay`.

use super::{EngineArgs, Verdict, rules::RulesArgs};
use crate::{
    error::Error,
    files::input::search,
    measure::replay::{ExtraRunner, Replayer, Report},
    runner::{Mode, Sharing},
    terminal,
};
use std::{num::NonZeroUsize, path::PathBuf, time::Duration};

const EXAMPLE: &str = "\
Example:
  chain-sim replay fixtures/block --threads 2 --runs 21
  chain-sim replay fixtures/block --simulate 2,4,16,64";

/// Run blocks in each mode, check them against their headers and each other, and time them
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    /// A block folder (block.json, prestate.json), a folder of those, or a mined chain folder
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// The modes to compare, separated by commas
    #[arg(long = "mode", value_name = "MODE", value_delimiter = ',', ignore_case = true)]
    #[arg(default_value = "sequential,block-stm")]
    modes: Vec<Mode>,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    rules: RulesArgs,
    /// Runs of each block in each mode; the median is reported
    #[arg(long, value_name = "R", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    runs: u32,
    /// Sleep this many microseconds in every read of the state, as a disk would
    #[arg(long, value_name = "U", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u64).range(..=1_000_000))]
    db_latency_us: u64,
    /// Set a state hook in every mode, as a live node does, and compare its calls
    #[arg(long)]
    hook: bool,
    /// Also predict the speed-ups on these numbers of simulated workers, in block-stm and schedule
    #[arg(long, value_name = "N,N...", value_delimiter = ',', value_parser = super::thread_count)]
    #[arg(conflicts_with = "interleave")]
    simulate: Vec<NonZeroUsize>,
}

pub(crate) fn run(args: &Args, json: bool) -> Result<Verdict, Error> {
    let rules = args.rules.rules()?;
    let mut folders = Vec::new();
    for path in &args.paths {
        folders.extend(search::replayables(path)?);
    }
    let mut modes = args.modes.clone();
    if !args.simulate.is_empty() {
        modes.extend([Mode::Sequential, Mode::BlockStm, Mode::Schedule]);
    }
    modes.sort();
    modes.dedup();
    let runner = args.engine.runner(Sharing::WhenWorthwhile)?;
    let mut replayer = Replayer {
        teams: ExtraRunner::for_simulation(&args.simulate, &runner).map_err(Error::Threads)?,
        runner,
        modes,
        reads_schedules: true,
        runs: args.runs,
        has_hook: args.hook,
        latency: Duration::from_micros(args.db_latency_us),
        progress: terminal::progress(folders.len()),
    };
    let mut blocks = Vec::new();
    for folder in &folders {
        blocks.extend(replayer.folder(&rules, folder, &mut |_| Ok(()))?);
        replayer.progress.inc(1);
    }
    replayer.progress.finish_and_clear();

    let report = Report::new(&replayer, blocks);
    terminal::print(&report, json)?;
    report.failures().for_each(terminal::error);
    Ok(Verdict::valid_if(report.failures().next().is_none()))
}
