//! The command line and the exit status.

use crate::{
    commands::{
        Verdict, analyze, bench, blocktest, completions, demo, fetch, generate, mine, replay, run,
        t8n, validate,
    },
    error::Error,
    terminal,
};
use clap::{Parser, Subcommand};
use std::process::ExitCode;

const AFTER_HELP: &str = "\
Example:
  chain-sim demo

Exit status:
  0  all is well
  1  a block, schedule or test is invalid
  2  wrong usage or unreadable input";

/// Runs Ethereum blocks on a parallel engine, and checks and times the result.
#[derive(Debug, Parser)]
#[command(name = "chain-sim", version, after_help = AFTER_HELP)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON value instead of a table
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Debug, Subcommand)]
enum Command {
    Demo(demo::Args),
    Replay(replay::Args),
    Blocktest(blocktest::Args),
    Gen(generate::Args),
    Mine(mine::Args),
    Validate(validate::Args),
    Run(run::Args),
    Analyze(analyze::Args),
    Fetch(fetch::Args),
    T8n(t8n::Args),
    Bench(bench::Args),
    Completions(completions::Args),
}

impl Cli {
    /// Runs the command, and reports any error on standard error.
    pub fn run(self) -> ExitCode {
        let outcome = match self.command {
            Command::Demo(args) => demo::run(&args, self.json),
            Command::Replay(args) => replay::run(&args, self.json),
            Command::Blocktest(args) => blocktest::run(&args, self.json),
            Command::Gen(args) => generate::run(&args, self.json),
            Command::Mine(args) => mine::run(&args, self.json),
            Command::Validate(args) => validate::run(&args, self.json),
            Command::Run(args) => run::run(&args, self.json),
            Command::Analyze(args) => analyze::run(&args, self.json),
            Command::Fetch(args) => fetch::run(&args, self.json),
            Command::T8n(args) => return t8n::run(&args),
            Command::Bench(args) => bench::run(&args, self.json),
            Command::Completions(args) => completions::run(&args, self.json),
        };
        match outcome {
            Ok(Verdict::Valid) => ExitCode::SUCCESS,
            Ok(Verdict::Invalid) => ExitCode::from(1),
            Err(error) => {
                terminal::error(&error);
                ExitCode::from(if matches!(error, Error::Mismatch(_)) { 1 } else { 2 })
            }
        }
    }
}
