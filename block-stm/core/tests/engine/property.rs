//! Generated blocks give the sequential result under every driver.

use crate::mock::{Mock, OnStale, Op, Place};
use crate::support::{compare, threads};
use block_stm::{Engine, Stats, Vm};
use fastrand::Rng;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::cell::RefCell;

fn op(keys: u64) -> impl Strategy<Value = Op> {
    let place = prop_oneof![3 => (0..keys).prop_map(Place::Key), 1 => Just(Place::Computed(keys))];
    prop_oneof![
        12 => place.clone().prop_map(Op::Read),
        8 => place.clone().prop_map(Op::Write),
        4 => place.clone().prop_map(Op::Increment),
        8 => (place.clone(), -4..8_i64).prop_map(|(place, delta)| Op::Add(place, delta)),
        8 => (place, 0..12_u8).prop_map(|(place, amount)| Op::Spend(place, amount)),
        4 => Just(Op::SkipIfOdd),
        1 => (4..20_u64).prop_map(Op::FailOnMultiple),
    ]
}

/// Gives `check` each generated block and a seed. Returns the counts of those that succeeded.
fn for_blocks(check: impl FnMut(&Mock, u64) -> Option<Stats<u64>>) -> Vec<Stats<u64>> {
    let programs = (1..24_u64).prop_flat_map(|keys| vec(vec(op(keys), 0..7), 0..48));
    let on_stale = prop::sample::select(&[OnStale::Continue, OnStale::Fail, OnStale::Panic][..]);
    let config =
        Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let (check, all) = (RefCell::new(check), RefCell::new(Vec::new()));
    let test = |(programs, on_stale, seed)| {
        all.borrow_mut().extend(check.borrow_mut()(&Mock::new(programs, on_stale), seed));
        Ok(())
    };
    TestRunner::new(config).run(&(programs, on_stale, any::<u64>()), test).unwrap();
    all.into_inner()
}

/// Like `for_blocks`, on an interleaving and on real threads. The counts are the former's.
fn for_engines(check: impl Fn(&mut Engine, &Mock, u64) -> Option<Stats<u64>>) -> Vec<Stats<u64>> {
    let mut pools: Vec<_> = (1..=8).map(threads).collect();
    for_blocks(|vm, seed| {
        check(&mut pools[seed as usize % 8], vm, seed);
        check(&mut Engine::interleaved(seed), vm, seed)
    })
}

#[test]
fn block_stm_gives_the_sequential_result() {
    let stats = for_engines(|engine, vm, _| compare(engine, vm, None));
    assert!(stats.iter().any(|it| it.speculative_commits > 0 && it.aborts > 0 && it.waits > 0));
}

#[test]
fn every_driver_gives_the_sequential_result_whatever_the_tuner_answers() {
    let stats = for_blocks(|vm, seed| {
        let (mut rng, count) = (Rng::with_seed(seed), 2 + seed as usize % 7);
        let graphs = [vm.graph(|_, _| ()), vm.graph(|_, row| row.retain(|_| rng.bool()))];
        let simulated = Engine::simulated(count.try_into().unwrap());
        let mut last = None;
        for engine in [threads(count), simulated, Engine::interleaved(seed)] {
            let mut engine = engine.tuning_at_random(seed);
            graphs.iter().for_each(|graph| drop(compare(&mut engine, vm, Some(graph))));
            last = compare(&mut engine, vm, None);
        }
        last
    });
    assert!(stats.iter().any(|it| it.speculative_commits > 0 && it.aborts > 0 && it.waits > 0));
}

#[test]
fn a_complete_graph_runs_each_transaction_once() {
    let stats = for_engines(|engine, vm, _| {
        let stats = compare(engine, vm, Some(&vm.graph(|_, _| ())))?;
        assert_eq!((stats.executions, stats.aborts), (vm.transactions() as u64, 0));
        Some(stats)
    });
    assert!(stats.iter().any(|stats| stats.speculative_commits > 10));
}

#[test]
fn a_graph_with_extra_edges_runs_each_transaction_once() {
    let stats = for_engines(|engine, vm, seed| {
        let mut rng = Rng::with_seed(seed);
        let graph = vm.graph(|tx, row| row.extend((0..tx).filter(|_| rng.u8(..8) == 0)));
        let stats = compare(engine, vm, Some(&graph))?;
        assert_eq!((stats.executions, stats.aborts), (vm.transactions() as u64, 0));
        Some(stats)
    });
    assert!(stats.iter().any(|stats| stats.speculative_commits > 10));
}

#[test]
fn a_graph_that_lacks_edges_costs_at_most_a_second_run() {
    let stats = for_engines(|engine, vm, seed| {
        let mut rng = Rng::with_seed(seed);
        let stats = compare(engine, vm, Some(&vm.graph(|_, row| row.retain(|_| rng.bool()))))?;
        assert!(stats.executions <= 2 * vm.transactions() as u64);
        Some(stats)
    });
    assert!(stats.iter().any(|stats| stats.aborts > 0));
}
