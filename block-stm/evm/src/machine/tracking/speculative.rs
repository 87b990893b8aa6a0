//! Where a speculative run reads: the memory or an access list, and then the state before the block.

use super::UnpublishedAdds;
use crate::access_list::BalReader;
use crate::state::{
    AccountRange, AccountValue, Base, Failed, Generations, StateKey, StateRange, StateValue, View,
};
use alloy_primitives::{Address, B256, U256};
use revm::state::{AccountInfo, Bytecode};
use smallvec::SmallVec;
use std::sync::LazyLock;

/// What a run took from its database besides accounts and slots. No transaction changes these, so
/// they are not keys, but a database that shows another chain or block may have them wrong.
#[derive(Default)]
pub(crate) struct Constants {
    pub(crate) codes: SmallVec<[(B256, Bytecode); 2]>,
    pub(crate) block_hashes: Vec<(u64, B256)>,
}

impl Constants {
    /// Whether an account's balance, nonce, code hash and the code under that hash say all about it.
    /// A database can also give an id, a chain's own fields, or code under the hash of no code.
    #[inline]
    pub(crate) fn describe(info: &AccountInfo) -> bool {
        static BLANK: LazyLock<AccountInfo> = LazyLock::new(AccountInfo::default);
        let mut plain = BLANK.copy_without_code();
        (plain.balance, plain.nonce, plain.code_hash) = (info.balance, info.nonce, info.code_hash);
        plain == *info
            && info.account_id.is_none()
            && !(info.is_empty_code_hash()
                && info.code.as_ref().is_some_and(|code| !code.is_empty()))
    }
}

pub(crate) struct Speculative<'a> {
    pub(crate) view: View<'a>,
    pub(crate) base: Base<'a>,
    /// The access list to read earlier transactions' writes from, in place of the memory.
    pub(crate) access_list: Option<BalReader<'a>>,
    /// What the memory lacks, and the running transaction.
    pub(crate) unpublished: Option<(&'a UnpublishedAdds<'a>, usize)>,
    /// Those seen in this run.
    pub(crate) generations: Generations,
    /// Those of this run, if the database is not trusted.
    pub(crate) constants: Option<Constants>,
    /// A read failed in this run. A precompile may swallow the error, so it is noted here.
    pub(crate) failed: bool,
}

impl<'a> Speculative<'a> {
    pub(crate) fn new(view: View<'a>, base: Base<'a>) -> Self {
        Self {
            view,
            base,
            access_list: None,
            unpublished: None,
            generations: Generations::default(),
            constants: None,
            failed: false,
        }
    }

    /// Forgets the run so far.
    pub(crate) fn begin(&mut self) {
        let Self { view, base: _, access_list: _, unpublished: _, generations, constants, failed } =
            self;
        constants.iter_mut().for_each(|constants| *constants = Constants::default());
        view.forget_reads();
        generations.clear();
        *failed = false;
    }

    pub(crate) fn poll(&mut self) -> Result<(), Failed> {
        self.view.poll()?;
        let reads = self.view.reads_mut();
        match self.unpublished {
            Some((unpublished, tx))
                if reads.iter().any(|read| unpublished.may_have_altered(tx, read)) =>
            {
                Err(Failed)
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn account(&mut self, address: Address) -> Result<AccountValue, Failed> {
        let base = self.base.account(address)?.info.as_ref();
        let (key, range) =
            (StateKey::Account(address), Some(StateRange::Account(AccountRange::default())));
        if let Some(account) = self.access_list.and_then(|list| list.account(&address, base)) {
            self.view.assume(key, range, StateValue::Account(account.clone()));
            return Ok(account);
        }
        let generation = if self.access_list.is_some() { AccountValue::ANY_GENERATION } else { 0 };
        let load = || {
            let info = base.map(AccountInfo::copy_without_code);
            Ok::<_, Failed>(StateValue::Account(AccountValue { info, generation }))
        };
        let found = self.view.read(key, range, load)?;
        let StateValue::Account(mut account) = found.clone() else { return Err(Failed) };
        if let Some(info) = account.info.as_mut().filter(|info| info.code.is_none()) {
            // Some databases give code with the account and in no other way.
            info.code = base
                .filter(|base| base.code_hash == info.code_hash)
                .and_then(|base| base.code.clone());
        }
        if let (Some(constants), Some(info)) = (&mut self.constants, &account.info) {
            if !Constants::describe(info) {
                return Err(Failed);
            }
            let code = info.code.as_ref().filter(|_| !info.is_empty_code_hash());
            constants.codes.extend(code.map(|code| (info.code_hash, code.clone())));
        }
        if self.access_list.is_none() {
            self.generations.set(address, account.generation);
        }
        Ok(account)
    }

    pub(crate) fn slot(&mut self, address: Address, slot: U256) -> Result<U256, Failed> {
        let generation = self.generations.of(&address);
        let key = StateKey::Slot { address, generation, slot };
        if let Some(value) = self.access_list.and_then(|list| list.slot(&address, slot)) {
            self.view.assume(key, None, StateValue::Slot(value));
            return Ok(value);
        }
        let load = || match generation {
            0 => self.base.slot(address, slot).map(StateValue::Slot),
            _ => Ok(StateValue::Slot(U256::ZERO)),
        };
        match self.view.read(key, None, load)? {
            StateValue::Slot(value) => Ok(*value),
            StateValue::Account(_) => Err(Failed),
        }
    }

    pub(crate) fn code(&mut self, hash: B256) -> Result<Bytecode, Failed> {
        let code = self.base.code(hash)?;
        self.constants.iter_mut().for_each(|constants| constants.codes.push((hash, code.clone())));
        Ok(code)
    }

    pub(crate) fn ancestor_hash(&mut self, number: u64) -> Result<B256, Failed> {
        let hash = self.base.ancestor_hash(number)?;
        self.constants.iter_mut().for_each(|constants| constants.block_hashes.push((number, hash)));
        Ok(hash)
    }

    pub(crate) fn noting<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Failed>,
    ) -> Result<T, Failed> {
        read(self).inspect_err(|_| self.failed = true)
    }
}
