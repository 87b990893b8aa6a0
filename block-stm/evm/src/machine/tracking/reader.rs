//! The database that the EVM sees: committed state, or a speculative view that may be stale.

use super::observed::{Observed, Parties};
use super::proofs::Assumptions;
use super::speculative::Speculative;
use crate::machine::hashing::{Blooms, Memo};
use crate::machine::lazy::{Futures, Laziness, NewSlot};
use crate::state::{
    AccountValue, Base, CommittedState, Failed, Generations, Read, StateKey, StateValue, View,
    with_lent,
};
use crate::tuning::polling::{POLL_INTERVAL, POLL_INTERVAL_PER_READ};
use alloy_evm::eth::EthEvmContext;
use alloy_primitives::{Address, B256, U256};
use revm::primitives::KECCAK_EMPTY;
use revm::state::{AccountInfo, Bytecode, EvmState};
use revm::{Database, DatabaseCommit};
use std::fmt;

pub(crate) type Context<'a> = EthEvmContext<Reader<'a>>;

#[expect(clippy::large_enum_variant, reason = "one for each thread, and read on every access")]
pub(crate) enum StateSource<'a> {
    Speculative(Speculative<'a>),
    /// The reads are recorded only while a schedule is made or checked.
    Committed {
        state: CommittedState<'a>,
        reads: Option<Vec<Read>>,
    },
    /// Committed state that a node keeps, and lends for each run.
    Lent(Generations),
}

pub(crate) struct Reader<'a> {
    pub(crate) source: StateSource<'a>,
    pub(crate) observed: Observed,
    pub(crate) futures: Futures,
    pub(crate) hashes: Memo<64, B256>,
    pub(crate) blooms: Blooms,
    pub(crate) assumptions: Assumptions,
    /// Whether a transaction is running. If not, the reads are a system call's or a reward's.
    is_in_transaction: bool,
    /// Whether this run's reads are recorded.
    pub(crate) is_tracking: bool,
    pub(crate) newest_slot: Option<NewSlot>,
    /// The positions of the slot reads that could not have been tracked.
    pub(crate) untrackable: Vec<u32>,
    slots_loaded: u32,
    until_poll: i64,
}

impl<'a> StateSource<'a> {
    #[inline]
    fn reads(&mut self) -> &mut [Read] {
        match self {
            Self::Speculative(source) => source.view.reads_mut(),
            Self::Committed { reads, .. } => reads.as_deref_mut().unwrap_or_default(),
            Self::Lent(_) => &mut [],
        }
    }

    /// How often each account's storage had been wiped before the last run.
    pub(crate) fn generations(&mut self) -> &mut Generations {
        match self {
            Self::Speculative(source) => &mut source.generations,
            Self::Committed { state, .. } => state.generations,
            Self::Lent(generations) => generations,
        }
    }

    pub(crate) fn speculative(view: View<'a>, base: Base<'a>) -> Self {
        Self::Speculative(Speculative::new(view, base))
    }
}

impl<'a> Reader<'a> {
    pub(crate) fn new(source: StateSource<'a>) -> Self {
        Self {
            source,
            observed: Observed::default(),
            futures: Futures::default(),
            hashes: Memo::default(),
            blooms: Blooms::default(),
            assumptions: Assumptions::default(),
            is_in_transaction: false,
            is_tracking: false,
            newest_slot: None,
            untrackable: Vec::new(),
            slots_loaded: 0,
            until_poll: POLL_INTERVAL,
        }
    }

    /// Forgets all that was read, and notes the next transaction's `parties`.
    pub(crate) fn begin(&mut self, parties: Parties) {
        let Self {
            source,
            observed,
            futures,
            hashes: _,
            blooms: _,
            assumptions,
            is_in_transaction,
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
        *is_in_transaction = true;
        *is_tracking = match source {
            StateSource::Speculative(source) => {
                source.begin();
                true
            }
            StateSource::Committed { reads, .. } => reads.as_mut().map(Vec::clear).is_some(),
            StateSource::Lent(_) => false,
        };
    }

    pub(crate) fn end(&mut self) {
        self.settle();
        (self.is_in_transaction, self.is_tracking) = (false, false);
    }

    /// Makes every read exact from here on.
    pub(crate) fn notice_everything(&mut self) {
        self.observed.everything();
        self.futures.slots.make_all_exact();
    }

    /// Starts to track the slot that `SLOAD` has just read, if it was new and `laziness` picks it.
    #[inline]
    pub(crate) fn consider_newest_slot(&mut self, laziness: Laziness<'_>) {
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
    pub(crate) fn tick(&mut self, work: i64) -> Result<(), Failed> {
        self.until_poll -= work;
        if self.until_poll < 0 { self.poll() } else { Ok(()) }
    }

    #[cold]
    #[inline(never)]
    fn poll(&mut self) -> Result<(), Failed> {
        if let StateSource::Committed { .. } | StateSource::Lent(_) = self.source {
            self.until_poll = i64::MAX;
            return Ok(());
        }
        self.assumptions.poll().map_err(|_| Failed)?;
        self.until_poll = POLL_INTERVAL + POLL_INTERVAL_PER_READ * self.settle() as i64;
        match &mut self.source {
            StateSource::Speculative(source) => source.noting(Speculative::poll),
            StateSource::Committed { .. } | StateSource::Lent(_) => Ok(()),
        }
    }
}

impl Database for Reader<'_> {
    type Error = Failed;

    fn basic(&mut self, address: Address) -> Result<Option<AccountInfo>, Failed> {
        let mut account = match &mut self.source {
            StateSource::Speculative(source) => source.noting(|source| source.account(address))?,
            StateSource::Committed { state, reads: Some(reads) } if self.is_tracking => {
                let generation = state.generations.of(&address);
                let account = AccountValue { info: state.account(address)?, generation };
                let value = StateValue::Account(account.clone());
                reads.push(Read::new(StateKey::Account(address), value, None));
                account
            }
            StateSource::Committed { state, .. } => {
                if !self.is_in_transaction {
                    // revm's report is committed as it is, and its original of an account can be
                    // wrong after a payment that overflowed. So the `State` must hold the true one.
                    state.load_presence(address)?;
                }
                return state.account(address);
            }
            StateSource::Lent(_) => return with_lent(|database| database.basic(address)),
        };
        if let (StateSource::Speculative(_), Some(info)) = (&self.source, &mut account.info) {
            // Whether this is loaded may be stale; see `EmptyCode`.
            info.code.take_if(|code| info.code_hash == KECCAK_EMPTY && code.is_empty());
        }
        let parties = &self.observed.parties;
        if address == parties.sender
            && account.nonce() != parties.nonce
            && matches!(self.source, StateSource::Speculative(_))
        {
            // The sender's earlier transactions need not have run; the commit step checks this.
            account.info.get_or_insert_default().nonce = parties.nonce;
        }
        // This comes last, so that it goes by the nonce that a run on committed state would see.
        if !account.is_far_from_overflow() {
            self.notice_everything();
        }
        Ok(account.info)
    }

    fn storage(&mut self, address: Address, slot: U256) -> Result<U256, Failed> {
        let value = match &mut self.source {
            StateSource::Speculative(source) => {
                source.noting(|source| source.slot(address, slot))?
            }
            StateSource::Committed { state, reads: Some(reads) } if self.is_tracking => {
                let value = state.slot(address, slot)?;
                let key =
                    StateKey::Slot { address, generation: state.generations.of(&address), slot };
                reads.push(Read::new(key, StateValue::Slot(value), None));
                value
            }
            StateSource::Committed { state, .. } => return state.slot(address, slot),
            StateSource::Lent(_) => return with_lent(|database| database.storage(address, slot)),
        };
        let reads = self.source.reads();
        self.newest_slot = Some(NewSlot { read: reads.len() - 1, position: self.slots_loaded });
        self.untrackable.push(reads.len() as u32 - 1);
        self.slots_loaded += 1;
        Ok(value)
    }

    fn code_by_hash(&mut self, hash: B256) -> Result<Bytecode, Failed> {
        match &mut self.source {
            StateSource::Speculative(source) => source.noting(|source| source.code(hash)),
            StateSource::Committed { state, .. } => state.code(hash),
            StateSource::Lent(_) => with_lent(|database| database.code_by_hash(hash)),
        }
    }

    fn block_hash(&mut self, number: u64) -> Result<B256, Failed> {
        match &mut self.source {
            StateSource::Speculative(source) => {
                source.noting(|source| source.ancestor_hash(number))
            }
            StateSource::Committed { state, .. } => state.ancestor_hash(number),
            StateSource::Lent(_) => with_lent(|database| database.block_hash(number)),
        }
    }
}

impl DatabaseCommit for Reader<'_> {
    fn commit(&mut self, changes: EvmState) {
        match &mut self.source {
            StateSource::Committed { state, .. } => state.commit(changes),
            StateSource::Speculative(_) | StateSource::Lent(_) => {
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
