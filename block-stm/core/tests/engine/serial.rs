//! A serial stretch, in which the committer keeps its writes to itself, and what follows it.

use crate::support::{Script, count, interleavings};
use block_stm::Graph;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const CHAIN: usize = 2_000;

#[test]
fn speculation_resumes_behind_a_chain_and_sees_its_writes() {
    let vm = Script::new(3 * CHAIN, |tx, state| match tx {
        0..CHAIN => count(state),
        _ => state.read(&0),
    });
    for mut engine in interleavings() {
        let outcome = engine.run(&vm).unwrap();
        assert!(outcome.outputs[CHAIN..].iter().all(|&seen| seen == CHAIN as u64));
        assert!(outcome.stats.speculative_commits > CHAIN as u64 / 2, "{:?}", outcome.stats);
    }
}

/// Every other transaction wins whatever it sees, so the committer would go on waiting for runs that
/// lack the write, and those might loop.
#[test]
fn a_write_from_the_middle_of_a_chain_is_there_once_speculation_wins_again() {
    for mut engine in interleavings() {
        let stale_runs = AtomicUsize::new(0);
        let vm = Script::new(3 * CHAIN, |tx, state| {
            if tx == CHAIN / 2 {
                state.write(1, 1);
            }
            if tx < CHAIN {
                return count(state);
            }
            let seen = if tx % 2 == 0 { state.read(&1)? } else { 1 };
            stale_runs.fetch_add(usize::from(seen == 0), Relaxed);
            Ok(seen)
        });
        let outcome = engine.run(&vm).unwrap();
        assert!(outcome.outputs[CHAIN..].iter().all(|&seen| seen == 1));
        assert!(outcome.stats.speculative_commits > CHAIN as u64 / 2);
        assert!(stale_runs.load(Relaxed) < CHAIN / 10, "{stale_runs:?}");
    }
}

/// The last transaction reads from the middle of the chain, past one that stands alone.
#[test]
fn a_replay_shows_a_chain_to_a_reader_beyond_it() {
    let mut vm = Script::new(12, |tx, state| match tx {
        10 => Ok(0),
        11 => state.read(&105),
        _ => {
            state.write(100 + tx as u64, 1);
            count(state)
        }
    });
    // Only then may the committer keep the writes of a chain to itself.
    vm.has_bounded_runs = true;
    let edge = |tx: u32| match tx {
        0 | 10 => vec![],
        11 => vec![5],
        _ => vec![tx - 1],
    };
    let edges: Vec<_> = (0..12).map(edge).collect();
    let graph = Graph::new(12, |tx| &edges[tx], |_| 1, 0).unwrap();
    for mut engine in interleavings() {
        let outcome = engine.run_graph(&vm, &graph).unwrap();
        assert_eq!((outcome.outputs[11], outcome.stats.executions), (1, 12));
    }
}
