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

#[test]
fn a_reverted_frame_undoes_its_add_but_keeps_its_condition() {
    let mut s = Scenario::new(Fork::Osaka);
    let attempt = increment(0) + when(op!(LT, op!(SLOAD, 0), 110), op!(REVERT, 0, 0));
    s.world.contract(at(1), attempt);
    s.world.contract(at(0), op!(POP, op!(DELEGATECALL, 100_000, at(1), 0, 0, 0, 0)) + increment(0));
    s.world.store(at(0), 0, 100);
    s.extend((0..20).map(|sender| Tx::call(user(sender), at(0))));
    let report = s.check_racing();
    assert_eq!(report.slot(at(0), 0), 100 + 9 + 2 * 11);
    (1..9).for_each(|tx| assert_eq!(report.schedules[0].dependencies(tx), [0]));
}

#[test]
fn a_transaction_tracks_sixteen_slots_and_reads_the_rest_exactly() {
    for (slots, awaited) in [(16, 0), (17, 4)] {
        let mut s = Scenario::new(Fork::Osaka);
        s.world.contract(at(0), (0..slots).fold(Code::default(), |all, it| all + increment(it)));
        s.extend((0..6).map(|sender| Tx::call(user(sender), at(0))));
        let report = s.check_racing();
        assert_eq!(report.slot(at(0), slots - 1), 6);
        assert_eq!(report.schedules[0].lazy_slots(5), Vec::from_iter(0..16));
        assert_eq!(report.schedules[0].dependencies(5), [awaited]);
    }
}

#[test]
fn a_future_is_followed_through_a_run_of_pops_and_through_a_long_loop() {
    let log = op!(LOG1, 0, 0, 7);
    let dropped = op!(SLOAD, 0) + Code(vec![PUSH0, PUSH0, POP, POP, POP]) + log.clone();
    let swapped = op!(SLOAD, 0) + Code(vec![PUSH0, SWAP1, POP, POP]) + log.clone();
    // The inner loop runs out of fuel several times while the future waits on the stack.
    let kept = op!(SSTORE, 0, op!(ADD, op!(SLOAD, 0) + dawdle(3_000), 1));
    for code in [dropped + increment(0), swapped + increment(0), kept] {
        let mut s = Scenario::new(Fork::Osaka);
        s.world.contract(at(0), code + log.clone() + log.clone());
        s.world.store(at(0), 0, 100);
        s.extend((0..6).map(|sender| Tx::call(user(sender), at(0)).gas(1_000_000)));
        let report = s.check();
        assert_eq!(report.slot(at(0), 0), 106);
        assert_eq!(report.schedules[0].lazy_slots(5), [0]);
        assert_eq!(report.schedules[0].dependencies(5), [0]);
    }
}

#[test]
fn two_slots_that_meet_are_both_exact() {
    let meeting = op!(POP, op!(GT, op!(SLOAD, 0), op!(SLOAD, 1)));
    for (first, lazy, awaited) in [(Code::default(), 2, 0), (meeting, 0, 8)] {
        let mut s = Scenario::new(Fork::Osaka);
        s.world.contract(at(0), first + increment(0) + increment(1));
        s.world.store(at(0), 0, 100);
        s.world.store(at(0), 1, 5_000);
        s.extend((0..10).map(|sender| Tx::call(user(sender), at(0))));
        let report = s.check();
        assert_eq!(report.schedules[0].lazy_slots(9).len(), lazy);
        assert_eq!(report.schedules[0].dependencies(9), [awaited]);
    }
}
