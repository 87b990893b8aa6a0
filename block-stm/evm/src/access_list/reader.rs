//! Reads earlier transactions' writes from a list, where they stand.
//!
//! The searches take the list to be sorted. In one that is not, they may give wrong values, which the
//! commit rule then rejects.

use crate::state::AccountValue;
use alloy_eips::eip7928::{AccountChanges, BlockAccessIndex, CodeChange};
use alloy_primitives::{Address, B256, U256, map::AddressMap};
use revm::state::{AccountInfo, Bytecode};

/// A list's accounts by their address.
pub(crate) struct IndexedList<'a>(AddressMap<ListedAccount<'a>>);

struct ListedAccount<'a> {
    changes: &'a AccountChanges,
    /// Its code changes, hashed and analysed.
    codes: Vec<(BlockAccessIndex, B256, Bytecode)>,
}

/// A list as one transaction sees it.
#[derive(Clone, Copy)]
pub(crate) struct BalReader<'a> {
    list: &'a IndexedList<'a>,
    index: BlockAccessIndex,
}

impl<'a> IndexedList<'a> {
    /// Before EIP-7702, code that looks like a delegation is ordinary code.
    pub(crate) fn new(list: &'a [AccountChanges], has_delegations: bool) -> Self {
        let analyse = |change: &CodeChange| {
            let bytes = change.new_code();
            let delegation =
                Bytecode::new_eip7702_raw(bytes.clone()).ok().filter(|_| has_delegations);
            let code = delegation.unwrap_or_else(|| Bytecode::new_legacy(bytes.clone()));
            (change.block_access_index, code.hash_slow(), code)
        };
        let listed = |changes: &'a AccountChanges| {
            let codes = changes.code_changes.iter().map(analyse).collect();
            (changes.address, ListedAccount { changes, codes })
        };
        Self(list.iter().map(listed).collect())
    }
}

impl<'a> BalReader<'a> {
    pub(crate) fn new(list: &'a IndexedList<'a>, tx: usize) -> Self {
        Self { list, index: BlockAccessIndex::new(tx as u64 + 1) }
    }

    /// The account, if an earlier transaction has changed it from `base`.
    pub(crate) fn account(
        &self,
        address: &Address,
        base: Option<&AccountInfo>,
    ) -> Option<AccountValue> {
        let ListedAccount { changes, codes } = self.list.0.get(address)?;
        let balance = self.latest(&changes.balance_changes, |it| it.block_access_index);
        let nonce = self.latest(&changes.nonce_changes, |it| it.block_access_index);
        let code = self.latest(codes, |&(index, ..)| index);
        if balance.is_none() && nonce.is_none() && code.is_none() {
            return None;
        }
        let mut info = base.cloned().unwrap_or_default();
        info.balance = balance.map_or(info.balance, |change| change.post_balance);
        info.nonce = nonce.map_or(info.nonce, |change| change.new_nonce);
        if let Some((_, hash, code)) = code {
            info.set_code_and_hash(code.clone(), *hash);
        }
        let info = Some(info).filter(|info| !info.is_empty());
        Some(AccountValue { info, generation: AccountValue::ANY_GENERATION })
    }

    /// The slot, if an earlier transaction has changed it.
    pub(crate) fn slot(&self, address: &Address, slot: U256) -> Option<U256> {
        let slots = &self.list.0.get(address)?.changes.storage_changes;
        let listed = &slots[slots.binary_search_by_key(&slot, |it| it.slot).ok()?];
        self.latest(&listed.changes, |it| it.block_access_index).map(|change| change.new_value)
    }

    /// What the opening system calls wrote is left out, since the base state has it.
    fn latest<'c, T>(&self, changes: &'c [T], index: fn(&T) -> BlockAccessIndex) -> Option<&'c T> {
        let earlier = changes.partition_point(|change| index(change) < self.index);
        changes[..earlier].last().filter(|change| index(change) != BlockAccessIndex::PRE_EXECUTION)
    }
}
