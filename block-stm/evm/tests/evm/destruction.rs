//! Self-destruction and re-creation.

use crate::support::asm::*;
use crate::support::*;

pub(crate) const WRITE: u64 = 1;
pub(crate) const DESTROY: u64 = 2;
pub(crate) const COPY: u64 = 3;

/// A contract that exists with slot 0 set, and a factory that can create it again. On `WRITE` it
/// sets slot 1, and on `COPY` it puts 100 plus both slots into slot 2.
pub(crate) fn phoenix(s: &mut Scenario) -> (Address, Address) {
    let sum = op!(ADD, 100, op!(ADD, op!(SLOAD, 0), op!(SLOAD, 1)));
    let code = on(WRITE, op!(SSTORE, 1, 7))
        + on(DESTROY, op!(SELFDESTRUCT, at(99)))
        + on(COPY, op!(SSTORE, 2, sum));
    let (factory, init) = (at(98), deploying(&code));
    let phoenix = created2(factory, &init);
    s.world.contract(factory, op!(POP, create2(&init, 0)));
    s.world.contract(phoenix, code);
    s.world.store(phoenix, 0, 5);
    (phoenix, factory)
}

#[test]
fn a_recreated_contract_has_none_of_its_old_storage() {
    let mut s = Scenario::new(Fork::Shanghai);
    let (phoenix, factory) = phoenix(&mut s);
    s.push(Tx::call(user(0), phoenix).argument(WRITE));
    s.push(Tx::call(user(1), phoenix).argument(DESTROY));
    s.push(Tx::call(user(2), factory));
    s.push(Tx::call(user(3), phoenix).argument(COPY));
    let report = s.check_racing();
    assert_eq!([0, 1, 2].map(|slot| report.slot(phoenix, slot)), [0, 0, 100]);
    assert!(report.stats.iter().any(|stats| stats.speculative_commits == 4));
}

#[test]
fn from_cancun_an_older_contract_keeps_its_storage_and_loses_its_funds() {
    let mut s = Scenario::new(Fork::Cancun);
    let (phoenix, factory) = phoenix(&mut s);
    s.push(Tx::call(user(0), phoenix).argument(WRITE).value(40));
    s.push(Tx::call(user(1), phoenix).argument(DESTROY));
    s.push(Tx::call(user(2), factory));
    s.push(Tx::call(user(3), phoenix).argument(COPY));
    let report = s.check_racing();
    assert_eq!([report.slot(phoenix, 2), report.balance(at(99))], [112, 40]);
}

#[test]
fn a_contract_that_lived_for_one_transaction_can_be_paid_and_created_again() {
    let mut s = Scenario::new(Fork::Cancun);
    let (factory, payer, heir) = (at(0), at(1), user(99));
    let init = increment(0) + deploying(&op!(SELFDESTRUCT, heir));
    let child = created2(factory, &init);
    let spawn = op!(POP, create2(&init, 0));
    s.world.contract(factory, spawn + on(DESTROY, pay(child, 0)));
    s.world.contract(payer, pay(child, op!(CALLVALUE)));
    s.push(Tx::call(user(0), factory).argument(DESTROY));
    s.extend([1, 2].map(|sender| Tx::call(user(sender), payer).value(10)));
    s.push(Tx::call(user(3), factory).argument(DESTROY));
    s.push(Tx::call(user(4), factory));
    let report = s.check_racing();
    assert_eq!(report.gas(1) - report.gas(2), 25_000);
    assert_eq!([report.balance(heir), report.balance(child)], [FUNDS + 20, 0]);
    assert_eq!(report.slot(child, 0), 1);
}

#[test]
fn one_destruction_leaves_the_rest_of_the_block_parallel() {
    let mut s = Scenario::new(Fork::Shanghai);
    let (phoenix, _) = phoenix(&mut s);
    s.world.contract(at(0), increment(op!(CALLER)));
    s.extend((0..200).map(|sender| match sender {
        100 => Tx::call(user(sender), phoenix).argument(DESTROY),
        _ => Tx::call(user(sender), at(0)),
    }));
    assert_eq!(s.check_conflict_free().info(phoenix), None);
}

#[test]
fn a_reverted_creation_does_not_hide_the_storage_that_was_at_its_address() {
    let mut s = Scenario::new(Fork::Paris);
    let (factory, init) = (at(0), op!(POP, op!(SLOAD, 0)) + op!(REVERT, 0, 0));
    let place = created2(factory, &init);
    s.world.contract(factory, op!(POP, create2(&init, 0)));
    s.world.fund(place, 1);
    s.world.store(place, 0, 5);
    s.extend([0, 1].map(|sender| Tx::call(user(sender), factory)));
    assert_eq!(s.check().slot(place, 0), 5);
}
