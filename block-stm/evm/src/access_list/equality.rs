//! Compares a list with what revm's builder holds, without the allocations of writing that out.

use alloy_eips::eip7928::{AccountChanges, BlockAccessIndex};
use revm::state::bal::{AccountBal, Bal, BalWrites};

/// Whether `list` equals `built.into_alloy_bal()`. The builder must have been given its writes in the
/// order of their indices, as a block gives them.
pub(super) fn is_list_of(list: &[AccountChanges], built: &Bal) -> bool {
    list.len() == built.accounts.len()
        && list.is_sorted_by(|lower, higher| lower.address < higher.address)
        && list.iter().all(|listed| {
            built.accounts.get(&listed.address).is_some_and(|built| is_entry_of(listed, built))
        })
}

fn is_entry_of(listed: &AccountChanges, built: &AccountBal) -> bool {
    let AccountChanges {
        address: _,
        storage_changes,
        storage_reads,
        balance_changes,
        nonce_changes,
        code_changes,
    } = listed;
    let (mut changed, mut read) = (storage_changes.iter(), storage_reads.iter());
    let has_all_slots = built.storage.storage.iter().all(|(slot, writes)| {
        if writes.is_empty() {
            return read.next() == Some(slot);
        }
        changed.next().is_some_and(|listed| {
            let changes = listed.changes.iter().map(|it| (it.block_access_index, &it.new_value));
            listed.slot == *slot && changes.eq(each(writes))
        })
    });
    let balances = balance_changes.iter().map(|it| (it.block_access_index, &it.post_balance));
    let nonces = nonce_changes.iter().map(|it| (it.block_access_index, &it.new_nonce));
    let codes = code_changes.iter().map(|it| (it.block_access_index, &it.new_code()[..]));
    let info = &built.account_info;
    has_all_slots
        && changed.len() + read.len() == 0
        && balances.eq(each(&info.balance))
        && nonces.eq(each(&info.nonce))
        && codes.eq(each(&info.code).map(|(index, (_, code))| (index, code.original_byte_slice())))
}

fn each<T: Clone + PartialEq>(all: &BalWrites<T>) -> impl Iterator<Item = (BlockAccessIndex, &T)> {
    all.writes.iter().map(|(index, value)| (*index, value))
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloy_primitives::{Address, B256, U256};
    use revm::state::Bytecode;

    /// Each choice is a bit of `bits`, so two builders differ in one thing if their bits differ in one.
    fn builder(mut bits: u128) -> Bal {
        let mut bit = || (bits & 1 == 1, bits >>= 1).0;
        fn writes<T: Clone + PartialEq>(
            bit: &mut dyn FnMut() -> bool,
            of: fn(u8) -> T,
        ) -> BalWrites<T> {
            let write = |at| {
                let (is_there, index, value) = (bit(), at + u64::from(bit()), of(bit().into()));
                is_there.then_some((BlockAccessIndex::new(index), value))
            };
            BalWrites::new([0, 2].into_iter().filter_map(write).collect())
        }
        let account = |at| {
            let mut account = AccountBal::default();
            account.account_info.balance = writes(&mut bit, U256::from);
            account.account_info.nonce = writes(&mut bit, u64::from);
            let code = |byte| (B256::ZERO, Bytecode::new_legacy([byte].into()));
            account.account_info.code = writes(&mut bit, code);
            for at in [0, 2] {
                let slot = (U256::from(at + u8::from(bit())), writes(&mut bit, U256::from));
                account.storage.storage.extend(bit().then_some(slot));
            }
            let address = Address::with_last_byte(at + u8::from(bit()));
            bit().then_some((address, account))
        };
        [2, 0].into_iter().filter_map(account).collect()
    }

    #[test]
    fn a_list_is_that_of_a_builder_only_if_revm_would_write_it_out_so() {
        let (mut rng, mut unequal) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..300 {
            let bits = rng.u128(..) | rng.u128(..);
            let (built, written) = (builder(bits), builder(bits).into_alloy_bal());
            assert!(is_list_of(&written, &built));
            let mut others =
                Vec::from_iter((0..72).map(|at| builder(bits ^ 1 << at).into_alloy_bal()));
            let edits: [fn(&mut Vec<AccountChanges>); 5] = [
                |list| list.reverse(),
                |list| *list = list.iter().take(1).cycle().take(list.len()).cloned().collect(),
                |list| list.iter_mut().for_each(|it| it.storage_reads.reverse()),
                |list| list.iter_mut().for_each(|it| it.storage_changes.reverse()),
                |list| list.iter_mut().for_each(|it| it.balance_changes.reverse()),
            ];
            edits.into_iter().for_each(|edit| edit(others.push_mut(written.clone())));
            for other in others {
                assert_eq!(is_list_of(&other, &built), other == written);
                unequal += usize::from(other != written);
            }
        }
        assert!(unequal > 5_000, "{unequal}");
    }
}
