//! Commits in stretches. The ledger in `sharded` checks each against a sequential run.

use crate::sharded::{Moves, Sharded};
use crate::support::{randomly_tuned, watchdog};
use block_stm::host::{Admission, Ledger, Read, Workers, Writes};
use block_stm::{Engine, Graph};
use fastrand::Rng;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Barrier, Mutex};
use std::{collections::HashSet, thread};

const TRANSACTIONS: usize = 200;

fn engines() -> impl Iterator<Item = Engine> {
    let real = [2, 3, 8].map(|it| Engine::new(it.try_into().unwrap()).unwrap());
    let simulated = [3, 16].map(|it| Engine::simulated(it.try_into().unwrap()));
    let unforced = real.into_iter().chain(simulated);
    let forced = unforced.map(Engine::sharing_every_block);
    (0..200).map(Engine::interleaved).chain(forced).chain(randomly_tuned(100))
}

/// Runs random blocks by Block-STM and by a graph that lacks every edge. Each must be admitted and
/// committed as `verdict` says, and some in stretches that were cut short.
fn check(verdict: fn(usize) -> Admission) {
    let stop = (0..TRANSACTIONS).find(|&tx| verdict(tx) == Admission::Stop);
    let admitted = Vec::from_iter(0..stop.map_or(TRANSACTIONS, |tx| tx + 1));
    let included = admitted.iter().copied().filter(|&tx| verdict(tx) == Admission::Include);
    let included = Vec::from_iter(included);
    let (mut rng, mut folded, mut unfolds) = (Rng::with_seed(0), [0, 0], [0, 0]);
    for mut engine in engines() {
        // Nothing writes key 0, so a block that mostly reads it has long stretches.
        let rarity = rng.usize(1..40);
        let mut next =
            |_| (if rng.usize(..rarity) == 0 { rng.usize(1..8) } else { 0 }, rng.usize(1..8));
        let moves = Vec::from_iter((0..TRANSACTIONS).map(&mut next));
        let block = Moves { moves: &moves, shards: rng.usize(1..=8) };
        for mode in 0..2 {
            let mut ledger = Sharded::new(&block, verdict);
            let Ok(stats) = match mode {
                0 => engine.execute(&block, &mut ledger),
                _ => engine.replay(&block, &Graph::without_edges(TRANSACTIONS), &mut ledger),
            };
            assert_eq!((&ledger.admitted, &ledger.committed), (&admitted, &included));
            assert_eq!(stats.speculative_commits + stats.fast_executions, included.len() as u64);
            folded[mode] += stats.folded_commits;
            unfolds[mode] += ledger.unfolds;
        }
    }
    assert!(folded.into_iter().chain(unfolds).all(|count| count > 0), "{folded:?}, {unfolds:?}");
}

#[test]
fn a_stretch_is_final_up_to_its_first_stale_run() {
    check(|_| Admission::Include);
}

#[test]
fn a_run_that_is_skipped_within_a_stretch_leaves_no_trace() {
    check(|tx| if tx % 23 == 7 { Admission::Skip } else { Admission::Include });
}

#[test]
fn a_stop_within_a_stretch_takes_back_the_rest() {
    check(|tx| if tx == 21 { Admission::Stop } else { Admission::Include });
}

/// Has no shards, admits nothing, and ends with 64 numbered jobs.
struct Closing<F>(F);

impl<F: Fn(usize) + Sync> Ledger<usize, u64> for Closing<F> {
    type Output = crate::sharded::Written;
    type Error = ();

    fn admit(&mut self, _: usize) -> Result<Admission, ()> {
        Ok(Admission::Stop)
    }

    fn committed(&mut self, _: &usize) -> Option<u64> {
        unreachable!()
    }

    fn commit(&mut self, _: usize, _: &[Read<usize, u64>], _: Self::Output) -> Result<(), ()> {
        unreachable!()
    }

    fn run(&mut self, _: usize, _: Option<&mut Writes<usize, u64>>) -> Result<(), ()> {
        unreachable!()
    }

    fn finish_on(&mut self, workers: Workers<'_>) -> Result<(), ()> {
        workers.for_each(0..64, &self.0);
        Ok(())
    }
}

#[test]
fn a_panic_in_a_job_reaches_the_caller_and_leaves_the_engine_usable() {
    let block = Moves { moves: &[(0, 1); 8], shards: 2 };
    let mut closing = Closing(|job| {
        if job == 40 {
            std::panic::resume_unwind(Box::new("boom"));
        }
    });
    for mut engine in engines().skip(199) {
        let panic = catch_unwind(AssertUnwindSafe(|| engine.execute(&block, &mut closing)));
        assert_eq!(panic.unwrap_err().downcast_ref(), Some(&"boom"));
        let mut ledger = Sharded::new(&block, |_| Admission::Include);
        let Ok(_) = engine.execute(&block, &mut ledger);
        assert_eq!(ledger.committed.len(), 8);
    }
}

/// The first job lasts until the second has begun, which a real ledger's must not. It is safe here
/// because a chain is not shared, so no rayon task is about to end when the jobs are posted.
#[test]
fn a_ledger_without_shards_gets_another_thread_for_its_closing_jobs() {
    let (_watchdog, block) = (watchdog(), Moves { moves: &[(0, 1); 64], shards: 1 });
    let earlier = Vec::from_iter(0..64);
    let chain = Graph::new(64, |tx| &earlier[tx.saturating_sub(1)..tx], |_| 1, 0).unwrap();
    for graph in [None, Some(&chain)] {
        let (both_run, seen) = (Barrier::new(2), Mutex::new(HashSet::new()));
        let mut closing = Closing(|job| {
            seen.lock().unwrap().insert(thread::current().id());
            if job < 2 {
                both_run.wait();
            }
        });
        let mut engine = Engine::new(2.try_into().unwrap()).unwrap();
        match graph {
            Some(graph) => engine.replay(&block, graph, &mut closing).unwrap(),
            None => engine.execute(&block, &mut closing).unwrap(),
        };
        assert!(seen.into_inner().unwrap().len() >= 2);
    }
}
