//! The database that the EVM sees: committed state, or a speculative view that may be stale.

use super::fast_paths::hashes::Hashes;
use super::futures::Futures;
use super::laziness::{Laziness, NewSlot};
use super::observed::{Observed, Parties};
use super::proofs::Assumptions;
use super::speculative::Speculative;
use crate::state::{
    AccountValue, Base, Committed, Failed, Generations, Read, StateKey, StateValue, View, with_lent,
};
use alloy_primitives::{Address, B256, U256};
use revm::primitives::KECCAK_EMPTY;
use revm::state::{AccountInfo, Bytecode, EvmState};
use revm::{Database, DatabaseCommit};
use std::fmt;

/// The work between two looks at whether a speculative run is still wanted. Its unit is the time that
/// stack instructions take for one gas.
const POLL_INTERVAL: i64 = 131_072;
/// A look checks every read, so each read puts the next one off by this much.
const POLL_INTERVAL_PER_READ: i64 = 8192;

#[expect(clippy::large_enum_variant, reason = "one for each thread, and read on every access")]
pub(crate) enum Source<'a> {
    Speculative(Speculative<'a>),
    /// The reads are recorded only while a schedule is made or checked.
    Committed {
        state: Committed<'a>,
        reads: Option<Vec<Read>>,
    },
    /// Committed state that a node keeps, and lends for each run.
    Lent(Generations),
}

pub(crate) struct Reader<'a> {
    pub(crate) source: Source<'a>,
    pub(super) observed: Observed,
    pub(super) futures: Futures,
    pub(super) hashes: Hashes,
    pub(super) assumptions: Assumptions,
    /// Whether this run's reads are recorded.
    pub(super) is_tracking: bool,
    pub(super) newest_slot: Option<NewSlot>,
    /// The positions of the slot reads that could not have been tracked.
    pub(super) untrackable: Vec<u32>,
    slots_loaded: u32,
    until_poll: i64,
}

impl<'a> Source<'a> {
    #[inline]
    fn reads(&mut self) -> &mut [Read] {
        match self {
            Self::Speculative(source) => source.view.reads_mut(),
            Self::Committed { reads, .. } => reads.as_deref_mut().unwrap_or_default(),
            Self::Lent(_) => &mut [],
        }
    }

    pub(crate) fn speculative(view: View<'a>, base: Base<'a>) -> Self {
        Self::Speculative(Speculative::new(view, base))
    }
}

impl<'a> Reader<'a> {
    pub(super) fn new(source: Source<'a>) -> Self {
        Self {
            source,
            observed: Observed::default(),
            futures: Futures::default(),
            hashes: Hashes::default(),
            assumptions: Assumptions::default(),
            is_tracking: false,
            newest_slot: None,
            untrackable: Vec::new(),
            slots_loaded: 0,
            until_poll: POLL_INTERVAL,
        }
    }

    /// Forgets all that was read, and notes the next transaction's `parties`.
    pub(super) fn begin(&mut self, parties: Parties) {
        let Self {
            source,
            observed,
            futures,
            hashes: _,
            assumptions,
            is_tracking,
            newest_slot,
            untrackable,
            slots_loaded,
            until_poll,
        } = self;
        assumptions.take();
        untrackable.clear();
        observed.begin(parties);
        futures.clear();
        (*newest_slot, *slots_loaded, *until_poll) = (None, 0, POLL_INTERVAL);
        *is_tracking = match source {
            Source::Speculative(source) => {
                source.begin();
                true
            }
            Source::Committed { reads, .. } => reads.as_mut().map(Vec::clear).is_some(),
            Source::Lent(_) => false,
        };
    }

    pub(super) fn end(&mut self) {
        self.settle();
        self.is_tracking = false;
    }

    /// Makes every read exact from here on.
    pub(super) fn notice_everything(&mut self) {
        self.observed.everything();
        self.futures.slots.make_all_exact();
    }

    /// Starts to track the slot that `SLOAD` has just read, if it was new and `laziness` picks it.
    #[inline]
    pub(super) fn consider_newest_slot(&mut self, laziness: Laziness<'_>) {
        let Some(new) = self.newest_slot.filter(|_| !self.observed.is_everything()) else { return };
        self.untrackable.pop();
        let read = &self.source.reads()[new.read];
        if laziness.picks(new, read)
            && let (StateKey::Slot { address, slot, .. }, &StateValue::Slot(seen)) =
                (read.key, &read.value)
        {
            self.futures.slots.track(address, slot, new.read, seen);
        }
    }

    fn settle(&mut self) -> usize {
        let reads = self.source.reads();
        self.observed.settle(reads);
        self.futures.slots.settle(reads);
        reads.len()
    }

    /// Counts work done, and fails if the run should be given up.
    #[inline(always)]
    pub(super) fn tick(&mut self, work: i64) -> Result<(), Failed> {
        self.until_poll -= work;
        if self.until_poll < 0 { self.poll() } else { Ok(()) }
    }

    #[cold]
    #[inline(never)]
    fn poll(&mut self) -> Result<(), Failed> {
        if let Source::Committed { .. } | Source::Lent(_) = self.source {
            self.until_poll = i64::MAX;
            return Ok(());
        }
        self.assumptions.poll().map_err(|_| Failed)?;
        self.until_poll = POLL_INTERVAL + POLL_INTERVAL_PER_READ * self.settle() as i64;
        match &mut self.source {
            Source::Speculative(source) => source.noting(Speculative::poll),
            Source::Committed { .. } | Source::Lent(_) => Ok(()),
        }
    }
}

impl Database for Reader<'_> {
    type Error = Failed;

    fn basic(&mut self, address: Address) -> Result<Option<AccountInfo>, Failed> {
        let mut account = match &mut self.source {
            Source::Speculative(source) => source.noting(|source| source.account(address))?,
            Source::Committed { state, reads: Some(reads) } if self.is_tracking => {
                let generation = state.generations.of(&address);
                let account = AccountValue { info: state.account(address)?, generation };
                let value = StateValue::Account(account.clone());
                reads.push(Read::new(StateKey::Account(address), value, None));
                account
            }
            Source::Committed { state, .. } => return state.account(address),
            Source::Lent(_) => return with_lent(|database| database.basic(address)),
        };
        if let (Source::Speculative(_), Some(info)) = (&self.source, &mut account.info) {
            // Whether this is loaded may be stale; see `EmptyCode`.
            info.code.take_if(|code| info.code_hash == KECCAK_EMPTY && code.is_empty());
        }
        let parties = &self.observed.parties;
        if address == parties.sender
            && account.nonce() != parties.nonce
            && matches!(self.source, Source::Speculative(_))
        {
            // The sender's earlier transactions need not have run; the commit step checks this.
            account.info.get_or_insert_default().nonce = parties.nonce;
        }
        // This comes last, so that it goes by the nonce that a run on committed state would see.
        if !account.is_tame() {
            self.notice_everything();
        }
        Ok(account.info)
    }

    fn storage(&mut self, address: Address, slot: U256) -> Result<U256, Failed> {
        let value = match &mut self.source {
            Source::Speculative(source) => source.noting(|source| source.slot(address, slot))?,
            Source::Committed { state, reads: Some(reads) } if self.is_tracking => {
                let value = state.slot(address, slot)?;
                let key =
                    StateKey::Slot { address, generation: state.generations.of(&address), slot };
                reads.push(Read::new(key, StateValue::Slot(value), None));
                value
            }
            Source::Committed { state, .. } => return state.slot(address, slot),
            Source::Lent(_) => return with_lent(|database| database.storage(address, slot)),
        };
        let reads = self.source.reads();
        self.newest_slot = Some(NewSlot { read: reads.len() - 1, position: self.slots_loaded });
        self.untrackable.push(reads.len() as u32 - 1);
        self.slots_loaded += 1;
        Ok(value)
    }

    fn code_by_hash(&mut self, hash: B256) -> Result<Bytecode, Failed> {
        match &mut self.source {
            Source::Speculative(source) => source.noting(|source| source.code(hash)),
            Source::Committed { state, .. } => state.code(hash),
            Source::Lent(_) => with_lent(|database| database.code_by_hash(hash)),
        }
    }

    fn block_hash(&mut self, number: u64) -> Result<B256, Failed> {
        match &mut self.source {
            Source::Speculative(source) => source.noting(|source| source.ancestor_hash(number)),
            Source::Committed { state, .. } => state.ancestor_hash(number),
            Source::Lent(_) => with_lent(|database| database.block_hash(number)),
        }
    }
}

impl DatabaseCommit for Reader<'_> {
    fn commit(&mut self, changes: EvmState) {
        match &mut self.source {
            Source::Committed { state, .. } => state.commit(changes),
            Source::Speculative(_) | Source::Lent(_) => {
                unreachable!("only the ledger's machine commits")
            }
        }
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").finish_non_exhaustive()
    }
}
