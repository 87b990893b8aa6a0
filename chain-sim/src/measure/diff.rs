//! The first difference between two executions of a block.

use alloy_consensus::ReceiptEnvelope;
use block_stm_evm::BlockResult;
use revm::{
    database::{AccountRevert, BundleAccount, BundleState},
    state::{Account, AccountInfo, EvmState},
};
use std::{
    collections::BTreeMap,
    fmt::{Debug, Display},
};

/// All that an execution produces.
#[derive(Clone, Debug, Default)]
pub(crate) struct Output {
    pub(crate) result: BlockResult,
    pub(crate) bundle: BundleState,
}

#[derive(Debug)]
pub(crate) struct Difference {
    place: String,
    reference: String,
    other: String,
}

impl Difference {
    pub(crate) fn describe(&self, first: impl Display, mode: impl Display, run: u32) -> String {
        let Self { place, reference, other } = self;
        format!("{place} is {reference} in {first}, but {other} in run {run} of {mode}")
    }

    fn within(self, outer: impl Display) -> Self {
        Self { place: format!("{outer}: {}", self.place), ..self }
    }
}

type Compared = Result<(), Difference>;

pub(crate) fn compare(a: &Output, b: &Output) -> Compared {
    // Nearly all runs agree, and finding the first difference means sorting.
    if a.result == b.result && a.bundle == b.bundle {
        return Ok(());
    }
    result(&a.result, &b.result)?;
    bundle(&a.bundle, &b.bundle)?;
    // In case the types gain a field that the functions above do not know.
    same("result", &a.result, &b.result)?;
    same("bundle", &a.bundle, &b.bundle)
}

/// Compares what two runs told a state hook.
pub(crate) fn compare_hook_calls(a: &[EvmState], b: &[EvmState]) -> Compared {
    keyed("hook call", a.iter().enumerate(), b.iter().enumerate(), |a, b| {
        keyed("account", a, b, reported)
    })
}

fn reported(a: &Account, b: &Account) -> Compared {
    info(Some(&a.info), Some(&b.info))?;
    keyed("slot", &a.storage, &b.storage, |a, b| {
        same("value", a.present_value, b.present_value)?;
        same("original value", a.original_value, b.original_value)
    })?;
    info(Some(&a.original_info()), Some(&b.original_info()))
        .map_err(|difference| difference.within("before the transaction"))?;
    same("status", a.status, b.status)
}

fn same<T: PartialEq + Debug>(place: impl Display, a: T, b: T) -> Compared {
    if a == b {
        return Ok(());
    }
    let (reference, other) = (format!("{a:?}"), format!("{b:?}"));
    Err(Difference { place: place.to_string(), reference, other })
}

/// Compares two maps in the order of their keys.
fn keyed<K: Ord + Debug, V>(
    name: &str,
    a: impl IntoIterator<Item = (K, V)>,
    b: impl IntoIterator<Item = (K, V)>,
    compare: impl Fn(V, V) -> Compared,
) -> Compared {
    let mut pairs = BTreeMap::<K, (Option<V>, Option<V>)>::new();
    a.into_iter().for_each(|(key, value)| pairs.entry(key).or_default().0 = Some(value));
    b.into_iter().for_each(|(key, value)| pairs.entry(key).or_default().1 = Some(value));
    pairs.into_iter().try_for_each(|(key, pair)| {
        match pair {
            (Some(a), Some(b)) => compare(a, b),
            (a, b) => same("presence", a.is_some(), b.is_some()),
        }
        .map_err(|difference| difference.within(format_args!("{name} {key:?}")))
    })
}

fn result(a: &BlockResult, b: &BlockResult) -> Compared {
    keyed("transaction", a.receipts.iter().enumerate(), b.receipts.iter().enumerate(), receipt)?;
    same("gas used", a.gas_used, b.gas_used)?;
    same("blob gas used", a.blob_gas_used, b.blob_gas_used)?;
    keyed("request", a.requests.iter().enumerate(), b.requests.iter().enumerate(), |a, b| {
        same("data", a, b)
    })
}

fn receipt(a: &ReceiptEnvelope, b: &ReceiptEnvelope) -> Compared {
    same("success", a.status(), b.status())?;
    same("cumulative gas", a.cumulative_gas_used(), b.cumulative_gas_used())?;
    keyed("log", a.logs().iter().enumerate(), b.logs().iter().enumerate(), |a, b| {
        same("content", a, b)
    })?;
    same("bloom", a.logs_bloom(), b.logs_bloom())?;
    same("type", a.tx_type(), b.tx_type())
}

fn bundle(a: &BundleState, b: &BundleState) -> Compared {
    keyed("account", &a.state, &b.state, account)?;
    keyed("code", &a.contracts, &b.contracts, |a, b| {
        same("content", a.original_bytes(), b.original_bytes())
    })?;
    same("number of revert lists", a.reverts.len(), b.reverts.len())?;
    // Within a block, reverts come in the order of a hash map.
    for (a, b) in a.reverts.iter().zip(b.reverts.iter()) {
        let (a, b) = (a.iter().map(|(k, v)| (k, v)), b.iter().map(|(k, v)| (k, v)));
        keyed("revert of account", a, b, revert)?;
    }
    same("state size", a.state_size, b.state_size)?;
    same("reverts size", a.reverts_size, b.reverts_size)
}

fn account(a: &BundleAccount, b: &BundleAccount) -> Compared {
    info(a.info.as_ref(), b.info.as_ref())?;
    keyed("slot", &a.storage, &b.storage, |a, b| {
        same("value", a.present_value, b.present_value)?;
        same("original value", a.previous_or_original_value, b.previous_or_original_value)
    })?;
    info(a.original_info.as_ref(), b.original_info.as_ref())
        .map_err(|difference| difference.within("before the block"))?;
    same("status", a.status, b.status)
}

fn info(a: Option<&AccountInfo>, b: Option<&AccountInfo>) -> Compared {
    let (Some(a), Some(b)) = (a, b) else { return same("existence", a.is_some(), b.is_some()) };
    same("balance", a.balance, b.balance)?;
    same("nonce", a.nonce, b.nonce)?;
    same("code hash", a.code_hash, b.code_hash)
}

fn revert(a: &AccountRevert, b: &AccountRevert) -> Compared {
    same("account", &a.account, &b.account)?;
    keyed("slot", &a.storage, &b.storage, |a, b| same("value", a, b))?;
    same("previous status", a.previous_status, b.previous_status)?;
    same("storage wipe", a.wipe_storage, b.wipe_storage)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runner::Mode;
    use alloy_consensus::Receipt;
    use alloy_primitives::{Address, U256};

    fn receipt(cumulative_gas_used: u64) -> ReceiptEnvelope {
        let receipt = Receipt { status: true.into(), cumulative_gas_used, logs: Vec::new() };
        ReceiptEnvelope::Legacy(receipt.with_bloom())
    }

    /// Two transactions, and two accounts with a slot and a revert each.
    fn output() -> Output {
        let mut bundle = BundleState::builder(0..=0);
        for address in [1, 2].map(Address::with_last_byte) {
            let slots = [(U256::from(7), (U256::ZERO, U256::from(5)))];
            bundle = bundle
                .state_present_account_info(address, AccountInfo::default())
                .state_storage(address, slots.into_iter().collect())
                .revert_account_info(0, address, Some(None));
        }
        let receipts = vec![receipt(21_000), receipt(42_000)];
        Output { result: BlockResult { receipts, ..Default::default() }, bundle: bundle.build() }
    }

    /// What is said of an output after `edit`; empty if it still counts as the same.
    fn message(edit: fn(&mut Output)) -> String {
        let mut other = output();
        edit(&mut other);
        let difference = compare(&output(), &other).err();
        difference.map(|d| d.describe(Mode::Sequential, Mode::Sequential, 2)).unwrap_or_default()
    }

    #[test]
    fn a_difference_names_the_first_transaction_and_both_values() {
        assert_eq!(
            message(|output| output.result.receipts = vec![receipt(21_000), receipt(9), receipt(1)]),
            "transaction 1: cumulative gas is 42000 in sequential, but 9 in run 2 of sequential"
        );
    }

    #[test]
    fn a_difference_in_state_names_the_lowest_account_and_its_slot() {
        let message = message(|output| {
            let slots = output.bundle.state.values_mut().flat_map(|a| a.storage.values_mut());
            slots.for_each(|slot| slot.present_value = U256::from(6));
        });
        assert!(message.contains("01: slot 7: value is 5 in sequential, but 6"), "{message}");
    }

    #[test]
    fn reverts_count_but_their_order_does_not() {
        assert_eq!(message(|output| output.bundle.reverts[0].reverse()), "");
        let message = message(|output| output.bundle.reverts[0][0].1.wipe_storage = true);
        assert!(message.contains("storage wipe is false in sequential, but true"), "{message}");
    }

    #[test]
    fn hook_calls_differ_by_a_value_or_a_missing_call() {
        let call = |nonce| {
            let account = Account::from(AccountInfo { nonce, ..AccountInfo::default() });
            EvmState::from_iter([(Address::ZERO, account)])
        };
        let message = |other: &[EvmState]| {
            let difference = compare_hook_calls(&[call(1), call(2)], other).err();
            difference.map(|it| it.describe("a", "b", 1)).unwrap_or_default()
        };
        assert_eq!(message(&[call(1), call(2)]), "");
        assert!(message(&[call(1)]).starts_with("hook call 1: presence is true in a, but false"));
        assert!(message(&[call(1), call(3)]).ends_with("nonce is 2 in a, but 3 in run 1 of b"));
    }

    #[test]
    fn requests_count() {
        let message = message(|output| output.result.requests.push_request_with_type(1, [2]));
        assert!(message.starts_with("request 0: presence is false"), "{message}");
    }
}
