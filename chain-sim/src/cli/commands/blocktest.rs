//! `chain-sim blocktest`.

mod case;

use super::{EngineArgs, Verdict};
use crate::{
    error::Error,
    files::input::{self, Cause, blocktest::Fixture, search},
    runner::{Mode, Sharing},
    terminal,
};
use regex_lite::Regex;
use serde::Serialize;
use std::{fmt, path::PathBuf};

const EXAMPLE: &str = "\
Example:
  chain-sim blocktest fixtures/blocktest.json --threads 8 --interleave 1";

/// Run Ethereum blockchain tests, state root included
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    /// A test file, or a folder that is searched recursively
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// How to execute the blocks
    #[arg(long, default_value = "block-stm", ignore_case = true)]
    mode: Mode,
    /// Set a state hook, and compare its calls with those of the stock executor
    #[arg(long)]
    hook: bool,
    /// Run only the cases whose names match, and print JSON, as geth's `evm blocktest` does
    #[arg(long, value_name = "REGEX", value_parser = Regex::new)]
    run: Option<Regex>,
    /// geth's flag, which the execution-specs framework passes when it keeps logs. It does nothing.
    #[arg(long, hide = true)]
    trace: bool,
    #[command(flatten)]
    engine: EngineArgs,
}

#[derive(Debug, Serialize)]
struct CaseOutcome {
    name: String,
    pass: bool,
    error: Option<String>,
    file: String,
    not_checked: Vec<&'static str>,
    /// It is a fixture of another kind, which has neither passed nor failed.
    skipped: bool,
}

#[derive(Debug, Serialize)]
#[serde(transparent)]
struct Report {
    cases: Vec<CaseOutcome>,
    #[serde(skip)]
    setting: String,
}

pub(crate) fn run(args: &Args, json: bool) -> Result<Verdict, Error> {
    let found = args.paths.iter().map(|path| search::json_files(path));
    let found = found.collect::<Result<Vec<_>, _>>()?;
    let mut runner = args.engine.runner(Sharing::Always)?;
    let progress = terminal::progress(found.iter().map(Vec::len).sum());
    let mut cases = Vec::new();
    for (path, files) in args.paths.iter().zip(found) {
        let before = cases.len();
        for file in files {
            progress.set_message(file.display().to_string());
            let wanted = |name: &str| args.run.as_ref().is_none_or(|run| run.is_match(name));
            for fixture in input::blocktest::read(&file, wanted)? {
                let skipped = matches!(fixture, Fixture::Other(..));
                let (name, not_checked, error) = match fixture {
                    Fixture::Other(name, kind) => {
                        (name, Vec::new(), Some(format!("skipped: it is {kind}")))
                    }
                    Fixture::Blockchain(case) => {
                        let (name, not_checked) = (case.name.clone(), case::not_checked(&case));
                        let failure = case::run(*case, &mut runner, args.mode, args.hook).err();
                        (name, not_checked, failure.map(|failure| failure.to_string()))
                    }
                };
                let file = file.display().to_string();
                cases.push(CaseOutcome {
                    name,
                    pass: error.is_none(),
                    error,
                    file,
                    not_checked,
                    skipped,
                });
            }
            progress.inc(1);
        }
        if cases[before..].iter().all(|case: &CaseOutcome| case.skipped) {
            let mut problem = "found no blockchain tests".to_owned();
            problem.extend(args.run.as_ref().map(|_| " that match --run"));
            problem.extend(
                cases.get(before).and_then(|case| Some(format!("; {}", case.error.as_ref()?))),
            );
            return Err(Cause::Layout(problem).in_file(path).into());
        }
    }
    progress.finish_and_clear();

    let mut setting = format!("mode {}, --threads {}", args.mode, runner.threads());
    setting.extend(runner.interleave().map(|seed| format!(", --interleave {seed}")));
    setting.extend(args.hook.then_some(", --hook"));
    let report = Report { cases, setting };
    terminal::print(&report, json || args.run.is_some())?;
    // On a failing status the execution-specs framework shows only standard error.
    let failed = report.cases.iter().filter(|case| args.run.is_some() && !case.skipped);
    for (name, error) in failed.filter_map(|case| Some((&case.name, case.error.as_ref()?))) {
        terminal::error(format_args!("{name}: {error}"));
    }
    Ok(Verdict::valid_if(report.cases.iter().all(|case| case.pass || case.skipped)))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for CaseOutcome { name, file, error, .. } in self.cases.iter().filter(|case| !case.skipped)
        {
            if let Some(error) = error {
                writeln!(f, "FAILED {name}\n  in {file}\n  {error}")?;
            }
        }
        let skipped = self.cases.iter().filter(|case| case.skipped).count();
        let passed = self.cases.iter().filter(|case| case.pass).count();
        writeln!(
            f,
            "{passed} passed, {} failed ({})",
            self.cases.len() - passed - skipped,
            self.setting
        )?;
        if skipped > 0 {
            writeln!(f, "{skipped} skipped, which are not blockchain tests with blocks in RLP")?;
        }
        match self.cases.iter().filter(|case| !case.not_checked.is_empty()).count() {
            0 => Ok(()),
            count => {
                writeln!(f, "Not checked: receipts roots before Byzantium, in {count} of them")
            }
        }
    }
}
