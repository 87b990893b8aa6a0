//! Transactions that do no work but their accesses, so that all the time is the engine's.

use block_stm::{Abort, Engine, Txn, Vm};
use std::convert::Infallible;

pub(crate) type State<'t, 'a> = Txn<'t, 'a, Mock>;
pub(crate) type Ran = Result<(), Abort<Infallible>>;

/// A block in which every transaction calls `body` with its index. All keys start at zero.
pub(crate) struct Mock {
    pub(crate) transactions: usize,
    pub(crate) body: fn(usize, &mut State<'_, '_>) -> Ran,
}

impl Vm for Mock {
    type Key = usize;
    type Value = u64;
    type Output = ();
    type Error = Infallible;

    fn transactions(&self) -> usize {
        self.transactions
    }

    fn has_bounded_runs(&self) -> bool {
        true
    }

    fn base(&self, _: &usize) -> Result<u64, Infallible> {
        Ok(0)
    }

    fn execute(&self, tx: usize, state: &mut State<'_, '_>) -> Ran {
        (self.body)(tx, state)
    }
}

/// An engine that uses its threads however cheap the block is.
pub(crate) fn engine() -> Engine {
    Engine::new(crate::threads()).expect("the threads start").sharing_every_block()
}
