//! `chain-sim completions`.

use super::Verdict;
use crate::{error::Error, terminal};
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

pub(crate) fn run(args: &Args, mut command: clap::Command, json: bool) -> Result<Verdict, Error> {
    // Not straight to standard output, since the generator panics if a write fails.
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(args.shell, &mut command, name, &mut script);
    terminal::print(&String::from_utf8_lossy(&script), json)?;
    Ok(Verdict::Valid)
}
