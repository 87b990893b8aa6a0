//! `chain-sim bench`.

use super::{ThreadArgs, Verdict};
use crate::{
    error::Error,
    files::output::OutputError,
    measure::bench::{self, BenchSettings, Probe, Suite},
    terminal,
};
use clap::ValueEnum;
use std::{fs, path::PathBuf};

const EXAMPLE: &str = "\
Example:
  chain-sim bench --suite thesis,gigagas --threads 2 --out results";

/// Time the stock executor, Block-STM, the miner and the validator on generated blocks
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    /// The suites to run, separated by commas [default: all]
    #[arg(long = "suite", value_name = "SUITE", value_delimiter = ',', ignore_case = true)]
    suites: Vec<Suite>,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Runs of each block in each mode [default: from 3 to 21, by suite]
    #[arg(long, value_name = "R", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    runs: Option<u32>,
    /// Few and small blocks, run once: a check that all works, not a measurement
    #[arg(long)]
    quick: bool,
    /// Write bench.txt, bench.json and SVG plots here, in place of earlier ones
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// What to measure as a child process of suite `scaling`
    #[arg(long, hide = true, value_parser = |text: &str| serde_json::from_str::<Probe>(text))]
    probe: Option<Probe>,
}

pub(crate) fn run(args: &Args, json: bool) -> Result<Verdict, Error> {
    let threads = args.threads.start()?;
    if let Some(probe) = &args.probe {
        terminal::print(&probe.run(threads)?, true)?;
        return Ok(Verdict::Valid);
    }
    // Now, so that a wrong path does not cost the whole run.
    if let Some(out) = &args.out {
        fs::create_dir_all(out).map_err(|error| OutputError::io(out, error))?;
    }
    let mut suites = Suite::value_variants().to_vec();
    suites.retain(|suite| args.suites.is_empty() || args.suites.contains(suite));
    let report =
        bench::run(&suites, BenchSettings { threads, runs: args.runs, quick: args.quick })?;
    terminal::print(&report, json)?;
    if let Some(out) = &args.out {
        report.write(out)?;
    }
    Ok(Verdict::Valid)
}
