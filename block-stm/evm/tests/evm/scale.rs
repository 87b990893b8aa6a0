//! Work and size stay linear in the length of a block. These tests count; they never time.

use crate::support::asm::*;
use crate::support::*;

#[test]
fn a_block_that_shares_one_slot_costs_few_extra_runs() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), op!(SSTORE, 0, op!(ADD, op!(MUL, op!(SLOAD, 0), 3), 1)));
    s.extend((0..10_000).map(|sender| Tx::call(user(sender), at(0)).argument(0)));
    let stock = s.stock();
    assert_eq!(
        stock.slot(at(0), 0),
        (0..10_000).fold(U256::ZERO, |x, _| x * U256::from(3) + U256::ONE)
    );
    for driver in [Driver::Interleaved(0), Driver::Interleaved(1), Driver::Threads(4)] {
        let (output, stats) = s.execute(&mut driver.executor());
        output.assert_same(&stock, &format!("{driver:?}"));
        // Under real threads only the cap on each transaction's runs is independent of timing.
        let runs = if let Driver::Threads(_) = driver { 10_000..=90_000 } else { 10_001..=20_000 };
        assert!(runs.contains(&stats[0].executions), "{driver:?}: {}", stats[0].executions);
    }
}

#[test]
fn many_adders_and_readers_of_one_balance_get_a_linear_schedule() {
    const TRANSACTIONS: u64 = 50_000;
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), op!(LOG1, 0, 0, op!(BALANCE, at(1))));
    // Each of the many readers at the end depends on each of the many adders at the start.
    let adds = |tx: u64| tx < 20_000 || (tx < 30_000 && tx.is_multiple_of(2));
    s.extend((0..TRANSACTIONS).map(|tx| match adds(tx) {
        true => Tx::transfer(user(tx % 100), at(1), 1),
        false => Tx::call(user(tx % 100), at(0)),
    }));
    let report = s.compare([Driver::Threads(2)], "");
    let last_log = &report.results[0].receipts.last().unwrap().logs()[0];
    assert_eq!(last_log.topics(), [B256::from(U256::from(25_000))]);
    let schedule = &report.schedules[0];
    assert!((25_000..=5 * TRANSACTIONS).contains(&(edges(schedule) as u64)), "{}", edges(schedule));
    assert!(schedule.to_bytes().len() as u64 <= 12 * TRANSACTIONS);
}
