//! Runs a block's transactions on many threads, with exactly the result of running them in order.
//!
//! The engine is Block-STM (Gelashvili et al., PPoPP 2023) with an ordered commit, for any VM. A
//! transaction can read a key, require only that it lies in a range, or add to it blindly. Adds
//! commute, so these payments from one account to another run side by side until the money is gone:
//!
//! ```
//! use block_stm::{Abort, Engine, Txn, Vm};
//! use std::{convert::Infallible, num::NonZeroUsize};
//!
//! struct Payments(Vec<i64>);
//!
//! impl Vm for Payments {
//!     type Key = &'static str;
//!     type Value = u64;
//!     type Output = bool;
//!     type Error = Infallible;
//!
//!     fn transactions(&self) -> usize {
//!         self.0.len()
//!     }
//!
//!     fn base(&self, account: &&str) -> Result<u64, Infallible> {
//!         Ok(if *account == "payer" { 1000 } else { 0 })
//!     }
//!
//!     fn execute(&self, tx: usize, state: &mut Txn<Self>) -> Result<bool, Abort<Infallible>> {
//!         let amount = self.0[tx];
//!         let covered = state.lies_in(&"payer", amount.unsigned_abs()..=u64::MAX)?;
//!         if covered {
//!             state.add("payer", -amount)?;
//!             state.add("payee", amount)?;
//!         }
//!         Ok(covered)
//!     }
//! }
//!
//! let mut engine = Engine::new(NonZeroUsize::new(4).unwrap())?;
//! let outcome = engine.run(&Payments(vec![30; 50]))?;
//! assert_eq!(outcome.outputs.iter().position(|paid| !paid), Some(33));
//! assert_eq!(outcome.changes["payee"], 990);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Vm`] is the simple interface. [`host`] is for a VM that keeps its own state.
//! [`typed`] adds futures, and data types whose commuting operations do not conflict.

mod access;
mod commit;
mod drive;
mod engine;
pub mod host;
mod locking;
mod memory;
mod runtime;
mod scheduler;
mod stats;
mod tuning;
pub mod typed;
mod vm;
mod worker;

pub use access::{Key, Value};
pub use engine::{Engine, Stream};
pub use scheduler::{BadEdge, Graph};
pub use stats::{Activity, Conflict, Simulation, Span, Stats};
pub use vm::{Abort, Failure, Outcome, Txn, Vm};
