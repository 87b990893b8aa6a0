//! Replay of graphs with a particular shape.

use crate::mock::{BASE, Mock, Op, Place::Key};
use crate::support::{Script, compare, interleavings, threads, watchdog};
use block_stm::{Engine, Graph};
use std::sync::OnceLock;

#[test]
fn a_chain_of_fifty_thousand_runs_each_transaction_once() {
    let vm = Mock::of(50_000, |_| vec![Op::Increment(Key(0))]);
    assert_eq!(vm.baseline.changes[&0], BASE + 50_000);
    let graph = vm.graph(|_, _| ());
    for mut engine in [Engine::interleaved(0), threads(2), threads(4)] {
        assert_eq!(compare(&mut engine, &vm, Some(&graph)).unwrap().executions, 50_000);
    }
}

#[test]
fn with_no_edges_the_commit_step_alone_catches_stale_runs() {
    let vm = Mock::of(20, |_| vec![Op::Increment(Key(0))]);
    let graph = vm.graph(|_, row| row.clear());
    for mut engine in interleavings() {
        let stats = compare(&mut engine, &vm, Some(&graph)).unwrap();
        assert_eq!((stats.fast_executions, stats.speculative_commits), (19, 1));
        assert!(stats.aborts > 0);
    }
}

/// Transaction 0 lasts until transaction 2, a level below it, has run.
#[test]
fn there_is_no_barrier_between_levels() {
    let _watchdog = watchdog();
    let last_has_run = OnceLock::new();
    let vm = Script::new(3, |tx, state| match tx {
        0 => Ok(*last_has_run.wait()),
        1 => state.add(0, 4).map(|()| 0),
        _ => state.read(&0).map(|value| *last_has_run.get_or_init(|| value)),
    });
    let graph = Graph::new(3, |tx| if tx == 2 { &[1] } else { &[] }, |_| 1, 0).unwrap();
    let outcome = threads(2).run_graph(&vm, &graph).unwrap();
    assert_eq!((outcome.outputs, outcome.stats.executions), (vec![4, 0, 4], 3));
}

/// Transaction 2 checks its range before transaction 1 adds, and polls once 3 shows that it has.
#[test]
fn an_add_that_arrives_on_top_of_a_write_does_not_abort_a_range_that_holds() {
    let _watchdog = watchdog();
    let (checked, added) = (OnceLock::new(), OnceLock::new());
    let vm = Script::new(4, |tx, state| {
        match tx {
            0 => state.write(0, 50),
            1 => state.add(0, *checked.wait())?,
            2 => {
                assert!(state.lies_in(&0, 10..=90)?);
                checked.get_or_init(|| 1);
                added.wait();
                state.poll()?;
            }
            _ => *added.get_or_init(|| ()),
        }
        Ok(0)
    });
    let rows: [&[u32]; 4] = [&[], &[0], &[0], &[1]];
    let graph = Graph::new(4, |tx| rows[tx], |_| 1, 1).unwrap();
    let outcome = threads(2).run_graph(&vm, &graph).unwrap();
    assert_eq!((outcome.changes[&0], outcome.stats.executions), (51, 4));
}

#[test]
fn an_edge_that_does_not_point_back_is_refused() {
    for predecessor in [1, 2, u32::MAX] {
        let edges = [predecessor];
        let bad = Graph::new(3, |tx| if tx == 1 { &edges } else { &[] }, |_| 1, 1).unwrap_err();
        assert_eq!((bad.tx, bad.predecessor), (1, predecessor));
    }
}

#[test]
fn repeated_edges_and_huge_costs_are_harmless() {
    let vm = Mock::of(3, |_| vec![Op::Increment(Key(0))]);
    let rows: [&[u32]; 3] = [&[], &[0, 0], &[1, 0, 1]];
    let graph = Graph::new(3, |tx| rows[tx], |_| u64::MAX, u64::MAX).unwrap();
    for mut engine in interleavings() {
        assert_eq!(compare(&mut engine, &vm, Some(&graph)).unwrap().executions, 3);
    }
}
