//! Benchmark contracts and seeded, signed workloads for them.
//!
//! [`generate`] deploys and prepares the contracts on revm, and returns that state as a genesis
//! along with transactions for the first block. `docs/workloads.md` describes each [`Workload`].
//!
//! ```
//! use block_stm_contracts::{Params, Workload, generate};
//!
//! let mut params = Params::new(20);
//! params.conflict_percent = 15;
//! let generated = generate(Workload::Auction, &params)?;
//! assert_eq!(generated.transactions.len(), 20);
//! # Ok::<(), block_stm_contracts::Error>(())
//! ```

mod bindings;
mod error;
mod generate;
mod genesis;
mod intent;
mod params;
mod sandbox;
mod signer;
mod stage;
mod stream;
#[cfg(test)]
mod tests;
mod workload;
mod workloads;

pub use error::Error;
pub use generate::{Generated, generate};
pub use params::Params;
pub use stream::{Stream, Unsigned, streams};
pub use workload::Workload;
