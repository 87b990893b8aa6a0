//! Absent, empty and living accounts stay distinct.

use crate::support::asm::*;
use crate::support::*;

/// Touches `at(9)` with a zero-value transaction, then pays it by `CALL` twice.
fn touch_then_pay(s: &mut Scenario) -> Report {
    s.world.contract(at(0), pay(at(9), op!(CALLVALUE)));
    s.push(Tx::transfer(user(0), at(9), 0));
    s.extend([1, 2].map(|sender| Tx::call(user(sender), at(0)).value(1)));
    s.check_racing()
}

#[test]
fn a_zero_transfer_saves_a_later_call_the_creation_gas_only_before_eip_161() {
    for (fork, creation_gas) in [(Fork::Tangerine, 0), (Fork::SpuriousDragon, 25_000)] {
        let report = touch_then_pay(&mut Scenario::new(fork));
        assert_eq!(report.gas(1) - report.gas(2), creation_gas);
    }
}

#[test]
fn a_zero_transfer_leaves_an_empty_account_only_before_eip_161() {
    for (fork, exists) in [(Fork::Tangerine, true), (Fork::SpuriousDragon, false)] {
        let mut s = Scenario::new(fork);
        s.world.fund(at(1), 0);
        s.extend((0..4).map(|sender| Tx::transfer(user(sender), at(sender % 2), 0)));
        let report = s.check();
        assert_eq!([0, 1].map(|n| report.info(at(n)).is_some()), [exists; 2]);
    }
}

#[test]
fn an_empty_account_that_a_call_made_is_folded_and_may_change_in_any_way() {
    let sequels: [fn() -> Vec<Tx>; 5] = [
        Vec::new,
        || vec![Tx::transfer(user(1), at(9), 0)],
        || vec![Tx::transfer(user(1), at(9), 3), Tx::call(user(2), at(0)).argument(9)],
        || vec![Tx::call(user(1), at(1))],
        || vec![Tx::call(user(1), at(2)), Tx::call(user(2), at(0)).argument(9)],
    ];
    for (case, sequel) in sequels.into_iter().enumerate() {
        let mut s = Scenario::new(Fork::Tangerine);
        let numbered = op!(ADD, U256::from_be_slice(at(0).as_slice()), argument());
        s.world.contract(at(0), op!(POP, op!(CALL, 0, numbered, 0, 0, 0, 0, 0)));
        s.world.contract(at(1), op!(SELFDESTRUCT, at(9)));
        s.world.contract(at(2), pay(at(9), 0) + op!(SSTORE, 0, op!(BALANCE, at(9))));
        s.extend((9..200).map(|payee| Tx::call(user(payee), at(0)).argument(payee)));
        s.extend(sequel());
        s.extend((200..300).map(|payee| Tx::call(user(payee), at(0)).argument(payee)));
        s.next_block();
        s.extend(sequel());
        let drivers = [Driver::Threads(1), Driver::Interleaved(1), Driver::Simulated(8)];
        let report = s.compare(drivers, &format!("case {case}"));
        assert_eq!(report.info(at(9)).map(|info| info.is_empty()), Some(case != 2));
        assert!(report.total(|stats| stats.folded_commits) > 0);
    }
}

#[test]
fn the_code_hash_of_an_account_is_zero_until_it_holds_something() {
    let mut s = Scenario::new(Fork::Istanbul);
    s.world.contract(at(0), op!(SSTORE, argument(), op!(EXTCODEHASH, at(9))));
    for value in [0, 1] {
        s.extend([Tx::transfer(user(0), at(9), value), Tx::call(user(1), at(0)).argument(value)]);
    }
    let report = s.check_racing();
    let hashes = [0, 1].map(|slot| B256::from(report.slot(at(0), slot)));
    assert_eq!(hashes, [B256::ZERO, revm::primitives::KECCAK_EMPTY]);
}

#[test]
fn a_touch_in_a_frame_that_reverts_is_not_a_write() {
    let mut s = Scenario::new(Fork::Istanbul);
    s.world.fund(at(9), 0);
    s.world.contract(at(0), pay(at(9), 0) + op!(REVERT, 0, 0));
    s.world.contract(at(1), pay(at(0), 0));
    s.world.contract(at(2), op!(SSTORE, 0, op!(EXTCODEHASH, at(9))));
    s.extend([Tx::call(user(0), at(1)), Tx::call(user(1), at(2))]);
    assert!(s.check_conflict_free().info(at(9)).is_some_and(|info| info.is_empty()));
}

#[test]
fn the_touch_of_the_ripemd_precompile_outlasts_its_failure() {
    let mut s = Scenario::new(Fork::SpuriousDragon);
    let ripemd = Address::with_last_byte(3);
    s.world.fund(ripemd, 0);
    s.world.contract(at(0), op!(POP, op!(CALL, 0, ripemd, 0, 0, 0, 0, 0)));
    s.extend([0, 1].map(|sender| Tx::call(user(sender), at(0))));
    assert_eq!(s.check().info(ripemd), None);
}

#[test]
fn a_failed_payment_to_a_funded_precompile_does_not_create_it_again() {
    let mut s = Scenario::new(Fork::Tangerine);
    let ripemd = Address::with_last_byte(3);
    s.extend([Tx::call(user(0), ripemd).value(5), Tx::transfer(user(1), ripemd, 1)]);
    let report = s.check_racing();
    assert_eq!(report.statuses(), [true, false]);
    assert_eq!(report.balance(ripemd), 5);
}

#[test]
fn a_plain_transfer_runs_code_that_was_deployed_earlier_in_the_block() {
    let (mut s, contract) = (Scenario::new(Fork::Osaka), user(0).create(0));
    s.push(Tx::create(user(0), deploying(&op!(SSTORE, 0, op!(CALLVALUE)))));
    s.extend([Tx::call(user(1), contract).value(8), Tx::transfer(user(2), contract, 1)]);
    let report = s.check_racing();
    assert_eq!(report.statuses(), [true, true, false]);
    assert_eq!([report.slot(contract, 0), report.balance(contract)], [8, 8]);
}
