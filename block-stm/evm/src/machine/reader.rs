//! The database that the EVM sees: committed state, or a speculative view that may be stale.

use super::observed::Observed;
use crate::state::{
    AccountRange, AccountValue, Base, Committed, Failed, Generations, Read, StateKey, StateValue,
    View,
};
use alloy_primitives::{Address, B256, U256};
use revm::state::{AccountInfo, Bytecode, EvmState};
use revm::{Database, DatabaseCommit};
use std::fmt;

/// Jump destinations passed between two looks at whether a speculative run is still wanted.
const POLL_INTERVAL: i32 = 4096;

pub(crate) struct Speculative<'a> {
    pub(crate) view: View<'a>,
    base: Base<'a>,
    /// Those seen in this run.
    pub(crate) generations: Generations,
    /// A read failed in this run. A precompile may swallow the error, so it is noted here.
    pub(crate) failed: bool,
}

pub(crate) enum Source<'a> {
    Speculative(Speculative<'a>),
    /// The reads are recorded only while a schedule is made or checked.
    Committed {
        state: Committed<'a>,
        reads: Option<Vec<Read>>,
    },
}

pub(crate) struct Reader<'a> {
    pub(crate) source: Source<'a>,
    pub(super) observed: Observed,
    /// Whether this run's reads are recorded.
    pub(super) is_tracking: bool,
    until_poll: i32,
}

impl<'a> Source<'a> {
    pub(crate) fn speculative(view: View<'a>, base: Base<'a>) -> Self {
        Self::Speculative(Speculative {
            view,
            base,
            generations: Generations::default(),
            failed: false,
        })
    }
}

impl<'a> Reader<'a> {
    pub(super) fn new(source: Source<'a>) -> Self {
        Self {
            source,
            observed: Observed::default(),
            is_tracking: false,
            until_poll: POLL_INTERVAL,
        }
    }

    pub(super) fn begin(&mut self) {
        self.until_poll = POLL_INTERVAL;
        self.is_tracking = match &mut self.source {
            Source::Speculative(Speculative { view: _, base: _, generations, failed }) => {
                generations.clear();
                *failed = false;
                true
            }
            Source::Committed { reads, .. } => reads.as_mut().map(Vec::clear).is_some(),
        };
    }

    pub(super) fn end(&mut self) {
        self.settle();
        self.is_tracking = false;
    }

    fn settle(&mut self) {
        match &mut self.source {
            Source::Speculative(source) => self.observed.settle(source.view.reads_mut()),
            Source::Committed { reads: Some(reads), .. } => self.observed.settle(reads),
            Source::Committed { reads: None, .. } => {}
        }
    }

    /// Counts work done, and fails if the run should be given up.
    #[inline]
    pub(super) fn tick(&mut self, work: i32) -> Result<(), Failed> {
        self.until_poll -= work;
        if self.until_poll < 0 { self.poll() } else { Ok(()) }
    }

    #[cold]
    #[inline(never)]
    fn poll(&mut self) -> Result<(), Failed> {
        self.until_poll = POLL_INTERVAL;
        let Source::Speculative(source) = &mut self.source else { return Ok(()) };
        self.observed.settle(source.view.reads_mut());
        Ok(source.view.poll()?)
    }
}

impl Speculative<'_> {
    fn account(&mut self, address: Address) -> Result<AccountValue, Failed> {
        let base = self.base.account(address)?.info.as_ref();
        let load = || {
            let info = base.map(AccountInfo::copy_without_code);
            Ok::<_, Failed>(StateValue::Account(AccountValue { info, generation: 0 }))
        };
        let found =
            self.view.read(StateKey::Account(address), Some(AccountRange::default()), load)?;
        let StateValue::Account(mut account) = found.clone() else { return Err(Failed) };
        if let (Some(info), Some(base)) = (&mut account.info, base)
            && info.code.is_none()
            && info.code_hash == base.code_hash
        {
            // Some databases give code with the account and no other way.
            info.code = base.code.clone();
        }
        self.generations.set(address, account.generation);
        Ok(account)
    }

    fn slot(&mut self, address: Address, slot: U256) -> Result<U256, Failed> {
        let generation = self.generations.of(&address);
        let load = || match generation {
            0 => self.base.slot(address, slot).map(StateValue::Slot),
            _ => Ok(StateValue::Slot(U256::ZERO)),
        };
        match self.view.read(StateKey::Slot { address, generation, slot }, None, load)? {
            StateValue::Slot(value) => Ok(*value),
            StateValue::Account(_) => Err(Failed),
        }
    }

    fn noting<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Failed>,
    ) -> Result<T, Failed> {
        read(self).inspect_err(|_| self.failed = true)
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
                reads.push(Read::committed(StateKey::Account(address), value, None));
                account
            }
            Source::Committed { state, .. } => return state.account(address),
        };
        if !account.is_tame() {
            self.observed.everything();
        }
        let parties = &self.observed.parties;
        if address == parties.sender
            && account.nonce() != parties.nonce
            && matches!(self.source, Source::Speculative(_))
        {
            // The sender's earlier transactions need not have run; the commit step checks this.
            account.info.get_or_insert_default().nonce = parties.nonce;
        }
        Ok(account.info)
    }

    fn storage(&mut self, address: Address, slot: U256) -> Result<U256, Failed> {
        match &mut self.source {
            Source::Speculative(source) => source.noting(|source| source.slot(address, slot)),
            Source::Committed { state, reads } => {
                let value = state.slot(address, slot)?;
                if let Some(reads) = reads.as_mut().filter(|_| self.is_tracking) {
                    let generation = state.generations.of(&address);
                    let key = StateKey::Slot { address, generation, slot };
                    reads.push(Read::committed(key, StateValue::Slot(value), None));
                }
                Ok(value)
            }
        }
    }

    fn code_by_hash(&mut self, hash: B256) -> Result<Bytecode, Failed> {
        match &mut self.source {
            Source::Speculative(source) => source.noting(|source| source.base.code(hash)),
            Source::Committed { state, .. } => state.code(hash),
        }
    }

    fn block_hash(&mut self, number: u64) -> Result<B256, Failed> {
        match &mut self.source {
            Source::Speculative(source) => {
                source.noting(|source| source.base.ancestor_hash(number))
            }
            Source::Committed { state, .. } => state.ancestor_hash(number),
        }
    }
}

impl DatabaseCommit for Reader<'_> {
    fn commit(&mut self, changes: EvmState) {
        match &mut self.source {
            Source::Committed { state, .. } => state.commit(changes),
            Source::Speculative(_) => unreachable!("only the ledger's machine commits"),
        }
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").finish_non_exhaustive()
    }
}
