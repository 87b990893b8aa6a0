//! The `chain-sim` program.

mod allocator;

use clap::Parser;
use std::process::ExitCode;

fn main() -> ExitCode {
    allocator::keep_freed_pages();
    chain_sim::Cli::parse().run()
}
