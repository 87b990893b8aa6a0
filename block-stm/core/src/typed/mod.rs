//! Lazy state and data types whose commuting operations do not conflict, for a VM written in Rust.
//!
//! A [`Program`] works on a private [`Shadow`] of the state. Reading a number gives a [`Future`],
//! which it can move, test and write without learning it. The shadow is replayed at commit, on the
//! true values. These orders take from one stock and draw their numbers from one queue, yet only
//! those that find the stock changed from enough to too little run twice:
//!
//! ```
//! use block_stm::typed::op::{Push, Take};
//! use block_stm::typed::{Cell, Counter, Mode, Place, Program, Queue, Shadow};
//! use block_stm::{Abort, Engine};
//! use std::{convert::Infallible, num::NonZeroUsize};
//!
//! struct Shop(Vec<(&'static str, u64)>);
//!
//! impl Program for Shop {
//!     type Key = &'static str;
//!     type Record = &'static str;
//!     type Output = bool;
//!     type Error = Infallible;
//!
//!     fn transactions(&self) -> usize {
//!         self.0.len()
//!     }
//!
//!     fn base(&self, place: &Place<&str>) -> Result<Cell<&'static str>, Infallible> {
//!         Ok(Cell::Number(if *place.root() == "stock" { 10 } else { 0 }))
//!     }
//!
//!     fn execute(&self, tx: usize, state: &mut Shadow<Self>) -> Result<bool, Abort<Infallible>> {
//!         let (customer, quantity) = self.0[tx];
//!         let filled = state.apply(&Counter::new(Place::new("stock"), 100), Take(quantity))?;
//!         if filled {
//!             let number = state.apply(&Queue::new(Place::new("orders")), Push(customer))?;
//!             state.report(number);
//!         }
//!         Ok(filled)
//!     }
//! }
//!
//! let shop = Shop(vec![("Ada", 6), ("Bo", 6), ("Cy", 4)]);
//! let outcome = Engine::new(NonZeroUsize::new(2).unwrap())?.run_typed(&shop, Mode::Lazy)?;
//! assert_eq!(outcome.outputs, [true, false, true]);
//! assert_eq!(outcome.reports, [vec![0], vec![], vec![1]]);
//! assert_eq!(outcome.changes.get(&Place::new("orders").at(1)), Some(&Cell::Record("Cy")));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The result is always that of running the transactions in order. There is no way to supply a
//! merge that would give another.

mod cell;
mod changes;
mod future;
mod log;
pub mod op;
mod place;
mod run;
mod shadow;
mod types;
mod window;

pub use cell::Cell;
pub use changes::Changes;
pub use future::{Condition, Future};
pub use place::{Place, Step};
pub use run::Outcome;
pub use shadow::{Mode, Program, Shadow};
pub use types::{Abstraction, Counter, Map, PriorityQueue, Queue};
