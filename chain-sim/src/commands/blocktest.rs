//! `chain-sim blocktest`.

mod case;

use super::{EngineArgs, Verdict};
use crate::{
    error::Error,
    input::{self, Cause, search},
    mode::{Mode, Sharing},
    terminal,
};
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
    #[command(flatten)]
    engine: EngineArgs,
}

#[derive(Debug, Serialize)]
struct Outcome {
    name: String,
    pass: bool,
    error: Option<String>,
    file: String,
    not_checked: Vec<&'static str>,
}

#[derive(Debug, Serialize)]
#[serde(transparent)]
struct Report {
    cases: Vec<Outcome>,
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
            for case in input::blocktest::read(&file)? {
                let (name, not_checked) = (case.name.clone(), case::not_checked(&case));
                let error =
                    case::run(case, &mut runner, args.mode, args.hook).err().map(|e| e.to_string());
                let file = file.display().to_string();
                cases.push(Outcome { name, pass: error.is_none(), error, file, not_checked });
            }
            progress.inc(1);
        }
        if cases.len() == before {
            return Err(Cause::Layout("found no blockchain tests".to_owned()).in_file(path).into());
        }
    }
    progress.finish_and_clear();

    let mut setting = format!("mode {}, --threads {}", args.mode, runner.threads());
    setting.extend(runner.interleave().map(|seed| format!(", --interleave {seed}")));
    setting.extend(args.hook.then_some(", --hook"));
    let report = Report { cases, setting };
    terminal::print(&report, json)?;
    Ok(Verdict::valid_if(report.cases.iter().all(|case| case.pass)))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Outcome { name, file, error, .. } in &self.cases {
            if let Some(error) = error {
                writeln!(f, "FAILED {name}\n  in {file}\n  {error}")?;
            }
        }
        let passed = self.cases.iter().filter(|case| case.pass).count();
        writeln!(f, "{passed} passed, {} failed ({})", self.cases.len() - passed, self.setting)?;
        match self.cases.iter().filter(|case| !case.not_checked.is_empty()).count() {
            0 => Ok(()),
            count => {
                writeln!(f, "Not checked: receipts roots before Byzantium, in {count} of them")
            }
        }
    }
}
