//! Executors that end early, overlap or unwind, and what becomes of the engine's threads.

use super::driver::{Call, Path, Wrapper, commits, context, env, wrapper};
use super::{TXS, busy};
use crate::support::asm::{op, repeat_while};
use crate::support::*;
use alloy_evm::block::{BlockExecutor, BlockExecutorFactory, BlockExecutorFor};
use alloy_evm::eth::EthTxResult;
use alloy_evm::precompiles::{DynPrecompile, PrecompileInput};
use alloy_evm::{Database, EthEvmFactory, Evm, EvmFactory};
use block_stm_evm::node::{BlockHint, Fallback, ParallelCtx};
use revm::database::{BundleState, CacheDB, State, WrapDatabaseRef};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

fn start<'a, DB: Database>(
    factory: &'a Wrapper,
    s: &'a Scenario,
    state: &'a mut State<DB>,
    hint: BlockHint,
) -> BlockExecutorFor<'a, Wrapper, &'a mut State<DB>> {
    let evm = factory.evm_factory().create_evm(state, env(s, &s.blocks[0]));
    factory.create_executor(evm, ParallelCtx::new(context(&s.blocks[0]), Some(hint)))
}

fn hint(s: &Scenario) -> BlockHint {
    s.world.hint(&BundleState::default(), &s.blocks[0])
}

#[track_caller]
fn assert_serves_the_next_block(factory: &Wrapper, s: &Scenario) {
    let mut state = s.world.node();
    let mut executor = start(factory, s, &mut state, hint(s));
    for tx in &s.blocks[0].body.transactions {
        executor.execute_transaction(tx).unwrap();
    }
    let (mut evm, result) = executor.finish().unwrap();
    assert_eq!((evm.take_report().served, &result), (TXS, &s.stock().results[0]));
}

#[test]
fn an_executor_that_is_abandoned_after_any_transaction_leaves_the_stock_state() {
    let s = busy(1);
    for txs in 0..=TXS {
        Path::live(&s).calls(commits(0..txs).chain([Call::Abandon])).serves(txs, None);
    }
}

#[test]
fn no_thread_holds_anything_of_a_block_once_its_executor_is_dropped() {
    let (_watchdog, s) = (Watchdog::start(), busy(1));
    let factory = wrapper(&s, Driver::Threads(4));
    for txs in 0..=TXS {
        let (world, mut state) = (Arc::new(s.world.clone()), s.world.node());
        let (shown, listed) = (Arc::clone(&world), &s.blocks[0].body.transactions);
        let hint = BlockHint::new(listed.clone(), move || Ok(WrapDatabaseRef(Arc::clone(&shown))));
        let mut executor = start(&factory, &s, &mut state, hint);
        for tx in &listed[..txs] {
            executor.execute_transaction(tx).unwrap();
        }
        drop(executor);
        assert_eq!(Arc::strong_count(&world), 1);
        assert_serves_the_next_block(&factory, &s);
    }
}

#[test]
fn dropping_an_executor_ends_a_run_ahead_that_would_take_hours() {
    let (_watchdog, mut s, is_looping) =
        (Watchdog::start(), Scenario::new(Fork::Prague), Gate::default());
    s.world.contract(at(0), op!(POP, op!(SLOAD, 0)) + repeat_while(1.into(), op!(JUMPDEST)));
    s.block().header.gas_limit = 1 << 46;
    s.world.account(user(20)).balance = U256::from(u64::MAX);
    s.extend((0..20).map(|tx| Tx::transfer(user(tx), at(9), 1)));
    s.push(Tx::call(user(20), at(0)).gas(1 << 45));
    let (mut shown, gate) = (s.world.clone(), is_looping.clone());
    shown.probe(move |query| {
        if let Query::Slot(..) = query {
            gate.open();
        }
        Ok(())
    });
    let (factory, mut state) = (wrapper(&s, Driver::Threads(3)), s.world.node());
    let hint = shown.hint(&BundleState::default(), &s.blocks[0]);
    let mut executor = start(&factory, &s, &mut state, hint);
    executor.execute_transaction(&s.blocks[0].body.transactions[0]).unwrap();
    is_looping.pass();
    drop(executor);
    assert_serves_the_next_block(&wrapper_like(factory), &busy(1));
}

/// The same engine under the rules of `busy`.
fn wrapper_like(factory: Wrapper) -> Wrapper {
    Wrapper::new(super::driver::stock(&busy(1), factory.evm_factory().clone()))
}

#[test]
fn of_two_executors_at_once_the_second_uses_the_nodes_evm() {
    let (_watchdog, s) = (Watchdog::start(), busy(1));
    for driver in [Driver::Interleaved(0), Driver::Threads(2)] {
        let (factory, [mut a, mut b]) = (wrapper(&s, driver), [(); 2].map(|()| s.world.node()));
        let mut executors = [&mut a, &mut b].map(|state| start(&factory, &s, state, hint(&s)));
        for tx in &s.blocks[0].body.transactions {
            for executor in &mut executors {
                executor.execute_transaction(tx).unwrap();
            }
        }
        let reports = executors.map(|executor| {
            let (mut evm, result) = executor.finish().unwrap();
            assert_eq!(result, s.stock().results[0]);
            evm.take_report()
        });
        assert_eq!(
            reports.map(|it| (it.served, it.fallback)),
            [(TXS, None), (0, Some(Fallback::Busy))]
        );
        assert_serves_the_next_block(&factory, &s);
    }
}

#[test]
fn executors_on_many_threads_share_one_factory() {
    let (_watchdog, s) = (Watchdog::start(), busy(1));
    let (factory, expected) = (wrapper(&s, Driver::Threads(2)), &s.stock().results[0]);
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..20 {
                    let mut state = s.world.node();
                    let executor = start(&factory, &s, &mut state, hint(&s));
                    assert_eq!(
                        executor.execute_block(&s.blocks[0].body.transactions).unwrap(),
                        *expected
                    );
                }
            });
        }
    });
    assert_serves_the_next_block(&factory, &s);
}

#[test]
fn an_evm_serves_one_executor_after_another_on_any_database() {
    let (s, cached) = (busy(3), |s: &Scenario| CacheDB::new(s.world.clone()));
    let factory = wrapper(&s, Driver::Interleaved(0));
    let mut ours = factory.evm_factory().create_evm(cached(&s), env(&s, &s.blocks[0]));
    let mut stock = EthEvmFactory::default().create_evm(cached(&s), env(&s, &s.blocks[0]));
    let mut reports = Vec::new();
    for (position, block) in s.blocks.iter().enumerate() {
        if position == 2 {
            // revm keeps the addresses that it warmed at the first transaction.
            for precompiles in [ours.precompiles_mut(), stock.precompiles_mut()] {
                precompiles.move_precompiles([(Address::with_last_byte(4), at(9))]).unwrap();
            }
        }
        let hint = s.world.hint(&BundleState::default(), block);
        let mut executor =
            factory.create_executor(ours, ParallelCtx::new(context(block), Some(hint)));
        for tx in &block.body.transactions {
            let expected = stock.transact_commit(tx).unwrap();
            let check = |done: &EthTxResult<_, _>| assert_eq!(done.result.result, expected);
            executor.execute_transaction_with_result_closure(tx, check).unwrap();
        }
        ours = executor.evm;
        reports.push(ours.take_report());
    }
    let reasons = Vec::from_iter(reports.iter().map(|report| (report.served, report.fallback)));
    assert_eq!(reasons, [(TXS, None), (TXS, None), (0, Some(Fallback::Precompiles))]);
    assert!(reports[1].stats.speculative_commits > 0);
}

#[test]
fn a_handle_that_panics_when_it_is_closed_harms_neither_the_node_nor_the_engine() {
    struct Panics;
    impl Drop for Panics {
        fn drop(&mut self) {
            resume_unwind(Box::new(()));
        }
    }
    let (_watchdog, s) = (Watchdog::start(), busy(1));
    for driver in [Driver::Interleaved(0), Driver::Threads(2)] {
        let (factory, mut state, is_open) = (wrapper(&s, driver), s.world.node(), Gate::default());
        let (world, gate, txs) = (s.world.clone(), is_open.clone(), &s.blocks[0].body.transactions);
        let hint = BlockHint::new(txs.clone(), move || {
            let (mut world, panics) = (world.clone(), Panics);
            world.probe(move |_| {
                let _held = &panics;
                Ok(())
            });
            gate.open();
            Ok(WrapDatabaseRef(world))
        });
        let mut executor = start(&factory, &s, &mut state, hint);
        executor.execute_transaction(&txs[0]).unwrap();
        is_open.pass();
        drop(executor);
        assert_serves_the_next_block(&factory, &s);
    }
}

#[test]
fn a_precompiles_panic_reaches_the_node_which_keeps_its_precompiles_and_its_engine() {
    let (_watchdog, s) = (Watchdog::start(), busy(1));
    let (factory, mut state) = (wrapper(&s, Driver::Threads(2)), s.world.node());
    let mut executor = start(&factory, &s, &mut state, hint(&s));
    let panics = DynPrecompile::from(|_: PrecompileInput<'_>| resume_unwind(Box::new(7_u8)));
    executor.evm_mut().precompiles_mut().extend_precompiles([(at(0), panics)]);
    let txs = &s.blocks[0].body.transactions;
    executor.execute_transaction(&txs[0]).unwrap();
    let panic =
        catch_unwind(AssertUnwindSafe(|| executor.execute_transaction(&txs[1]))).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&7_u8));
    assert!(executor.evm().precompiles().get(&at(0)).is_some());
    executor.execute_transaction(&txs[2]).unwrap();
    assert_eq!(executor.evm_mut().take_report().fallback, Some(Fallback::Failed));
    assert_serves_the_next_block(&factory, &s);
}
