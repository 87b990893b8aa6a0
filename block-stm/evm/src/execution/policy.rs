//! What differs between executing, scheduling, validating and mining a block.

use crate::machine::{Effects, Laziness};
use crate::state::{Changes, Credit, Presence, Read};
use crate::{Error, InvalidBlock};
use alloy_primitives::Address;
use block_stm::host::Admission;
use revm::context::result::InvalidTransaction;

/// The ledger asks its policy at each step. The defaults execute a block as it stands.
pub(crate) trait Policy {
    /// Whether `record` is to be called.
    fn needs_reads(&self) -> bool {
        false
    }

    /// About this many transactions will be recorded.
    fn reserve(&mut self, _transactions: usize) {}

    /// Calls `run` with the slots to track in the ledger's own run of a transaction.
    fn with_laziness(&self, _index: usize, run: &mut dyn FnMut(Laziness<'_>)) {
        run(Laziness::Off);
    }

    /// Whether a speculative run that holds also tracked the slots that it should have.
    fn accepts(&self, _reads: &[Read], _effects: &Effects) -> bool {
        true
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

#[derive(Clone, Copy)]
pub(crate) struct Commit<'a> {
    /// Its place among the transactions given, whether or not all of those are included.
    pub(crate) index: usize,
    pub(crate) gas_used: u64,
    pub(crate) reads: &'a [Read],
    pub(crate) changes: &'a Changes,
    /// What each account in `changes` really was before.
    pub(crate) presences: &'a [Presence],
    /// The fee, if it is not among the changes, with who gets it and what that account was.
    pub(crate) fee: Option<(Address, Credit, Presence)>,
}

/// Executes the block and nothing more.
pub(crate) struct Plain;

impl Policy for Plain {}
