//! EIP-7702: accounts whose code, nonce and funds change under their own transactions.

use crate::support::asm::*;
use crate::support::*;

/// A transaction from someone else that delegates `authority` and calls nothing.
fn sponsor(authority: &Authority, to: Address, nonce: u64) -> Tx {
    Tx::call(user(50 + nonce), user(99)).authorizing(authority.delegate(to, nonce))
}

#[test]
fn each_call_runs_the_code_that_is_delegated_at_its_place() {
    let (mut s, alice) = (Scenario::new(Fork::Prague), Authority::new(0));
    s.world.contract(at(0), increment(0));
    s.world.contract(at(1), increment(1));
    for (nonce, target) in (0..).zip([at(0), at(1), Address::ZERO]) {
        s.push(sponsor(&alice, target, nonce));
        s.extend((0..=nonce).map(|sender| Tx::call(user(sender), alice.address)));
    }
    let report = s.check_racing();
    assert_eq!([0, 1].map(|slot| report.slot(alice.address, slot)), [1, 2]);
    assert!(report.info(alice.address).unwrap().is_empty_code_hash());
}

#[test]
fn delegation_keeps_the_storage_of_the_account() {
    let (mut s, alice) = (Scenario::new(Fork::Prague), Authority::new(0));
    s.world.contract(at(0), increment(0));
    s.world.account(alice.address).nonce = 2;
    s.world.store(alice.address, 0, 40);
    s.extend([sponsor(&alice, at(0), 2), Tx::call(user(0), alice.address)]);
    s.extend([sponsor(&alice, Address::ZERO, 3), sponsor(&alice, at(0), 4)]);
    s.push(Tx::call(user(1), alice.address));
    assert_eq!(s.check_racing().slot(alice.address, 0), 42);
}

#[test]
fn a_slot_survives_a_new_delegation_and_a_payment_with_a_bundle_and_without() {
    for keeps_bundle in [true, false] {
        let (mut s, alice) = (Scenario::new(Fork::Prague), Authority::new(0));
        s.keeps_bundle = keeps_bundle;
        s.world.contract(at(0), increment(0));
        s.world.contract(at(1), op!(STOP));
        s.extend([sponsor(&alice, at(0), 0), Tx::call(user(0), alice.address)]);
        s.extend([sponsor(&alice, at(1), 1), Tx::call(user(1), alice.address).value(1)]);
        let report = s.check();
        assert_eq!(report.slot(alice.address, 0), 1);
        assert_eq!(report.bundle.is_empty(), !keeps_bundle);
    }
}

#[test]
fn a_sender_that_authorises_itself_uses_two_nonces() {
    let (mut s, alice) = (Scenario::new(Fork::Prague), Authority::new(0));
    s.world.fund(alice.address, FUNDS);
    s.world.contract(at(0), increment(0));
    s.push(Tx::transfer(alice.address, at(1), 1));
    s.push(Tx::call(alice.address, alice.address).authorizing(alice.delegate(at(0), 2)));
    s.push(Tx::call(alice.address, alice.address).nonce(3));
    let report = s.check_racing();
    assert_eq!(report.nonce(alice.address), 4);
    assert_eq!(report.slot(alice.address, 0), 2);
}

#[test]
fn a_creation_by_delegated_code_uses_up_a_nonce_of_the_sender() {
    let (mut s, alice) = (Scenario::new(Fork::Prague), Authority::new(0));
    s.world.fund(alice.address, FUNDS);
    s.world.contract(at(0), op!(POP, create(&deploying(&op!(STOP)), 0)));
    s.extend([sponsor(&alice, at(0), 0), Tx::call(user(0), alice.address)]);
    let mut overtaken = s.clone();

    s.push(Tx::call(alice.address, alice.address).nonce(2));
    let report = s.check_racing();
    assert_eq!(report.nonce(alice.address), 4);
    assert_eq!([1, 2, 3].map(|nonce| report.nonce(alice.address.create(nonce))), [1, 0, 1]);

    overtaken.push(Tx::transfer(alice.address, at(1), 1).nonce(1));
    let message = overtaken.check_invalid().0.to_string();
    assert!(message.starts_with("transaction 2: nonce 1 too low"), "{message}");
}

#[test]
fn a_sender_that_delegated_code_has_drained_cannot_pay() {
    let (mut s, alice) = (Scenario::new(Fork::Prague), Authority::new(0));
    s.world.fund(alice.address, FUNDS);
    s.world.contract(at(0), pay(at(1), op!(SELFBALANCE)));
    s.extend([sponsor(&alice, at(0), 0), Tx::call(user(0), alice.address)]);
    s.push(Tx::transfer(alice.address, at(2), 1).nonce(1));
    let (invalid, report) = s.check_invalid();
    assert!(invalid.to_string().starts_with("transaction 2: lack of funds"), "{invalid}");
    assert_eq!(report.balance(at(1)), FUNDS);
}

#[test]
fn an_account_that_has_only_a_new_nonce_exists() {
    let (mut s, alice) = (Scenario::new(Fork::Prague), Authority::new(0));
    s.world.contract(at(0), op!(SSTORE, 0, op!(EXTCODEHASH, alice.address)));
    s.extend([sponsor(&alice, Address::ZERO, 0), Tx::call(user(0), at(0))]);
    assert_eq!(B256::from(s.check_racing().slot(at(0), 0)), revm::primitives::KECCAK_EMPTY);
}
