//! `chain-sim analyze`.

use super::{ThreadArgs, Verdict, rules::RulesArgs};
use crate::{
    analysis::{Analyzer, Report, Settings},
    error::Error,
    files::{
        input::search,
        output::{OutputError, Staged},
    },
    terminal,
};
use std::{
    io,
    path::{self, Path, PathBuf},
};

const EXAMPLE: &str = "\
Example:
  chain-sim analyze fixtures/block --html block.html
  chain-sim analyze fixtures/chain --json --dot chain.dot";

/// Show where a block's parallelism is lost, and what more cores would give
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    /// A block folder (block.json, prestate.json), a folder of those, or a mined chain folder
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Write the whole analysis as one page that needs no network
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write each block's happens-before graph for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
    #[command(flatten)]
    threads: ThreadArgs,
    #[command(flatten)]
    rules: RulesArgs,
    /// Timed runs of each block in each mode
    #[arg(long, value_name = "R", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    runs: u32,
    /// Let adds to one storage slot conflict, to see what lazy storage gains
    #[arg(long)]
    no_lazy_storage: bool,
}

pub(crate) fn run(args: &Args, json: bool) -> Result<Verdict, Error> {
    check_destinations(args.html.as_deref(), args.dot.as_deref())?;
    let rules = args.rules.rules()?;
    let mut folders = Vec::new();
    for path in &args.paths {
        folders.extend(search::replayables(path)?);
    }
    let settings = Settings {
        threads: args.threads.start()?,
        runs: args.runs,
        lazy_storage: !args.no_lazy_storage,
    };
    let progress = terminal::progress(folders.len());
    let mut analyzer = Analyzer::new(settings, progress.clone()).map_err(Error::Threads)?;
    let mut blocks = Vec::new();
    for folder in &folders {
        blocks.extend(analyzer.folder(&rules, folder)?);
        progress.inc(1);
    }
    progress.finish_and_clear();

    let report = Report { blocks, settings };
    let html = args.html.clone().map(|path| Staged::new(path, |out| report.write_html(out)));
    let dot = args.dot.clone().map(|path| Staged::new(path, |out| report.write_dot(out)));
    for file in [html.transpose()?, dot.transpose()?].into_iter().flatten() {
        file.commit(true)?;
    }
    terminal::print(&report, json)?;
    report.failures().for_each(terminal::error);
    Ok(Verdict::valid_if(report.failures().next().is_none()))
}

/// Refuses, before the work, what a finished file must not be renamed over.
fn check_destinations(html: Option<&Path>, dot: Option<&Path>) -> Result<(), OutputError> {
    let refuse = |path, problem| Err(OutputError::io(path, io::Error::other(problem)));
    for path in [html, dot].into_iter().flatten() {
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return refuse(path, "it is a folder, a link or a device, and not a plain file");
        }
    }
    match html.zip(dot) {
        Some((html, dot)) if path::absolute(html).ok() == path::absolute(dot).ok() => {
            refuse(html, "--html and --dot name the same file")
        }
        _ => Ok(()),
    }
}
