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

mod adapter;
mod cell;
mod changes;
mod future;
mod log;
pub mod op;
mod place;
mod shadow;
mod types;
mod window;

use crate::{Abort, Engine, Failure, Key, Stats};
use adapter::{Committed, Transactions};
pub use cell::Cell;
pub use changes::Changes;
pub use future::{Condition, Future};
pub use place::{Place, Step};
pub use shadow::Shadow;
pub use types::{Abstraction, Counter, Map, PriorityQueue, Queue};

/// A block of transactions on typed state, with the state before it.
pub trait Program: Sync {
    /// What names an object, or an entry of a map.
    type Key: Key;
    /// What a place holds, if not a number.
    type Record: Clone + PartialEq + Send + Sync;
    /// What a transaction returns.
    type Output: Send;
    /// Why a transaction makes the whole block fail.
    type Error;

    /// How many transactions there are.
    fn transactions(&self) -> usize;

    /// What `place` holds before the block; [`Cell::default`] if it was never written.
    fn base(&self, place: &Place<Self::Key>) -> Result<Cell<Self::Record>, Self::Error>;

    /// Runs `tx`, under the rules of [`Vm::execute`](crate::Vm::execute).
    fn execute(
        &self,
        tx: usize,
        state: &mut Shadow<'_, '_, Self>,
    ) -> Result<Self::Output, Abort<Self::Error>>;

    /// Roughly how many nanoseconds `tx` takes.
    fn cost(&self, _tx: usize) -> u64 {
        10_000
    }
}

/// When a future gets its value. It decides what conflicts, never the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// At commit.
    #[default]
    Lazy,
    /// At once, so that every read is exact.
    Eager,
}

/// What running the transactions one after the other would have given.
#[non_exhaustive]
pub struct Outcome<P: Program> {
    /// What each transaction returned.
    pub outputs: Vec<P::Output>,
    /// The values of the futures that each transaction [reported](Shadow::report), in order.
    pub reports: Vec<Vec<u64>>,
    /// The final content of every place that was written.
    pub changes: Changes<P::Key, P::Record>,
    /// What the engine did.
    pub stats: Stats<Place<P::Key>>,
}

impl Engine {
    /// Runs the program's block with Block-STM.
    pub fn run_typed<P: Program>(
        &mut self,
        program: &P,
        mode: Mode,
    ) -> Result<Outcome<P>, Failure<P::Error>> {
        let block = Transactions::new(program, mode);
        let mut ledger = Committed::new(&block);
        let stats = self.execute(&block, &mut ledger)?;
        Ok(ledger.into_outcome(stats))
    }
}
