//! Slots that transactions only add to or compare.

use crate::support::asm::*;
use crate::support::*;

/// Twenty transactions each take 10 from slot 0 if it has that much.
fn withdrawals(funds: u64) -> Scenario {
    let mut s = Scenario::new(Fork::Osaka);
    let take = op!(SSTORE, 0, op!(SUB, op!(SLOAD, 0), 10));
    s.world.contract(at(0), when(op!(LT, op!(SLOAD, 0), 10), op!(REVERT, 0, 0)) + take);
    s.world.store(at(0), 0, funds);
    s.extend((0..20).map(|sender| Tx::call(user(sender), at(0))));
    s
}

#[test]
fn guarded_subtractions_from_one_slot_wait_only_for_the_first() {
    let report = withdrawals(1_000).check();
    assert_eq!(report.slot(at(0), 0), 800);
    (1..20).for_each(|tx| assert_eq!(report.schedules[0].dependencies(tx), [0]));
}

#[test]
fn without_lazy_storage_they_form_a_chain() {
    let mut s = withdrawals(1_000);
    s.lazy_storage = false;
    let report = s.check_racing();
    assert_eq!(report.slot(at(0), 0), 800);
    (1..20).for_each(|tx| assert_eq!(report.schedules[0].dependencies(tx), [tx as u32 - 1]));
}

#[test]
fn the_subtraction_that_empties_a_slot_gets_the_refund_and_later_ones_fail() {
    let report = withdrawals(120).check_racing();
    assert_eq!(report.statuses(), Vec::from_iter((0..20).map(|tx| tx < 12)));
    assert_eq!(report.gas(10) - report.gas(11), 4_800);
}
