//! What a validator accepts as a schedule, and what it says of the others.

use crate::random::{arithmetic, generate};
use crate::support::asm::*;
use crate::support::*;
use block_stm_evm::{Error, InvalidBlock, Schedule, ScheduleError, StateKey};

type Rows = Vec<(Vec<u32>, u64)>;

const DRIVERS: [Driver; 4] =
    [Driver::Interleaved(0), Driver::Interleaved(1), Driver::Threads(1), Driver::Threads(2)];

fn schedule_of(s: &Scenario, rows: Rows) -> Schedule {
    Schedule::new(s.blocks[0].header.hash_slow(), rows).unwrap()
}

/// The honest schedule's lazy slots with other edges.
fn edited(s: &Scenario, honest: &Schedule, rows: Rows) -> Schedule {
    let lazy = (0..rows.len()).map(|tx| honest.lazy_slots(tx).to_vec());
    schedule_of(s, rows).with_lazy_slots(lazy).unwrap()
}

fn replay(s: &Scenario, driver: Driver, schedule: &Schedule) -> Output {
    let (_watchdog, mut executor) = (Watchdog::start(), driver.executor());
    s.observe(|state, _, block| {
        let done = executor.replay(&s.chain, state, || Ok(s.world.handle()), block, schedule)?;
        assert_eq!(done.stats.executions, block.body.transactions.len() as u64);
        Ok(done.result)
    })
}

#[track_caller]
fn assert_accepted(s: &Scenario, schedule: Schedule) {
    let stock = s.stock();
    for driver in DRIVERS {
        replay(s, driver, &schedule).assert_same(&stock, &format!("{driver:?}"));
    }
}

/// The missing edge and its key, on which all drivers must agree.
#[track_caller]
fn missing_edge(s: &Scenario, schedule: Schedule) -> (usize, usize, StateKey) {
    let verdicts = DRIVERS.map(|driver| match replay(s, driver, &schedule).error {
        Some(Error::BadSchedule(ScheduleError::MissingEdge { tx, dependency, key })) => {
            (tx, dependency, key)
        }
        other => panic!("{driver:?}: {other:?}"),
    });
    assert_eq!(verdicts, [verdicts[0]; 4]);
    verdicts[0]
}

fn chain(transactions: u32) -> Rows {
    (0..transactions).map(|tx| (Vec::from_iter(tx.checked_sub(1)), 1)).collect()
}

/// Transactions `distance` apart depend on each other through a slot.
fn strided(transactions: u64, distance: u64) -> Scenario {
    let mut s = Scenario::new(Fork::Osaka);
    s.world
        .contract(at(0), op!(SSTORE, argument(), op!(ADD, op!(MUL, op!(SLOAD, argument()), 2), 1)));
    s.extend((0..transactions).map(|tx| Tx::call(user(tx), at(0)).argument(tx % distance)));
    s
}

/// Valid generated blocks, each with its schedule.
fn generated(count: usize) -> impl Iterator<Item = (Scenario, Report)> {
    let scenarios = (0..).flat_map(|seed| [generate(seed), arithmetic::generate(seed)]);
    let first_blocks = scenarios.filter(|s| !s.is_artificial).map(|mut s| {
        s.blocks.truncate(1);
        let report = s.compare([Driver::Interleaved(0)], "");
        (s, report)
    });
    first_blocks.filter(|(_, report)| report.error.is_none()).take(count)
}

#[test]
fn a_slow_reader_does_not_see_a_later_blind_write() {
    let mut s = Scenario::new(Fork::Osaka);
    let read = dawdle(5_000) + op!(SSTORE, 1, op!(SLOAD, 0));
    s.world.contract(at(0), on(1, op!(SSTORE, 0, 9)) + read);
    s.world.store(at(0), 0, 4);
    s.extend([Tx::call(user(0), at(0)), Tx::call(user(1), at(0)).argument(1)]);
    let report = s.check_conflict_free();
    assert_eq!([0, 1].map(|slot| report.slot(at(0), slot)), [9, 4]);
}

#[test]
fn the_bytes_of_a_schedule_do_not_depend_on_threads_or_timing() {
    let mut with_edges = 0;
    for (s, report) in generated(20) {
        let expected = report.schedules[0].to_bytes();
        with_edges += usize::from(edges(&report.schedules[0]) > 0);
        for driver in (1..=8).map(Driver::Threads).chain((1..9).map(Driver::Interleaved)) {
            assert_eq!(s.compare([driver], "").schedules[0].to_bytes(), expected, "{driver:?}");
        }
    }
    assert!(with_edges > 10);
}

#[test]
fn cycles_and_edges_that_do_not_point_back_cannot_be_made_or_read() {
    for (first, second, tx, dependency) in
        [(vec![1], vec![0], 0, 1), (vec![], vec![1], 1, 1), (vec![], vec![0, 7], 1, 7)]
    {
        let expected = Err(ScheduleError::ForwardEdge { tx, dependency });
        let hash = B256::ZERO;
        let json = format!(
            r#"{{"version":1,"block_hash":"{hash}","deps":[{first:?},{second:?}],"gas":[1,1]}}"#
        );
        assert_eq!(Schedule::from_json(&json, 2), expected);
        assert_eq!(Schedule::new(hash, [(first, 1), (second, 1)]), expected);
    }
}

#[test]
fn a_schedule_of_another_block_or_length_is_refused_before_anything_runs() {
    let s = strided(3, 1);
    let expected = s.blocks[0].header.hash_slow();
    let foreign = Schedule::new(B256::ZERO, chain(3)).unwrap();
    for (schedule, reason) in [
        (foreign, ScheduleError::WrongBlock { found: B256::ZERO, expected }),
        (schedule_of(&s, chain(2)), ScheduleError::WrongLength { found: 2, expected: 3 }),
        (schedule_of(&s, chain(4)), ScheduleError::WrongLength { found: 4, expected: 3 }),
    ] {
        let output = replay(&s, Driver::Threads(2), &schedule);
        assert!(matches!(&output.error, Some(Error::BadSchedule(error)) if *error == reason));
        assert_eq!(output.hook_calls, []);
    }
}

#[test]
fn a_missing_edge_is_named_with_its_key() {
    let s = strided(4, 2);
    let mut rows = rows(&s.check_racing().schedules[0]);
    assert_eq!(rows[3].0.pop(), Some(1));
    let (tx, dependency, key) = missing_edge(&s, schedule_of(&s, rows));
    let message = ScheduleError::MissingEdge { tx, dependency, key }.to_string();
    let slot = format!("slot 0x1 of {}", at(0));
    assert_eq!(
        message,
        format!("transaction 3 must wait for transaction 1 because of {slot}, but does not")
    );
}

#[test]
fn every_edge_of_a_generated_schedule_is_needed() {
    let mut removed = 0;
    for (s, report) in generated(60) {
        let honest = rows(&report.schedules[0]);
        // From Cancun on, the hook hears of system calls before the first transaction.
        let first_call = usize::from(s.fork >= Fork::Cancun) + usize::from(s.fork >= Fork::Prague);
        for (tx, (dependencies, _)) in honest.iter().enumerate() {
            for (position, &dependency) in dependencies.iter().enumerate() {
                let mut rows = honest.clone();
                rows[tx].0.remove(position);
                let (later, earlier, key) =
                    missing_edge(&s, edited(&s, &report.schedules[0], rows));
                assert_eq!((later, earlier), (tx, dependency as usize));
                let (StateKey::Account(address) | StateKey::Slot { address, .. }) = key else {
                    panic!("{key}")
                };
                assert!(report.hook_calls[first_call + later].contains_key(&address), "{key}");
                removed += 1;
            }
        }
    }
    assert!(removed > 100, "{removed}");
}

#[test]
fn extra_edges_and_wrong_gas_are_accepted() {
    let mut rng = fastrand::Rng::with_seed(0);
    for (s, report) in generated(30) {
        let mut rows = rows(&report.schedules[0]);
        for (tx, (dependencies, gas)) in (0..).zip(&mut rows) {
            dependencies.extend((0..tx).filter(|_| rng.u8(..4) == 0));
            *gas = rng.u64(..);
        }
        assert_accepted(&s, schedule_of(&s, chain(rows.len() as u32)));
        assert_accepted(&s, edited(&s, &report.schedules[0], rows));
    }
}

#[test]
fn false_claims_of_lazy_slots_change_neither_the_output_nor_the_verdict_on_a_chain() {
    let mut rng = fastrand::Rng::with_seed(0);
    for s in (0..40).map(arithmetic::generate) {
        let transactions = s.blocks[0].body.transactions.len();
        let claims = (0..transactions).map(|_| (0..4).filter(|_| rng.bool()).collect());
        let schedule = schedule_of(&s, chain(transactions as u32)).with_lazy_slots(claims);
        assert_accepted(&s, schedule.unwrap());
    }
}

#[test]
fn a_serial_chain_implies_every_edge_at_any_distance() {
    for distance in [2, 255, 256, 257, 400] {
        let s = strided(2 * distance, distance);
        assert_accepted(&s, schedule_of(&s, chain(2 * distance as u32)));
    }
}

#[test]
fn a_broken_chain_is_refused_at_any_distance() {
    for distance in [2, 255, 256, 257, 400] {
        let (s, last) = (strided(2 * distance, distance), 2 * distance as usize - 1);
        let mut rows = chain(2 * distance as u32);
        rows[last].0.clear();
        let (tx, dependency, _) = missing_edge(&s, schedule_of(&s, rows));
        assert_eq!((tx, dependency), (last, last - distance as usize));
    }
}

#[test]
fn a_transaction_that_fails_for_want_of_an_edge_is_blamed_on_the_schedule() {
    let mut s = Scenario::new(Fork::Osaka);
    s.extend([Tx::transfer(user(0), at(0), 1_000_000), Tx::transfer(at(0), at(1), 1)]);
    assert_eq!(
        missing_edge(&s, schedule_of(&s, vec![(vec![], 1); 2])),
        (1, 0, StateKey::Account(at(0)))
    );
}

#[test]
fn an_invalid_transaction_is_blamed_on_the_block() {
    let mut s = Scenario::new(Fork::Osaka);
    s.extend([Tx::transfer(user(0), at(0), 1_000), Tx::transfer(at(0), at(1), 1)]);
    let schedule = schedule_of(&s, vec![(vec![], 1); 2]);
    for driver in DRIVERS {
        let error = replay(&s, driver, &schedule).error;
        assert!(matches!(
            error,
            Some(Error::InvalidBlock(InvalidBlock::Transaction { index: 1, .. }))
        ));
    }
}
