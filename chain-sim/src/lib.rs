//! The parts of the `chain-sim` program. `docs/cli.md` is its manual.
//!
//! The command line is the interface. This library only serves the program, its tests and the
//! benchmarks, and may change in any release.
//!
//! Files become blocks and states in [`input`]. A [`mode::Runner`] executes a block on a
//! [`world::World`], and a [`ledger::Ledger`] adds the checks that make it the next block of a chain.
#![doc(hidden)]

mod analysis;
mod bench;
pub mod block;
pub mod chain_folder;
mod cli;
mod commands;
mod contest;
mod diff;
mod error;
mod fetch;
mod hook;
pub mod input;
pub mod ledger;
mod live;
pub mod mempool;
mod mining;
pub mod mode;
pub mod output;
mod prewarm;
mod replay;
mod rules;
pub mod schedules;
mod t8n;
mod table;
mod terminal;
mod validation;
pub mod world;

pub use cli::Cli;
