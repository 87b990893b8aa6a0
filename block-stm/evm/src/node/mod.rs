//! Wrappers that put the engine under a node's own block executor.
//!
//! A node makes an executor from its `BlockExecutorFactory`, and feeds it one transaction at a time.
//! [`ParallelEvmFactory`] and [`ParallelExecutorFactory`] keep that executor, so gas checks,
//! receipts, the state hook and the access list stay the node's. They only answer its calls of
//! `Evm::transact_raw`, from threads that run ahead on a [`BlockHint`].
//!
//! Nothing in the hint is trusted. A run is served only if it was of the transaction that the node
//! asks for, and the node's database gives all that it read. Otherwise the transaction is run on that
//! database, or by the node's own EVM for a reason that the [`Report`] names.
//!
//! `docs/integration.md` has an example, and the glue for reth.

mod evm;
mod factory;
mod hint;
mod ledger;
mod receipts;
mod report;
mod service;
mod serving;
mod speculator;

pub use evm::ParallelEvm;
pub use factory::{EthEvmSource, ParallelCtx, ParallelEvmFactory, ParallelExecutorFactory};
pub use hint::BlockHint;
pub use receipts::CachingReceiptBuilder;
pub use report::{Fallback, Report};
