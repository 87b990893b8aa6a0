//! Payments and nonces are adds: they conflict only where a balance makes a difference.

use crate::support::asm::*;
use crate::support::*;

#[test]
fn fees_and_transfers_to_one_account_do_not_conflict() {
    for fork in FORKS {
        let mut s = Scenario::new(fork);
        s.extend((0..20).map(|sender| Tx::transfer(user(sender), at(0), 10)));
        assert_eq!(s.check_conflict_free().balance(at(0)), 200);
    }
}

#[test]
fn transfers_in_a_ring_do_not_conflict() {
    let mut s = Scenario::new(Fork::Osaka);
    s.extend((0..30).map(|turn| Tx::transfer(user(turn % 3), user((turn + 1) % 3), 10)));
    let report = s.check_conflict_free();
    assert_eq!(report.balance(user(0)), FUNDS - 10 * 21_000 * (BASE_FEE + TIP));
}

#[test]
fn the_nonces_of_one_sender_do_not_conflict() {
    let mut s = Scenario::new(Fork::Osaka);
    s.extend((0..40).map(|payee| Tx::transfer(user(0), at(payee), 1)));
    assert_eq!(s.check_conflict_free().nonce(user(0)), 40);
}

#[test]
fn one_sender_deploys_contracts_side_by_side() {
    let mut s = Scenario::new(Fork::Osaka);
    s.extend((0..8).map(|n| Tx::create(user(0), op!(SSTORE, 0, n + 1) + deploying(&op!(STOP)))));
    let report = s.check_conflict_free();
    (0..8).for_each(|n| assert_eq!(report.slot(user(0).create(n), 0), n + 1));
}

#[test]
fn value_passed_on_by_call_does_not_conflict() {
    let mut s = Scenario::new(Fork::Osaka);
    let (router, vault) = (at(0), at(1));
    s.world.contract(router, pay(vault, op!(CALLVALUE)) + pay(user(99), 1));
    s.world.fund(router, 1_000);
    s.world.contract(vault, op!(SSTORE, op!(ORIGIN), op!(CALLVALUE)));
    s.extend((0..20).map(|sender| Tx::call(user(sender), router).value(50)));
    let report = s.check_conflict_free();
    assert_eq!([router, vault, user(99)].map(|at| report.balance(at)), [980, 1_000, FUNDS + 20]);
}

#[test]
fn a_contract_stops_paying_when_its_funds_run_out() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), pay(user(99), 30));
    s.world.fund(at(0), 100);
    s.extend((0..6).map(|sender| Tx::call(user(sender), at(0))));
    let report = s.check_racing();
    assert_eq!([at(0), user(99)].map(|at| report.balance(at)), [10, FUNDS + 90]);
}

#[test]
fn credits_to_an_absent_account_count_once_when_it_is_read_and_spends() {
    let mut s = Scenario::new(Fork::Cancun);
    let (payer, reader, fresh) = (at(0), at(1), at(2));
    s.world.contract(payer, pay(fresh, op!(CALLVALUE)));
    s.world.contract(reader, op!(SSTORE, 0, op!(BALANCE, fresh)));
    s.extend([0, 1].map(|sender| Tx::call(user(sender), payer).value(500_000)));
    s.extend([Tx::call(user(2), reader), Tx::transfer(fresh, at(3), 600_000)]);
    let report = s.check_racing();
    assert_eq!(report.gas(0) - report.gas(1), 25_000);
    assert_eq!(report.slot(reader, 0), 1_000_000);
    assert_eq!(report.balance(fresh), 400_000 - 21_000 * (BASE_FEE + TIP));
}

#[test]
fn a_payment_that_would_overflow_a_balance_fails() {
    let mut s = Scenario::new(Fork::Cancun);
    s.world.account(at(0)).balance = U256::MAX - U256::from(25);
    s.extend((0..4).map(|sender| Tx::transfer(user(sender), at(0), 10)));
    let report = s.check_racing();
    assert_eq!(report.statuses(), [true, true, false, false]);
    assert_eq!(report.balance(at(0)), U256::MAX - U256::from(5));
}

#[test]
fn huge_payments_overflow_a_balance_that_began_small() {
    let mut s = Scenario::new(Fork::Cancun);
    let half = U256::ONE << 255;
    for sender in [at(1), at(2)] {
        s.world.account(sender).balance = half + U256::from(FUNDS);
        s.push(Tx { value: half, ..Tx::call(sender, at(0)) });
    }
    s.push(Tx::transfer(user(0), at(0), 1));
    let report = s.check_racing();
    assert_eq!(report.statuses(), [true, false, true]);
    assert_eq!(report.balance(at(0)), half + U256::ONE);
}

/// The last transaction can pay for its gas only with what the first has sent.
#[test]
fn a_payment_reaches_the_memory_only_if_it_doubles_the_balance_of_its_recipient() {
    let deposit = 21_000 * (BASE_FEE + TIP);
    for (held, is_published) in [(1, true), (deposit / 2, true), (deposit - 1, false)] {
        let mut s = Scenario::new(Fork::Osaka);
        s.world.fund(at(0), held);
        s.extend([Tx::transfer(user(0), at(0), deposit - held), Tx::transfer(at(0), at(1), 0)]);
        let (stock, mut both_speculative) = (s.stock(), false);
        for seed in 0..32 {
            let (output, stats) = s.execute(&mut Driver::Interleaved(seed).executor());
            output.assert_same(&stock, "interleaved");
            both_speculative |= stats[0].speculative_commits == 2;
        }
        assert_eq!(both_speculative, is_published, "with {held} of {deposit}");
    }
}
