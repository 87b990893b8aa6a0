//! `chain-sim completions`.

use super::Verdict;
use crate::{Cli, error::Error, terminal};
use clap::CommandFactory;
use clap_complete::Shell;

const EXAMPLE: &str = "\
Examples:
  chain-sim completions bash > ~/.local/share/bash-completion/completions/chain-sim
  chain-sim completions fish > ~/.config/fish/completions/chain-sim.fish";

/// Print a script that completes commands and flags in a shell
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    /// The shell that will read the script
    shell: Shell,
}

pub(crate) fn run(args: &Args, json: bool) -> Result<Verdict, Error> {
    // Not straight to standard output, since the generator panics if a write fails.
    let (mut command, mut script) = (Cli::command(), Vec::new());
    let name = command.get_name().to_owned();
    clap_complete::generate(args.shell, &mut command, name, &mut script);
    terminal::print(&String::from_utf8_lossy(&script), json)?;
    Ok(Verdict::Valid)
}
