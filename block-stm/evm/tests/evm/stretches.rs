//! Blocks that the default configuration commits in stretches, and what can cut one short.

use crate::support::asm::*;
use crate::support::*;
use block_stm_evm::{CancelToken, Error, Schedule, ScheduleError, stock};
use revm::database::states::bundle_state::BundleRetention;
use revm::state::EvmState;
use std::thread;

const TRANSACTIONS: u64 = 600;
const WORKERS: Driver = Driver::Simulated(16);

/// Each transaction pays the contract and sets a slot of its own.
fn independent() -> Scenario {
    let mut s = Scenario::new(Fork::Shanghai);
    s.world.contract(at(0), op!(SSTORE, argument(), 1));
    s.extend((0..TRANSACTIONS).map(|tx| Tx::call(user(tx), at(0)).argument(tx).value(1)));
    s
}

/// The block with only its first `count` transactions, on the stock executor.
fn stock_prefix(s: &Scenario, count: usize) -> revm::database::BundleState {
    let (mut state, mut block) = (s.world.node(), s.blocks[0].clone());
    block.body.transactions.truncate(count);
    stock::execute(&s.chain, &mut state, &block).unwrap();
    state.take_bundle()
}

fn folded(stats: &[block_stm_evm::Stats]) -> u64 {
    stats.iter().map(|stats| stats.folded_commits).sum()
}

#[test]
fn every_mode_folds_a_large_block_with_a_hook_and_without() {
    let mut transfers = Scenario::new(Fork::Osaka);
    transfers.extend((0..3_000).map(|tx| Tx::transfer(user(tx), at(tx), 1)));
    for s in [transfers, Scenario::new(Fork::Osaka).crowded(3_000, 0)] {
        let (stock, mut executor) = (s.stock(), s.executor(WORKERS));
        let mut runs = s.compare_execution(&stock, &mut executor, "").0;
        runs.extend(s.compare_schedules(&stock, &mut executor, &mut Vec::new(), ""));
        runs.extend(s.compare_access_lists(&stock, &mut executor, ""));
        let (template, candidates) = crate::miner::offer(&s);
        let (mined, _) = crate::miner::mine_under([WORKERS], &s, &template, &candidates);
        runs.push(mined.executed.stats);
        assert_eq!(runs.len(), 6);
        runs.iter().for_each(|stats| assert!(stats.folded_commits > 0, "{stats:?}"));
    }
}

#[test]
fn real_threads_fold_under_the_default_configuration() {
    let mut s = Scenario::new(Fork::Osaka).crowded(3_000, 1);
    let (_watchdog, stock, committer) = (Watchdog::start(), s.stock(), thread::current().id());
    // On two cores transfers are shared only once they have proved slow on the committer.
    s.world.probe(move |_| {
        if thread::current().id() == committer {
            thread::sleep(std::time::Duration::from_micros(20));
        }
        Ok(())
    });
    let mut executor = s.executor(Driver::Default(4));
    // Whether a row of runs is ever ready depends on timing, so this tries until one has been.
    while folded(&s.compare_execution(&stock, &mut executor, "").0) == 0 {}
    while folded(&s.compare_schedules(&stock, &mut executor, &mut Vec::new(), "")) == 0 {}
}

#[test]
fn two_threads_commit_a_stretch_once_the_committer_has_been_held_up() {
    let _watchdog = Watchdog::start();
    for is_replay in [false, true] {
        let (mut s, gate, committer) = (independent(), Gate::default(), thread::current().id());
        let (stock, mut executor, mut schedules) =
            (s.stock(), s.executor(Driver::Default(2)), Vec::new());
        s.compare_schedules(&stock, &mut executor, &mut schedules, "");
        // A transaction's slot is its index. The committer waits until the worker is far ahead.
        s.world.probe(move |query| {
            match (query, thread::current().id() == committer) {
                (Query::Slot(_, tx), true) if tx >= 40 => gate.pass(),
                (Query::Slot(_, tx), false) if tx >= 300 => gate.open(),
                _ => {}
            }
            Ok(())
        });
        let output = s.observe(|state, _, block| {
            let open = || Ok(s.world.handle());
            let done = match is_replay {
                false => executor.execute(&s.chain, state, open, block)?,
                true => executor.replay(&s.chain, state, open, block, &schedules[0])?,
            };
            assert!(done.stats.folded_commits > 100, "{:?}", done.stats);
            Ok(done.result)
        });
        output.assert_same(&stock, "");
    }
}

#[test]
fn an_account_that_is_written_out_early_may_still_change_in_any_way() {
    let init = deploying(&op!(SELFDESTRUCT, op!(CALLER)));
    let (factory, child) = (at(9_000), created2(at(9_000), &init));
    let create = Tx::call(user(1), factory);
    let destroy = Tx::call(user(2), child);
    let pay_child = Tx::transfer(user(3), child, 1);
    let fail_to_create = Tx::call(user(4), at(9_001));
    let failing = op!(REVERT, 0, 0);
    let unborn = created2(at(9_001), &failing);
    // `at(0)`, `child` and `unborn` are each paid once, long before one of these.
    let sequels = [
        (at(0), vec![]),
        (at(0), vec![Tx::transfer(user(0), at(0), 1)]),
        (child, vec![create.clone()]),
        (child, vec![create, destroy, pay_child]),
        (unborn, vec![fail_to_create.clone()]),
        (unborn, vec![fail_to_create, Tx::transfer(user(5), unborn, 1)]),
    ];
    for (case, (early, sequel)) in sequels.into_iter().enumerate() {
        let mut s = Scenario::new(Fork::Shanghai);
        s.world.contract(factory, op!(POP, create2(&init, 0)));
        s.world.contract(at(9_001), op!(POP, create2(&failing, 0)));
        let mut others = (100..).step_by(2).map(|it| Tx::transfer(user(it), user(it + 1), 1));
        s.push(Tx::transfer(user(6), early, 1));
        s.extend(others.by_ref().take(1_200));
        for tx in sequel {
            s.push(tx);
            s.extend(others.by_ref().take(600));
        }
        s.withdraw(user(101), 1);
        let report = s.compare([Driver::Interleaved(1), WORKERS], &format!("case {case}"));
        assert!(report.error.is_none() && folded(&report.stats) > 0);
    }
}

/// Stops the block from its hook at transaction `last`, and checks that the state holds exactly the
/// transactions up to that one.
fn stop_from_hook(stop: fn(&CancelToken)) -> Vec<Error> {
    let s = independent();
    let drivers = [WORKERS, Driver::Interleaved(1), Driver::Interleaved(3), Driver::Threads(3)];
    let cases =
        drivers.into_iter().flat_map(|driver| [0, 301, 302, 598].map(|last| (driver, last)));
    let run = |(driver, last): (Driver, usize)| {
        let (mut executor, mut state) = (driver.executor(), s.world.node());
        let (token, mut calls) = (CancelToken::default(), 0..);
        executor.set_cancel_token(Some(token.clone()));
        state.set_state_hook(Some(Box::new(move |_: EvmState| {
            if calls.next() == Some(last) {
                stop(&token);
            }
        })));
        let done = executor.execute(&s.chain, &mut state, || Ok(s.world.handle()), &s.blocks[0]);
        state.merge_transitions(BundleRetention::Reverts);
        assert!(state.take_bundle() == stock_prefix(&s, last + 1), "{driver:?}, {last}");
        done.unwrap_err()
    };
    cases.map(run).collect()
}

#[test]
fn a_cancellation_takes_back_the_rest_of_a_stretch() {
    assert!(stop_from_hook(CancelToken::cancel).iter().all(|it| matches!(it, Error::Cancelled)));
}

#[test]
fn a_panic_in_the_hook_takes_back_the_rest_of_a_stretch() {
    let errors = stop_from_hook(|_| std::panic::resume_unwind(Box::new("boom")));
    assert!(errors.iter().all(|error| matches!(error, Error::Fatal { .. })));
}

#[test]
fn a_block_that_runs_out_of_gas_within_a_stretch_holds_only_what_fitted() {
    let mut s = independent();
    s.block().header.gas_limit = 15_000_000;
    let report = s.compare([WORKERS, Driver::Interleaved(1), Driver::Default(4)], "");
    assert!(matches!(report.error, Some(Error::InvalidBlock(_))));
    assert_eq!(report.balance(at(0)), U256::from(report.hook_calls.len()));
    assert!((200..400).contains(&report.hook_calls.len()));
}

#[test]
fn an_edge_that_is_missing_within_a_stretch_is_found() {
    let mut s = independent();
    s.world.contract(at(1), op!(SSTORE, 0, op!(ADD, op!(MUL, op!(SLOAD, 0), 3), 1)));
    for tx in [200, 400] {
        s.blocks[0].body.transactions[tx] = s.prepare(Tx::call(user(9_000 + tx as u64), at(1)));
    }
    let mut rows = rows(&s.compare([Driver::Threads(1)], "").schedules[0]);
    assert_eq!(std::mem::take(&mut rows[400].0), [200]);
    let (block, open) = (&s.blocks[0], || Ok(s.world.handle()));
    let schedule = Schedule::new(block.header.hash_slow(), rows).unwrap();
    for driver in (0..4).map(Driver::Interleaved).chain([WORKERS, Driver::Default(4)]) {
        let mut state = s.world.node();
        let error = driver.executor().replay(&s.chain, &mut state, open, block, &schedule);
        let error = error.unwrap_err();
        let Error::BadSchedule(ScheduleError::MissingEdge { tx, dependency, .. }) = error else {
            panic!("{driver:?}: {error}");
        };
        assert_eq!((tx, dependency), (400, 200));
        state.merge_transitions(BundleRetention::Reverts);
        assert!(state.take_bundle() == stock_prefix(&s, 400), "{driver:?}");
    }
}
