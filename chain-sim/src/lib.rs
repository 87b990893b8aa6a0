//! The parts of the `chain-sim` program. `docs/cli.md` is its manual.
//!
//! The command line is the interface. This library only serves the program, its tests and the
//! benchmarks, and may change in any release.
//!
//! Files become blocks and states in [`input`]. A [`runner::Runner`] executes a block on a
//! [`world::World`], and a [`blockchain::Blockchain`] adds the checks that make it the next block.
#![doc(hidden)]

mod analysis;
mod chain;
mod cli;
mod error;
mod fetch;
mod files;
mod live;
mod measure;
pub mod runner;
mod t8n;
mod terminal;

pub use chain::{block, blockchain, mempool, world};
pub use cli::Cli;
pub use files::{chain_folder, input, output, schedules};

/// The earlier name of [`blockchain`].
#[deprecated = "renamed to `blockchain`"]
pub mod ledger {
    pub use crate::blockchain::{Blockchain as Ledger, ImportError, Invalid, Validated};
}

/// The earlier name of [`runner`].
#[deprecated = "renamed to `runner`"]
pub mod mode {
    pub use crate::runner::*;
}
