//! Executes Ethereum blocks on every core, with exactly the result of alloy-evm's stock executor.
//!
//! ```
//! use block_stm_evm::revm::database::{EmptyDB, State, WrapDatabaseRef};
//! use block_stm_evm::{ChainSpec, Executor, RecoveredBlock};
//!
//! # let (db, block) = (EmptyDB::new(), RecoveredBlock::default());
//! let mut executor = Executor::new(std::thread::available_parallelism()?)?;
//! let mut state = State::builder().with_database_ref(&db).with_bundle_update().build();
//! let open = || Ok(WrapDatabaseRef(&db));
//! let executed = executor.execute(&ChainSpec::mainnet(), &mut state, open, &block)?;
//! let (receipts, changes) = (executed.result.receipts, state.take_bundle());
//! # assert_eq!((receipts.len(), changes.reverts.len()), (0, 1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Executor`] also mines blocks with a [`Schedule`], and validates blocks by replaying one. A node
//! that executes one transaction at a time, as reth does, uses the wrappers in [`node`].

mod access_list;
mod block;
mod chain;
mod conflicts;
mod error;
mod executor;
mod machine;
mod miner;
pub mod node;
mod policy;
mod prefetch;
mod schedule;
mod state;
pub mod stock;
mod tuning;
pub mod verify;

pub use block::{BlockResult, Executed, RecoveredBlock, RecoveredTx, Stats};
pub use chain::ChainSpec;
pub use error::{AccessListError, Error, InvalidBlock, ScheduleError};
pub use executor::{CancelToken, Executor, Proposal, Skipped};
pub use miner::{Draft, Exclusion, LeftOut, Limit, Mined, NonceOrder, Template};
pub use schedule::{Commutes, Overlap, Schedule};
pub use state::{BoxedError, StateKey};
pub use tuning::FastPaths;
pub use {
    alloy_consensus, alloy_eips, alloy_evm, alloy_hardforks, alloy_primitives, block_stm, revm,
};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/integration.md")]
#[doc = include_str!("../../../docs/executor.md")]
struct Manual;
