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
mod cancel;
mod chain;
mod error;
mod execution;
mod executor;
mod machine;
mod miner;
pub mod node;
mod precompiles;
mod schedule;
mod state;
pub mod stock;
pub mod verify;

pub use access_list::AccessListError;
pub use cancel::CancelToken;
pub use chain::ChainSpec;
pub use error::{BoxedError, Error, InvalidBlock};
pub use executor::{Executed, Executor, Proposal, Skipped};
pub use machine::FastPaths;
pub use miner::{Draft, Exclusion, LeftOut, Limit, Mined, Template};
pub use schedule::{Commutes, Overlap, Schedule, ScheduleError};
pub use state::StateKey;
pub use {
    alloy_consensus, alloy_eips, alloy_evm, alloy_hardforks, alloy_primitives, block_stm, revm,
};

/// A signed transaction with its sender.
pub type RecoveredTx = alloy_consensus::transaction::Recovered<alloy_consensus::TxEnvelope>;

/// A block whose senders are known.
pub type RecoveredBlock = alloy_consensus::Block<RecoveredTx>;

/// A block's receipts, requests and gas, as alloy-evm reports them.
pub type BlockResult = alloy_evm::block::BlockExecutionResult<alloy_consensus::ReceiptEnvelope>;

/// What the engine did for a block: runs, aborts, validations, waits, and the keys to blame.
pub type Stats = block_stm::Stats<StateKey>;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/integration.md")]
#[doc = include_str!("../../../docs/executor.md")]
struct Manual;
