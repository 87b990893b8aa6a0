//! EIP-7928 block access lists. revm's builder makes them from the commits; this module lets a run
//! read from one, and compares one with the list that the block really makes.
//!
//! A list holds every value written, so no transaction waits for another. It is trusted no more
//! than a schedule: what a run read from it is checked at commit like any other read.

mod difference;

use crate::state::{AccountValue, NodeState};
use crate::{Error, Executed};
use alloy_eips::eip7928::{AccountChanges, BlockAccessIndex, BlockAccessList};
use alloy_primitives::{Address, Bytes, U256};
pub(crate) use difference::compare;
use revm::state::bal::{AccountBal, Bal, BalWrites};
use revm::state::{AccountInfo, Bytecode};

/// A list as one transaction sees it.
#[derive(Clone, Copy)]
pub(crate) struct BalReader<'a> {
    list: &'a Bal,
    index: BlockAccessIndex,
}

impl<'a> BalReader<'a> {
    pub(crate) fn new(list: &'a Bal, tx: usize) -> Self {
        Self { list, index: BlockAccessIndex::new(tx as u64 + 1) }
    }

    /// The account, if an earlier transaction has changed it from `base`.
    pub(crate) fn account(
        &self,
        address: &Address,
        base: Option<&AccountInfo>,
    ) -> Option<AccountValue> {
        let listed = &self.list.accounts.get(address)?.account_info;
        let (balance, nonce, code) =
            (self.latest(&listed.balance), self.latest(&listed.nonce), self.latest(&listed.code));
        if balance.is_none() && nonce.is_none() && code.is_none() {
            return None;
        }
        let mut info = base.cloned().unwrap_or_default();
        info.balance = *balance.unwrap_or(&info.balance);
        info.nonce = *nonce.unwrap_or(&info.nonce);
        if let Some((hash, code)) = code {
            info.set_code_and_hash(code.clone(), *hash);
        }
        let info = Some(info).filter(|info| !info.is_empty());
        Some(AccountValue { info, generation: AccountValue::ANY_GENERATION })
    }

    /// The slot, if an earlier transaction has changed it.
    pub(crate) fn slot(&self, address: &Address, slot: U256) -> Option<U256> {
        self.latest(self.list.accounts.get(address)?.storage.storage.get(&slot)?).copied()
    }

    /// What the opening system calls wrote is left out, since the base state has it.
    fn latest<'w, T: Clone + PartialEq>(&self, all: &'w BalWrites<T>) -> Option<&'w T> {
        let earlier = all.writes.partition_point(|(index, _)| *index < self.index);
        let (index, value) = all.writes[..earlier].last()?;
        (*index != BlockAccessIndex::PRE_EXECUTION).then_some(value)
    }
}

/// Indexes a list for reading. Before EIP-7702, code that looks like a delegation is ordinary code.
pub(crate) fn index(list: &[AccountChanges], has_delegations: bool) -> Bal {
    let code = |bytes: &Bytes| {
        let delegation = Bytecode::new_eip7702_raw(bytes.clone()).ok().filter(|_| has_delegations);
        let code = delegation.unwrap_or_else(|| Bytecode::new_legacy(bytes.clone()));
        (code.hash_slow(), code)
    };
    let account = |listed: &AccountChanges| {
        let mut account = AccountBal::default();
        account.account_info.balance = listed.balance_changes.as_slice().into();
        account.account_info.nonce = listed.nonce_changes.as_slice().into();
        let codes =
            listed.code_changes.iter().map(|it| (it.block_access_index, code(it.new_code())));
        account.account_info.code = BalWrites::new(codes.collect());
        account.storage = listed
            .storage_changes
            .iter()
            .map(|it| (it.slot, it.changes.as_slice().into()))
            .collect();
        (listed.address, account)
    };
    list.iter().map(account).collect()
}

/// Runs a block while `state` builds its list. If the state had a builder, that holds the list
/// afterwards, and otherwise it has none.
pub(crate) fn building<S: NodeState>(
    state: &mut S,
    run: impl FnOnce(&mut S) -> Result<Executed, Error>,
) -> Result<(Executed, BlockAccessList), Error> {
    state.access_list().reset_bal_index();
    let had_builder = state.access_list().bal_builder.replace(Bal::new()).is_some();
    let (executed, lists) = (run(state), state.access_list());
    let built = if had_builder { lists.bal_builder.clone() } else { lists.take_built_bal() };
    Ok((executed?, built.map(Bal::into_alloy_bal).unwrap_or_default()))
}
