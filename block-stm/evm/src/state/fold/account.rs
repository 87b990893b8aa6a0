//! An account in the fold: what it was before its first add, and what the adds have made of it.

use crate::state::{Credit, EmptyCode, Presence};
use alloy_primitives::{Address, U256, map::U256Map};
use revm::database::AccountStatus;
use revm::database::states::{CacheAccount, PlainAccount};
use revm::state::{AccountInfo, Bytecode};

/// Copies of accounts, on their way from a shard to the targets.
pub(super) type StagedBatch = Vec<(Address, First, Latest)>;

#[derive(Clone)]
pub(super) struct First {
    pub(super) info: Option<AccountInfo>,
    pub(super) status: AccountStatus,
}

/// The account exists. It is empty only if a touch has made it, as touches did before EIP-161.
#[derive(Clone, Copy)]
pub(super) struct Latest {
    balance: U256,
    nonce: u64,
    pub(super) status: AccountStatus,
    empty_code: EmptyCode,
    /// Whether slots of the account have gone into the fold.
    pub(super) has_slots: bool,
    pub(super) age: Age,
}

/// How often the account has been changed, and whether it has been staged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Age {
    New,
    ChangedOnce,
    ChangedOften,
    Staged,
    /// It was changed again after it had been staged.
    Outdated,
}

impl First {
    /// An account that the `State` has not loaded, as it would load it.
    pub(super) fn loaded(info: Option<AccountInfo>) -> Self {
        match info {
            None => Self { info, status: AccountStatus::LoadedNotExisting },
            Some(info) if info.is_empty() => Self {
                info: Some(AccountInfo::default()),
                status: AccountStatus::LoadedEmptyEIP161,
            },
            Some(_) => Self { info, status: AccountStatus::Loaded },
        }
    }

    #[inline]
    pub(super) fn code(&self) -> Option<Bytecode> {
        self.info.as_ref()?.code.clone()
    }

    /// A copy of the account that takes `code`, and so clones no `Arc`.
    #[inline(always)]
    pub(super) fn info_with(&self, code: Option<Bytecode>) -> Option<AccountInfo> {
        let mut info = self.info.as_ref()?.copy_without_code();
        info.code = code;
        Some(info)
    }

    pub(super) fn has_code(&self) -> bool {
        self.info.as_ref().is_some_and(|info| !info.is_empty_code_hash())
    }
}

impl Latest {
    pub(super) fn of(first: &First) -> Self {
        let (balance, nonce) =
            first.info.as_ref().map(|it| (it.balance, it.nonce)).unwrap_or_default();
        Self {
            balance,
            nonce,
            status: first.status,
            empty_code: EmptyCode::Kept,
            has_slots: false,
            age: Age::New,
        }
    }

    #[inline]
    pub(super) fn presence(&self, first: &First) -> Presence {
        let is_empty = first.info.is_none() && self.nonce == 0 && self.balance.is_zero();
        if is_empty { Presence::Empty } else { Presence::Alive }
    }

    /// Does to the account what `State::commit` does for a change.
    #[inline]
    pub(super) fn add(&mut self, first: &First, credit: &Credit, empty_code: EmptyCode) {
        self.status = self.status.on_changed(self.nonce == 0 && !first.has_code());
        credit.apply_to(&mut self.balance, &mut self.nonce);
        self.empty_code = self.empty_code.then(empty_code);
        self.age = match self.age {
            Age::New => Age::ChangedOnce,
            Age::ChangedOnce | Age::ChangedOften => Age::ChangedOften,
            Age::Staged | Age::Outdated => Age::Outdated,
        };
    }

    /// Marks the account as staged if it may be, and returns whether it was.
    pub(super) fn stage(&mut self, first: &First) -> bool {
        let is_fit = self.age == Age::ChangedOnce
            && !(self.has_slots || first.has_code() || self.is_unchanged(first))
            && self.is_plain(first);
        if is_fit {
            self.age = Age::Staged;
        }
        is_fit
    }

    /// Whether the account was never destroyed, and was not an empty one.
    pub(super) fn is_plain(&self, first: &First) -> bool {
        use AccountStatus::{Changed, InMemoryChange, Loaded, LoadedNotExisting};
        matches!(
            (first.status, self.status),
            (Loaded | Changed, Changed)
                | (Loaded | LoadedNotExisting | InMemoryChange, InMemoryChange)
        )
    }

    #[inline]
    pub(super) fn info(&self, first: &First) -> AccountInfo {
        let mut info = first.info.clone().unwrap_or_default();
        (info.balance, info.nonce) = (self.balance, self.nonce);
        self.empty_code.apply(&mut info.code);
        info
    }

    /// The code that `info` has.
    #[inline]
    pub(super) fn code(&self, first: &First) -> Option<Bytecode> {
        let mut code = if first.info.is_some() { first.code() } else { Some(Bytecode::default()) };
        self.empty_code.apply(&mut code);
        code
    }

    /// Like `info`, given its `code` and the default account, and so without cloning an `Arc`.
    #[inline(always)]
    pub(super) fn info_with(
        &self,
        first: &First,
        blank: &AccountInfo,
        code: Option<Bytecode>,
    ) -> AccountInfo {
        let mut info = first.info.as_ref().unwrap_or(blank).copy_without_code();
        (info.balance, info.nonce, info.code) = (self.balance, self.nonce, code);
        info
    }

    #[inline]
    pub(super) fn info_without_code(&self, first: &First) -> AccountInfo {
        let absent = || AccountInfo::default().without_code();
        let mut info = first.info.as_ref().map_or_else(absent, AccountInfo::copy_without_code);
        (info.balance, info.nonce) = (self.balance, self.nonce);
        info
    }

    #[inline]
    pub(super) fn cached(&self, info: AccountInfo, storage: U256Map<U256>) -> CacheAccount {
        let account = Some(PlainAccount { info, storage });
        CacheAccount { account, status: self.status }
    }

    /// Whether the account equals what it first was.
    pub(super) fn is_unchanged(&self, first: &First) -> bool {
        first.info.as_ref().is_some_and(|it| (it.balance, it.nonce) == (self.balance, self.nonce))
    }
}
