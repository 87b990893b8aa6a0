//! The fee is paid at commit, which no transaction may be able to tell.

use crate::support::asm::*;
use crate::support::*;

#[test]
fn a_coinbase_that_destroys_itself_takes_the_tip_with_it() {
    let mut s = Scenario::new(Fork::Shanghai);
    s.world.contract(MINER, op!(SELFDESTRUCT, at(0)));
    s.extend([Tx::transfer(user(0), at(1), 1), Tx::call(user(1), MINER)]);
    let report = s.check_racing();
    assert_eq!(report.info(MINER), None);
    assert_eq!(report.balance(at(0)), 21_000 * TIP);

    s.push(Tx::transfer(user(2), at(1), 1).tip(5));
    assert_eq!(s.check_racing().balance(MINER), 21_000 * 5);
}

#[test]
fn a_zero_tip_creates_an_absent_coinbase_only_before_eip_161() {
    for (fork, creation_gas) in [(Fork::Tangerine, 0), (Fork::SpuriousDragon, 25_000)] {
        let mut s = Scenario::new(fork);
        s.world.contract(at(0), pay(MINER, 1));
        s.world.fund(at(0), 2);
        s.push(Tx::transfer(user(0), at(1), 1).tip(0));
        s.extend([1, 2].map(|sender| Tx::call(user(sender), at(0)).tip(0)));
        let report = s.check_racing();
        assert_eq!(report.gas(1) - report.gas(2), creation_gas);
    }
    let mut s = Scenario::new(Fork::Paris);
    s.extend([0, 1].map(|sender| Tx::transfer(user(sender), at(1), 1).tip(0)));
    assert_eq!(s.check_conflict_free().info(MINER), None);
}

#[test]
fn the_coinbase_balance_counts_a_slow_tip() {
    let mut s = Scenario::new(Fork::Cancun);
    s.world.contract(at(0), dawdle(5_000));
    s.world.contract(at(1), op!(SSTORE, 0, op!(BALANCE, op!(COINBASE))));
    s.push(Tx::transfer(user(0), at(2), 1));
    s.extend([Tx::call(user(1), at(0)), Tx::call(user(2), at(1))]);
    let report = s.check_racing();
    assert_eq!(report.slot(at(1), 0), (21_000 + report.gas(1)) * TIP);
    assert_eq!(report.schedules[0].dependencies(2), [0, 1]);
}

#[test]
fn the_storage_of_a_coinbase_with_code_survives_the_fees() {
    let mut s = Scenario::new(Fork::Cancun);
    s.world.contract(MINER, increment(0));
    s.world.store(MINER, 1, 9);
    for sender in 0..3 {
        s.extend([Tx::call(user(sender), MINER), Tx::transfer(user(sender), at(0), 1)]);
    }
    let report = s.check_racing();
    assert_eq!([0, 1].map(|slot| report.slot(MINER, slot)), [3, 9]);
    assert_eq!(report.balance(MINER), report.results[0].gas_used * TIP);
}

#[test]
fn a_coinbase_spends_its_tips_and_keeps_its_nonce() {
    let mut s = Scenario::new(Fork::Cancun);
    s.push(Tx::transfer(user(0), at(0), 1).tip(100));
    s.extend([Tx::transfer(MINER, at(0), 5), Tx::transfer(MINER, at(0), 5)]);
    s.push(Tx::transfer(user(1), at(0), 1));
    let report = s.check_racing();
    assert_eq!(report.nonce(MINER), 2);
    assert_eq!(report.balance(MINER), 21_000 * (100 + TIP - 2 * BASE_FEE) - 10);
}

#[test]
fn a_tip_that_would_overflow_the_coinbase_is_dropped() {
    let mut s = Scenario::new(Fork::Cancun);
    s.world.account(MINER).balance = U256::MAX - U256::from(21_000 * TIP + 5);
    s.extend((0..3).map(|sender| Tx::transfer(user(sender), at(0), 1)));
    assert_eq!(s.check().balance(MINER), U256::MAX - U256::from(5));
}

#[test]
fn a_zero_tip_to_a_coinbase_that_an_earlier_block_found_absent_costs_no_second_run() {
    let mut s = Scenario::new(Fork::Shanghai);
    let look = when(argument(), op!(LOG1, 0, 0, op!(BALANCE, op!(COINBASE))));
    s.world.contract(at(0), op!(SSTORE, 0, op!(XOR, op!(SLOAD, 0), op!(CALLER))) + look);
    s.push(Tx::transfer(user(0), user(1), 1).tip(0));
    s.next_block();
    s.extend([0, 1].map(|sender| Tx::call(user(sender), at(0)).argument(sender).tip(0)));
    // This holds every replay to one run of each transaction.
    let report = s.check();
    assert_eq!(report.schedules[1].dependencies(1), [0]);
    assert_eq!(report.info(MINER), None);
}
