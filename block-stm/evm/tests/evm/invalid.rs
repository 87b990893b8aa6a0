//! Invalid blocks get the error of the stock executor, and get it early.

use crate::support::asm::*;
use crate::support::*;
use block_stm_evm::{Error, InvalidBlock};
use revm::context::result::InvalidTransaction::{self, *};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

fn refusal(s: &Scenario) -> (usize, InvalidTransaction) {
    match s.check_invalid().0 {
        InvalidBlock::Transaction { index, reason } => (index, reason),
        other => panic!("{other}"),
    }
}

#[test]
fn a_wrong_nonce_is_reported_with_its_index() {
    for (nonce, reason) in [
        (3, NonceTooHigh { tx: 3, state: 2 }),
        (1, NonceTooLow { tx: 1, state: 2 }),
        (0, NonceTooLow { tx: 0, state: 2 }),
    ] {
        let mut s = Scenario::new(Fork::Osaka);
        s.extend([0, 1, nonce, 2].map(|nonce| Tx::transfer(user(0), at(0), 1).nonce(nonce)));
        assert_eq!(refusal(&s), (2, reason));
    }
}

#[test]
fn funds_that_come_too_late_are_reported_with_the_index() {
    let mut s = Scenario::new(Fork::Osaka);
    s.extend([Tx::transfer(user(0), at(0), 5), Tx::transfer(at(0), at(1), 1)]);
    s.push(Tx::transfer(user(1), at(0), FUNDS / 2));
    assert!(matches!(refusal(&s), (1, LackOfFundForMaxFee { balance, .. }) if *balance == 5));
}

#[test]
fn a_sender_cannot_spend_the_same_funds_twice() {
    let mut s = Scenario::new(Fork::Osaka);
    s.extend((0..3).map(|payee| Tx::transfer(user(0), at(payee), FUNDS / 2)));
    assert!(matches!(refusal(&s), (1, LackOfFundForMaxFee { .. })));
}

#[test]
fn a_sender_funded_by_an_earlier_internal_call_is_valid() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), pay(at(1), op!(CALLVALUE)));
    s.extend([Tx::call(user(0), at(0)).value(1_000_000), Tx::transfer(at(1), at(2), 9)]);
    assert_eq!(s.check_racing().balance(at(2)), 9);
}

#[test]
fn of_two_invalid_transactions_the_lower_is_reported_and_leaves_no_trace() {
    let mut s = Scenario::new(Fork::Osaka);
    s.extend([Tx::transfer(user(0), at(0), 1), Tx::transfer(user(1), at(0), 10).nonce(4)]);
    s.extend([Tx::transfer(user(2), at(0), 100), Tx::transfer(at(5), at(0), 1_000)]);
    let (invalid, report) = s.check_invalid();
    assert!(matches!(invalid, InvalidBlock::Transaction { index: 1, .. }));
    assert_eq!([report.balance(at(0)), report.balance(MINER)], [1, 21_000 * TIP]);
    assert!(report.bundle.account(&user(1)).is_none());
}

#[test]
fn a_gas_limit_above_what_is_left_is_refused_though_the_gas_used_would_fit() {
    let mut s = Scenario::new(Fork::Osaka);
    s.block().header.gas_limit = 100_000;
    s.extend([Tx::transfer(user(0), at(0), 1), Tx::transfer(user(1), at(0), 1).gas(79_001)]);
    let expected = InvalidBlock::GasLimit { index: 1, gas_limit: 79_001, available: 79_000 };
    assert_eq!(s.check_invalid().0, expected);
    s.block().header.gas_limit += 1;
    assert_eq!(s.check().results[0].gas_used, 42_000);
}

#[test]
fn a_block_that_goes_wrong_early_is_refused_without_running_the_rest() {
    for (gas_limit, first_nonce) in [(50_000, 0), (1 << 40, 9)] {
        let mut s = Scenario::new(Fork::Osaka);
        s.block().header.gas_limit = gas_limit;
        s.push(Tx::transfer(user(0), at(0), 1).nonce(first_nonce));
        s.extend((1..10_000).map(|sender| Tx::transfer(user(sender), at(0), 1)));
        let reads = Arc::new(AtomicUsize::new(0));
        let counter = reads.clone();
        s.world.probe(move |_| {
            counter.fetch_add(1, Relaxed);
            Ok(())
        });
        let (output, _) = s.execute(&mut Driver::Interleaved(0).executor());
        assert!(matches!(output.error, Some(Error::InvalidBlock(_))), "{:?}", output.error);
        assert!((100..2_000).contains(&reads.load(Relaxed)), "{reads:?} reads");
    }
}
