//! The command line and the exit status.

mod commands;

use crate::{
    cli::commands::{
        Verdict, analyze, bench, blocktest, completions, demo, fetch, generate, mine, replay, run,
        t8n, validate,
    },
    error::Error,
    terminal,
};
use clap::{CommandFactory, Parser, Subcommand, error::ErrorKind};
use std::{env, path::Path, process::ExitCode};

const AFTER_HELP: &str = "\
Example:
  chain-sim demo

Exit status:
  0  all is well
  1  a block, schedule or test is invalid
  2  wrong usage or unreadable input";

/// Runs Ethereum blocks on a parallel engine, and checks and times the result.
#[derive(Debug, Parser)]
#[command(name = "chain-sim", version, after_help = AFTER_HELP, arg_required_else_help = true)]
pub struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// Print the version as geth's `evm` does, by which test frameworks know the program
    #[arg(short = 'v', exclusive = true)]
    evm_version: bool,
    /// geth's flag, which the execution-specs framework passes when it keeps logs. It does nothing.
    #[arg(long, hide = true)]
    verbosity: Option<u32>,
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
        let command = match self.command {
            Some(command) => command,
            None if self.evm_version => {
                let line = concat!("evm version ", env!("CARGO_PKG_VERSION"), " (chain-sim)\n");
                return ExitCode::from(if terminal::print(&line, false).is_ok() { 0 } else { 2 });
            }
            None => {
                Self::command().error(ErrorKind::MissingSubcommand, "a command is needed").exit()
            }
        };
        let outcome = match command {
            Command::Demo(args) => demo::run(&args, self.json),
            Command::Replay(args) => replay::run(&args, self.json),
            Command::Blocktest(args) => blocktest::run(&args, self.json || is_called_evm()),
            Command::Gen(args) => generate::run(&args, self.json),
            Command::Mine(args) => mine::run(&args, self.json),
            Command::Validate(args) => validate::run(&args, self.json),
            Command::Run(args) => run::run(&args, self.json),
            Command::Analyze(args) => analyze::run(&args, self.json),
            Command::Fetch(args) => fetch::run(&args, self.json),
            Command::T8n(args) => return t8n::run(&args),
            Command::Bench(args) => bench::run(&args, self.json),
            Command::Completions(args) => completions::run(&args, Self::command(), self.json),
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

/// Whether the program was started through a link with the name of geth's, whose reports are JSON.
fn is_called_evm() -> bool {
    env::args_os()
        .next()
        .is_some_and(|name| Path::new(&name).file_stem().is_some_and(|it| it == "evm"))
}
