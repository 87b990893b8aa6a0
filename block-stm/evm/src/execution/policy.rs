//! What differs between executing, scheduling, validating and mining a block.

use crate::state::{Generations, Read};
use crate::{Error, InvalidBlock};
use block_stm::host::Admission;
use revm::context::result::InvalidTransaction;
use revm::state::EvmState;

/// The ledger asks its policy at each step. The defaults execute a block as it stands.
pub(crate) trait Policy {
    /// Whether `record` needs the reads of the ledger's own runs too.
    fn needs_reads(&self) -> bool {
        false
    }

    /// Decides on a transaction. `gas` says whether it fits into what is left of the block.
    fn admit(&mut self, _index: usize, gas: Result<(), InvalidBlock>) -> Result<Admission, Error> {
        gas?;
        Ok(Admission::Include)
    }

    /// A transaction is invalid on the committed state. With `Ok` it is left out.
    fn refuse(&mut self, index: usize, reason: InvalidTransaction) -> Result<(), Error> {
        Err(InvalidBlock::Transaction { index, reason }.into())
    }

    /// A transaction is about to be committed, with what it really read and changed.
    fn record(&mut self, _commit: Commit<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// All transactions have been committed.
    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

pub(crate) struct Commit<'a> {
    /// Its place among the transactions given, whether or not all of those are included.
    pub(crate) index: usize,
    pub(crate) gas_used: u64,
    pub(crate) reads: &'a [Read],
    /// To be left as it is; see `Effect::on`.
    pub(crate) changes: &'a mut EvmState,
    /// From before the transaction.
    pub(crate) generations: &'a Generations,
}

/// Executes the block and nothing more.
pub(crate) struct Plain;

impl Policy for Plain {}
