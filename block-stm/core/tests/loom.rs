//! The real scheduler, commit, memory, locks, signals and pool under loom. `scripts/loom.py` runs
//! these tests in two models: every order of steps with two preemptions, on sequentially consistent
//! atomics; and every order with one preemption, with the stale values that weak orderings allow.
//!
//! A lost wake-up shows as a deadlock; an early finish or a stale commit as a wrong output.
#![cfg(loom)]

#[path = "engine/claims.rs"]
mod claims;
#[path = "engine/copies.rs"]
mod copies;
#[path = "engine/sharded.rs"]
mod sharded;

use block_stm::{Abort, Engine, Graph, Stats, Txn, Vm, host::Admission};
use claims::Claims;
use copies::{Book, Copies};
use sharded::{Moves, Sharded};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Clone, Copy)]
enum Step {
    /// Returns the first key's value, and writes one more to the second.
    Bump(u8, u8),
    /// Reads the key, and writes 7 to the key that it names.
    Follow(u8),
    /// Bumps key 0, and takes so long that another thread runs meanwhile.
    SlowBump,
    Add(u8),
    Fail,
}
use Step::*;

struct Steps(&'static [Step]);

impl Vm for Steps {
    type Key = u8;
    type Value = u64;
    type Output = u64;
    type Error = ();

    fn transactions(&self) -> usize {
        self.0.len()
    }

    fn has_bounded_runs(&self) -> bool {
        true
    }

    fn base(&self, _: &u8) -> Result<u64, ()> {
        Ok(0)
    }

    fn execute(&self, tx: usize, state: &mut Txn<Self>) -> Result<u64, Abort<()>> {
        let (seen, key, value) = match self.0[tx] {
            Bump(from, to) => state.read(&from).map(|seen| (seen, to, seen + 1))?,
            SlowBump => {
                let seen = state.read(&0)?;
                loom::thread::yield_now();
                (seen, 0, seen + 1)
            }
            Follow(key) => state.read(&key).map(|seen| (seen, 10 + seen as u8, 7))?,
            Add(key) => return state.add(key, 1).map(|()| 0),
            Fail => return Err(().into()),
        };
        state.write(key, value);
        Ok(seen)
    }
}

/// How often, over all orders, runs were committed from speculation, aborted, or waited.
#[derive(Default)]
struct Reached {
    commits: AtomicU64,
    aborts: AtomicU64,
    waits: AtomicU64,
    folded: AtomicU64,
}

/// `expected` is the outputs, or the transaction that fails. `LOOM_MAX_PREEMPTIONS` raises the bound.
fn check(
    threads: usize,
    steps: &'static [Step],
    expected: Result<&'static [u64], usize>,
) -> Arc<Reached> {
    explore(threads, move |engine| {
        let outcome = engine.run(&Steps(steps));
        assert_eq!(outcome.as_ref().map(|it| &it.outputs[..]).map_err(|it| it.tx), expected);
        outcome.map(|it| it.stats).unwrap_or_default()
    })
}

/// Runs `copies` under locks. The block has `room` for that many, and must be filled.
fn check_locking(
    threads: usize,
    copies: &'static [(usize, usize)],
    sender: fn(usize) -> usize,
    room: usize,
) -> Arc<Reached> {
    explore(threads, move |engine| {
        let mut book = Book::new(copies, room);
        let Ok(stats) = engine.execute_locking(&Copies(copies), sender, &mut book);
        // The locks and their profiles were right, or the ledger would have had to run something.
        assert_eq!((stats.speculative_commits, stats.fast_executions), (room as u64, 0));
        stats
    })
}

/// Runs `moves` on two threads and a ledger of two shards, which checks every commit. With `edges`
/// it is a replay. `runs` is how many runs there may be in all.
fn check_sharded(
    moves: &'static [(usize, usize)],
    edges: Option<&'static [&'static [u32]]>,
    verdict: fn(usize) -> Admission,
    runs: u64,
) -> Arc<Reached> {
    explore(2, move |engine| {
        let block = Moves { moves, shards: 2 };
        let mut ledger = Sharded::new(&block, verdict);
        let graph = edges.map(|edges| Graph::new(moves.len(), |tx| edges[tx], |_| 1, 0).unwrap());
        let Ok(stats) = match &graph {
            Some(graph) => engine.replay(&block, graph, &mut ledger),
            None => engine.execute(&block, &mut ledger),
        };
        let included = (0..moves.len()).filter(|&tx| verdict(tx) == Admission::Include);
        assert_eq!(ledger.committed, Vec::from_iter(included));
        assert!(ledger.admitted.iter().copied().eq(0..moves.len()));
        assert!(stats.executions <= runs, "{stats:?}");
        stats
    })
}

fn explore<K>(
    threads: usize,
    run: impl Fn(&mut Engine) -> Stats<K> + Copy + Send + Sync + 'static,
) -> Arc<Reached> {
    let reached = Arc::new(Reached::default());
    let mut model = loom::model::Builder::new();
    model.preemption_bound.get_or_insert(if cfg!(loom_seq_cst) { 2 } else { 1 });
    model.max_branches = 100_000;
    let counts = Arc::clone(&reached);
    model.check(move || {
        let counts = Arc::clone(&counts);
        // loom's first thread has too small a stack.
        let caller = loom::thread::Builder::new().stack_size(1 << 16).spawn(move || {
            let mut engine =
                Engine::new(NonZeroUsize::new(threads).unwrap()).unwrap().sharing_every_block();
            let stats = run(&mut engine);
            counts.commits.fetch_add(stats.speculative_commits, Relaxed);
            counts.folded.fetch_add(stats.folded_commits, Relaxed);
            counts.aborts.fetch_add(stats.aborts, Relaxed);
            counts.waits.fetch_add(stats.waits, Relaxed);
        });
        caller.unwrap().join().unwrap();
    });
    reached
}

#[test]
fn a_chain_commits_no_stale_run() {
    let reached = check(2, &[Bump(0, 0), Bump(0, 0), Bump(0, 0)], Ok(&[0, 1, 2]));
    assert!(reached.commits.load(Relaxed) > 0);
    assert!(reached.aborts.load(Relaxed) > 0);
}

#[test]
fn a_transaction_that_waits_for_an_estimate_is_resumed() {
    let reached = check(2, &[SlowBump, SlowBump, Bump(0, 0)], Ok(&[0, 1, 2]));
    assert!(reached.waits.load(Relaxed) > 0);
}

#[test]
fn a_write_that_moves_to_another_key_leaves_nothing_behind() {
    let reached = check(2, &[Bump(0, 0), Follow(0), Bump(10, 1)], Ok(&[0, 1, 0]));
    assert!(reached.aborts.load(Relaxed) > 0);
}

#[test]
fn a_reader_gets_every_earlier_add() {
    let reached = check(2, &[Add(0), Add(0), Bump(0, 1)], Ok(&[0, 0, 2]));
    assert!(reached.commits.load(Relaxed) > 0);
}

#[test]
fn an_error_wakes_every_thread() {
    check(2, &[Bump(0, 0), Fail, Bump(0, 0)], Err(1));
}

#[test]
fn two_workers_sleep_and_wake_beside_the_committer() {
    let reached = check(3, &[Bump(0, 0), Bump(0, 0)], Ok(&[0, 1]));
    assert!(reached.aborts.load(Relaxed) > 0);
}

#[test]
fn a_run_waits_for_its_checks_and_the_last_one_wakes_the_committer() {
    let passing = explore(2, |engine| count_claims(engine, &[&[], &[true, true]], 2));
    assert!(passing.commits.load(Relaxed) > 0);
    explore(2, |engine| count_claims(engine, &[&[], &[false], &[true]], 2));
}

fn count_claims(engine: &mut Engine, truths: &'static [&'static [bool]], count: u64) -> Stats<()> {
    let block = Claims::new(truths);
    let mut ledger = block.ledger();
    let Ok(stats) = engine.execute(&block, &mut ledger);
    assert_eq!(ledger.value, count);
    assert!(stats.failed_checks == 0 || truths.concat().contains(&false), "{stats:?}");
    stats
}

/// Streams `copies`, and gives the stream up after `calls` transactions.
fn check_stream(copies: &'static [(usize, usize)], calls: usize) -> Arc<Reached> {
    explore(2, move |engine| {
        let taken = std::mem::replace(engine, Engine::interleaved(0));
        let (mut stream, mut book) = (taken.stream(Copies(copies), None), Book::new(copies, calls));
        (0..calls).for_each(|_| assert_eq!(stream.commit_next(&mut book), Ok(true)));
        assert!(book.order.iter().copied().eq(0..calls));
        stream.finish().1.unwrap()
    })
}

#[test]
fn a_stream_commits_no_stale_run_and_can_end_after_any_transaction() {
    let reached = check_stream(&[(0, 0), (0, 0), (0, 0)], 3);
    assert!(reached.commits.load(Relaxed) > 0 && reached.aborts.load(Relaxed) > 0);
    check_stream(&[(0, 0), (0, 0), (0, 0)], 1);
}

#[test]
fn a_stretch_ends_at_the_lowest_run_that_any_shard_finds_stale() {
    // With no edges nothing is published, so transaction 2 is stale in shard 1 and 3 in shard 0.
    let moves = &[(6, 6), (0, 1), (1, 2), (2, 3)];
    let reached = check_sharded(moves, Some(&[&[], &[], &[], &[]]), |_| Admission::Include, 8);
    assert!(reached.folded.load(Relaxed) > 0 && reached.aborts.load(Relaxed) > 0);
}

#[test]
fn a_cut_takes_back_what_another_shard_applied_beyond_it() {
    // Shard 1 stops at transaction 2. Transaction 3 would see its own write if shard 0 kept that.
    let moves = &[(6, 6), (0, 1), (1, 3), (2, 2)];
    let reached = check_sharded(moves, Some(&[&[], &[], &[], &[]]), |_| Admission::Include, 8);
    assert!(reached.folded.load(Relaxed) > 0 && reached.aborts.load(Relaxed) > 0);
}

// Its stale hints alone take minutes to try.
#[cfg(loom_seq_cst)]
#[test]
fn a_stretch_has_no_gap_where_validation_has_aborted_a_run() {
    let reached =
        check_sharded(&[(0, 1), (4, 4), (1, 3), (6, 6)], None, |_| Admission::Include, 36);
    assert!(reached.folded.load(Relaxed) > 0 && reached.aborts.load(Relaxed) > 0);
}

#[test]
fn a_skip_within_a_stretch_is_taken_back() {
    let verdict = |tx| if tx == 2 { Admission::Skip } else { Admission::Include };
    let reached = check_sharded(&[(6, 6), (0, 1), (2, 3)], Some(&[&[], &[], &[]]), verdict, 3);
    assert!(reached.folded.load(Relaxed) > 0);
}

#[test]
fn a_replay_shows_a_transaction_the_writes_of_all_its_predecessors() {
    let moves = &[(0, 1), (7, 2), (4, 5), (1, 3)];
    let edges: &[&[u32]] = &[&[], &[], &[], &[0, 1]];
    assert!(check_sharded(moves, Some(edges), |_| Admission::Include, 4).commits.load(Relaxed) > 0);
}

#[test]
fn a_deadlock_is_always_found_and_no_waiter_is_forgotten() {
    let reached = check_locking(2, &[(0, 1), (1, 0), (0, 0)], |tx| tx, 3);
    assert!(reached.aborts.load(Relaxed) > 0);
}

#[test]
fn a_senders_next_transaction_is_run_by_exactly_one_thread() {
    check_locking(2, &[(0, 0), (0, 0), (0, 0)], |_| 0, 3);
}

#[test]
fn a_full_block_ends_every_wait_for_a_lock() {
    let reached = check_locking(2, &[(0, 0), (0, 0), (0, 0)], |tx| tx, 1);
    assert!(reached.waits.load(Relaxed) > 0);
}
