//! The commit rule on a node's database, for the one transaction that the node has asked for.
//!
//! The node commits the outcome itself, or does not. Either way the next transaction is checked
//! against what its database then gives, so nothing here remembers a value.

use super::speculator::HintedRun;
use crate::machine::{Constants, Effects, Laziness, Machine};
use crate::state::{
    AccountValue, Credit, Failed, NodeDatabase, Read, StateKey, StateValue, Writes, credited, lend,
    rebase, wipes_storage,
};
use alloy_evm::{Evm, precompiles::PrecompilesMap};
use alloy_primitives::map::{AddressSet, B256Map};
use block_stm::host::{self, Admission};
use revm::context::TxEnv;
use revm::context::result::ResultAndState;
use revm::state::Bytecode;
use std::{cell::Cell, collections::hash_map::Entry, mem, ptr};

/// What the ledger keeps from one transaction to the next.
pub(super) struct CarriedOver {
    /// Runs a transaction on the node's database.
    pub(super) machine: Machine<'static>,
    pub(super) effects: Effects,
    /// Code as the node's database has given it.
    pub(super) codes: B256Map<Bytecode>,
    /// A copy of `HintedBlock::foreign_precompiles`.
    pub(super) foreign_precompiles: Option<AddressSet>,
    /// Whether the block has `UnpublishedAdds`, which are then left out of what is published.
    pub(super) holds_back_adds: bool,
}

pub(super) struct NodeLedger<'a> {
    pub(super) carried: &'a mut CarriedOver,
    pub(super) tx: &'a TxEnv,
    pub(super) database: &'a mut NodeDatabase<'a>,
    /// Whether `database` has failed during this transaction.
    pub(super) has_failed: &'a Cell<bool>,
    pub(super) precompiles: &'a mut PrecompilesMap,
    /// Whether the node has an account among the run's reads that the rule cannot compare.
    pub(super) has_odd_account: bool,
    pub(super) outcome: Option<ResultAndState>,
}

impl NodeLedger<'_> {
    /// Whether the node's database gives the same code and block hashes.
    fn has_constants(&mut self, constants: &Constants) -> Result<bool, Failed> {
        for (hash, seen) in &constants.codes {
            let actual = match self.carried.codes.entry(*hash) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(self.database.code_by_hash(*hash)?),
            };
            if !runs_alike(actual, seen) {
                return Ok(false);
            }
        }
        for &(number, seen) in &constants.block_hashes {
            if self.database.block_hash(number)? != seen {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the run loaded an account at which the node's look-up function finds a precompile.
    /// Such an address is in no list, so the run took it for an ordinary one.
    fn met_unlisted_precompile(&self, reads: &[Read]) -> bool {
        let Some(listed) = &self.carried.foreign_precompiles else { return false };
        reads.iter().any(|read| {
            matches!(&read.key, StateKey::Account(address)
                if !listed.contains(address) && self.precompiles.get(address).is_some())
        })
    }

    /// Makes revm's outcome of a run that holds. `reads` have the committed values.
    fn serve(&mut self, reads: &[Read], effects: &mut Effects) -> Result<(), Failed> {
        let (machine, database) = (&mut self.carried.machine, &mut *self.database);
        let mut state = effects.report.take().ok_or(Failed)?;
        if !reads.is_empty() {
            rebase(&mut state, reads, &effects.changes, |address| database.basic(address).ok()?);
        }
        if let Some(fee) = effects.fee {
            let beneficiary = machine.block().beneficiary;
            let credit = Credit::of(fee, machine.keeps_empty_accounts());
            state.insert(beneficiary, credited(database.basic(beneficiary)?, &credit));
        }
        if self.has_failed.get() {
            return Err(Failed);
        }
        let wiped = state.iter().filter(|(_, it)| it.is_touched() && wipes_storage(it));
        wiped.for_each(|(&address, _)| machine.generations().bump(address));
        self.outcome = Some(ResultAndState::new(effects.take_result(), state));
        Ok(())
    }
}

impl host::Ledger<StateKey, StateValue> for NodeLedger<'_> {
    type Output = Box<HintedRun>;
    type Error = Failed;

    /// The node's executor has checked the gas.
    fn admit(&mut self, _tx: usize) -> Result<Admission, Failed> {
        Ok(Admission::Include)
    }

    /// Asks for every key, changed in this block or not, since the run's own database may show
    /// another state. After a failure the answer is `None`, and the run is not accepted.
    fn committed(&mut self, key: &StateKey) -> Option<StateValue> {
        if self.has_failed.get() {
            return None;
        }
        Some(match *key {
            StateKey::Account(address) => {
                let info = self.database.basic(address).ok()?;
                self.has_odd_account |= !info.as_ref().is_none_or(Constants::describe);
                if let Some(info) = info.as_ref().filter(|info| !info.is_empty_code_hash())
                    && let Some(code) = &info.code
                {
                    self.carried.codes.entry(info.code_hash).or_insert_with(|| code.clone());
                }
                let generation = self.carried.machine.generations().of(&address);
                StateValue::Account(AccountValue { info, generation })
            }
            StateKey::Slot { address, slot, .. } => {
                StateValue::Slot(self.database.storage(address, slot).ok()?)
            }
        })
    }

    fn accepts(&mut self, reads: &[Read], run: &Box<HintedRun>) -> bool {
        !(self.has_failed.get() || self.has_odd_account)
            && run.tx == *self.tx
            && !self.met_unlisted_precompile(reads)
            && self.has_constants(&run.constants).unwrap_or(false)
    }

    fn commit(
        &mut self,
        _tx: usize,
        reads: &[Read],
        mut run: Box<HintedRun>,
    ) -> Result<(), Failed> {
        self.serve(reads, &mut run.effects)
    }

    fn run(&mut self, _tx: usize, writes: Option<&mut Writes>) -> Result<(), Failed> {
        // A read that failed for a speculative run counts only if this run needs it too.
        self.has_failed.set(false);
        let mut effects = mem::take(&mut self.carried.effects);
        let borrowing = Borrowing::new(&mut self.carried.machine, self.precompiles);
        let run = || borrowing.machine.run(self.tx.clone(), Laziness::Off, &mut effects);
        lend(self.database, run).map_err(|_| Failed)?;
        drop(borrowing);
        if let Some(writes) = writes {
            self.carried.machine.append_writes(&effects, self.carried.holds_back_adds, writes);
        }
        self.serve(&[], &mut effects)?;
        self.carried.effects = effects;
        Ok(())
    }
}

/// Equality of `Bytecode` goes by the bytes alone, but its analysis decides what they do.
fn runs_alike(a: &Bytecode, b: &Bytecode) -> bool {
    let (a_bytes, b_bytes) = (a.original_byte_slice(), b.original_byte_slice());
    (ptr::eq(a_bytes, b_bytes) || a_bytes == b_bytes)
        && a.kind() == b.kind()
        && a.legacy_jump_table() == b.legacy_jump_table()
}

/// A machine that has the node's precompiles, and gives them back even if one of them panics.
struct Borrowing<'a> {
    machine: &'a mut Machine<'static>,
    precompiles: &'a mut PrecompilesMap,
}

impl<'a> Borrowing<'a> {
    fn new(machine: &'a mut Machine<'static>, precompiles: &'a mut PrecompilesMap) -> Self {
        mem::swap(machine.precompiles_mut(), precompiles);
        Self { machine, precompiles }
    }
}

impl Drop for Borrowing<'_> {
    fn drop(&mut self) {
        mem::swap(self.machine.precompiles_mut(), self.precompiles);
    }
}
