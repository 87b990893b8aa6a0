//! The scheduler's procedures, called one at a time in an order that the test chooses.

use super::*;
use crate::access::{Change, Incarnation, IncarnationNumber, ShardSet};
use crate::host::{FunctionBlock, Interruption};
use crate::memory::{Found, StaleRead};
use crate::stats::Stats;
use crate::tuning::{BlockProfile, Tuning};

type TestBlock = FunctionBlock<'static, u64, u64, ()>;

const KEY: u64 = 0;

fn block(transactions: usize) -> TestBlock {
    FunctionBlock {
        transactions,
        cost: &|_| 10_000,
        has_bounded_runs: true,
        execute: &|_, _, _| None,
    }
}

fn scheduler(block: &TestBlock) -> Scheduler<'_, TestBlock> {
    let tuner = Tuning::Measured.tuner(&BlockProfile {
        transactions: block.transactions,
        cost: block.cost,
        expects_checks: &|_| false,
        threads: 16,
        cores: 16,
        is_sharded: false,
        successors: None,
    });
    Scheduler::new(block, None, Setup { threads: 16, is_sharded: false, epoch: None, tuner })
}

fn start(scheduler: &Scheduler<'_, TestBlock>, tx: usize) {
    scheduler.incarnate(tx, &mut scheduler.slots[tx].lock()).unwrap();
}

fn finish(scheduler: &Scheduler<'_, TestBlock>, tx: usize, change: Option<Change<u64>>) {
    let incarnation = Incarnation {
        number: IncarnationNumber(1),
        read_set: Vec::new(),
        output: Some(()),
        shards: ShardSet::default(),
        checks: Box::new([]),
    };
    let mut writes = Vec::from_iter(change.map(|change| (KEY, change)));
    scheduler.finish_execution(tx, incarnation, &mut writes);
}

/// Transactions 2 to 7 queue at the key behind two writers. Returns those that are ready once the
/// first of them has made `change` to it.
fn ready_after_the_first_in_a_queue(change: Option<Change<u64>>) -> Vec<usize> {
    let block = block(8);
    let scheduler = scheduler(&block);
    for tx in 0..2 {
        start(&scheduler, tx);
        finish(&scheduler, tx, Some(Change::Set(1)));
        scheduler.try_take(tx, false).unwrap();
    }
    scheduler.abort_taken(1);
    for tx in 2..8 {
        start(&scheduler, tx);
        let found = scheduler.memory.read(&KEY, scheduler.memory.hash(&KEY), tx, None).0;
        assert!(matches!(found, Found::Estimate(writer) if writer == tx - 1));
        let stale = Interruption::Stale(StaleRead { key: KEY, blocking_tx: Some(tx - 1) });
        assert!(scheduler.finish_interrupted(tx, stale, &mut Stats::default()).is_none());
    }
    let then = Publication { resumes: true, starts_wave: true };
    scheduler.publish(1, &mut vec![(KEY, Change::Set(2))], then);
    start(&scheduler, 2);
    finish(&scheduler, 2, change);
    (0..8).filter(|&tx| scheduler.slots[tx].seems(Status::ReadyToExecute)).collect()
}

#[test]
fn the_writers_of_a_hot_key_are_resumed_one_at_a_time() {
    assert_eq!(ready_after_the_first_in_a_queue(Some(Change::Set(3))), [3]);
}

#[test]
fn a_queue_is_dissolved_when_its_first_transaction_only_reads_the_key_or_adds_to_it() {
    for change in [None, Some(Change::Add(1))] {
        assert_eq!(ready_after_the_first_in_a_queue(change), [3, 4, 5, 6, 7]);
    }
}

#[test]
fn a_wave_at_every_commit_makes_a_bounded_number_of_validations_for_each_transaction() {
    let block = block(1_000);
    let (scheduler, mut batch) = (scheduler(&block), TaskBatch::default());
    let mut validations = 0;
    for next in 0..1_000 {
        while let Some(task) = scheduler.next_task(&mut batch, false) {
            match task {
                Task::Execute(Version { tx, .. }) => finish(&scheduler, tx, None),
                Task::Validate(_) => validations += 1,
                Task::Check(_) => unreachable!(),
            }
        }
        scheduler.try_take(next, false).unwrap();
        scheduler.start_wave(next + 1);
    }
    // Waves that went to the end of the block would make half a million.
    assert!((16_000..80_000).contains(&validations), "{validations}");
}
