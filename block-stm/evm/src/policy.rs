//! What differs between executing, scheduling, validating and mining a block.

use crate::conflicts::{CommittedTx, Conflicts};
use crate::machine::{Effects, Laziness};
use crate::state::Read;
use crate::{Error, InvalidBlock};
use block_stm::host::Admission;
use revm::context::result::InvalidTransaction;

/// The ledger asks its policy at each step. The defaults execute a block as it stands.
pub(crate) trait Policy {
    /// Where the transactions' dependencies are found, if they are wanted.
    fn conflicts(&mut self) -> Option<&mut Conflicts> {
        None
    }

    /// Whether `observe` must be called for every transaction, so that none is folded.
    fn observes_every_key(&self) -> bool {
        false
    }

    /// Calls `run` with the slots to track in the ledger's own run of a transaction.
    fn with_laziness(&self, _index: usize, run: &mut dyn FnMut(Laziness<'_>)) {
        run(Laziness::Off);
    }

    /// Whether a run counts only if it tracked the first few slots that `conflicts` has as changed.
    fn tracks_changed_slots(&self) -> bool {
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

    /// A transaction is about to be committed singly, with what it really read and changed.
    fn observe(&mut self, commit: CommittedTx<'_>) {
        self.conflicts().into_iter().for_each(|conflicts| conflicts.push(&commit));
    }

    /// A transaction is about to be final. It is the last that `conflicts` has taken.
    fn record(&mut self, _included: Included<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// All transactions have been committed.
    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Included<'a> {
    /// Its place among the transactions given.
    pub(crate) index: usize,
    pub(crate) gas_used: u64,
    /// Their values may be those that the run saw, and not the committed ones.
    pub(crate) reads: &'a [Read],
    /// Whether any slot among the reads may have a range.
    pub(crate) has_tracked: bool,
}

impl<'a> Included<'a> {
    pub(crate) fn new(index: usize, reads: &'a [Read], effects: &Effects) -> Self {
        let gas_used = effects.result.gas().tx_gas_used();
        Self { index, gas_used, reads, has_tracked: !effects.tracked.is_empty() }
    }
}

/// Executes the block and nothing more.
pub(crate) struct Plain;

impl Policy for Plain {}
