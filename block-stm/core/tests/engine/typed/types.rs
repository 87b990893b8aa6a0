//! The data types: their results, and which of their operations conflict.

use super::model::{MAX, Model, Op, TYPES, Type};
use super::{Script, Store};
use crate::support::{engines, interleavings, threads};
use block_stm::typed::{Mode, Place};
use block_stm::{Engine, Stats};
use fastrand::Rng;

/// The same state twice.
#[derive(Clone, Default)]
struct Twins {
    store: Store,
    model: Model,
}

impl Twins {
    fn after(ops: impl IntoIterator<Item = Op>) -> Self {
        Self::default().run(&mut threads(1), Mode::Eager, &[ops.into_iter().collect()]).0
    }

    /// Runs the block on both, and compares every reply and report.
    fn run(&self, engine: &mut Engine, mode: Mode, block: &[Vec<Op>]) -> (Self, Stats<Place<u64>>) {
        let script = Script::new(&self.store, block.len(), |tx, state| {
            let replies = block[tx].iter().map(|op| op.apply(state));
            Ok(replies.collect::<Result<Vec<_>, _>>()?.concat())
        });
        let outcome = script.run(engine, mode).unwrap();
        let mut model = self.model.clone();
        for (tx, ops) in block.iter().enumerate() {
            let (replies, reports): (Vec<_>, Vec<_>) =
                ops.iter().map(|&op| model.apply(op)).unzip();
            let expected = (&replies.concat(), &reports.into_iter().flatten().collect());
            assert_eq!((&outcome.outputs[tx], &outcome.reports[tx]), expected, "{tx} of {block:?}");
        }
        (Self { store: script.after(&outcome), model }, outcome.stats)
    }

    /// Like `run`, and compares the final states too.
    fn check(&self, engine: &mut Engine, mode: Mode, block: &[Vec<Op>]) -> Stats<Place<u64>> {
        let (after, stats) = self.run(engine, mode, block);
        after.run(&mut threads(1), Mode::Eager, &[after.model.inspection()]);
        stats
    }
}

/// An interleaved engine runs `second` before it can see `first`. If its reply would change, it
/// must run again. A pair that differs only in the state that it leaves, such as two pushes, needs
/// no second run, since the shadows are replayed in order; `check` holds that state to the model.
fn check_pairs(of: Type) {
    let (mut clashes, mut commuting) = (0, 0);
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let start = Twins::after((0..rng.u8(..6)).map(|_| of.random_op(rng)));
        let (a, b) = (of.random_op(rng), of.random_op(rng));
        for (first, second) in [(a, b), (b, a)] {
            let mut model = start.model.clone();
            model.apply(first);
            let clash = model.apply(second).0 != start.model.clone().apply(second).0;
            let block = [vec![first], vec![second]];
            let stats = start.check(&mut Engine::interleaved(seed), Mode::Lazy, &block);
            let label = format!("{first:?} then {second:?} on {:?}", start.model);
            if clash {
                assert!(stats.aborts > 0 && stats.executions > 2, "missed: {label}");
                clashes += 1;
            } else if !may_conflict_anyway(first, second) {
                assert_eq!((stats.aborts, stats.executions), (0, 2), "needless: {label}");
                commuting += 1;
            }
        }
    }
    assert!(clashes > 30 && commuting > 300, "{clashes} and {commuting}");
}

/// The next item may equal the one popped, and an insert may keep a priority from running out.
fn may_conflict_anyway(first: Op, second: Op) -> bool {
    matches!((first, second), (Op::Pop, Op::Pop | Op::Peek) | (Op::Enqueue(..), Op::Pop))
}

#[test]
fn counter_operations_conflict_if_they_do_not_commute() {
    check_pairs(Type::Counter);
}

#[test]
fn map_operations_conflict_if_they_do_not_commute() {
    check_pairs(Type::Map);
}

#[test]
fn queue_operations_conflict_if_they_do_not_commute() {
    check_pairs(Type::Queue);
}

#[test]
fn priority_queue_operations_conflict_if_they_do_not_commute() {
    check_pairs(Type::Priorities);
}

#[test]
fn generated_blocks_give_the_replies_and_the_state_of_plain_collections() {
    let (mut commits, mut aborts) = (0, 0);
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let types = if seed % 5 == 4 { &TYPES[..] } else { &TYPES[seed as usize % 5..][..1] };
        let ops = |rng: &mut Rng| -> Vec<_> {
            (0..rng.u8(1..5)).map(|_| types[rng.usize(..types.len())].random_op(rng)).collect()
        };
        let start = Twins::after(ops(rng));
        let block: Vec<_> = (0..rng.u8(2..20)).map(|_| ops(rng)).collect();
        for mut engine in [Engine::interleaved(seed), threads(2 + seed as usize % 3)] {
            start.check(&mut engine, Mode::Eager, &block);
            let stats = start.check(&mut engine, Mode::Lazy, &block);
            (commits, aborts) = (commits + stats.speculative_commits, aborts + stats.aborts);
        }
    }
    assert!(commits > 200 && aborts > 200, "{commits} and {aborts}");
}

/// No order of steps may cost a second run, as some do with lazy state off.
fn assert_commute(start: impl IntoIterator<Item = Op>, ops: impl Fn(u64) -> Vec<Op>) {
    let (start, block) = (Twins::after(start), Vec::from_iter((0..60).map(ops)));
    for mut engine in engines() {
        let stats = start.check(&mut engine, Mode::Lazy, &block);
        assert_eq!((stats.aborts, stats.waits, stats.executions), (0, 0, 60), "{stats:?}");
    }
    for mut engine in interleavings().take(2) {
        assert_eq!(start.check(&mut engine, Mode::Lazy, &block).speculative_commits, 60);
        assert!(start.check(&mut engine, Mode::Eager, &block).aborts > 0);
    }
}

#[test]
fn a_counter_away_from_its_bounds_causes_no_aborts() {
    assert_commute([Op::Add(MAX / 2)], |tx| {
        let change = if tx % 2 == 0 { Op::Add(tx % 7) } else { Op::Take(tx % 5) };
        vec![change, Op::IsNonZero, Op::Take(MAX), Op::Add(1), Op::Report(Type::Counter)]
    });
}

#[test]
fn other_keys_and_overwrites_of_a_map_cause_no_aborts() {
    assert_commute((0..=60).map(|key| Op::Insert(key, 0)), |tx| {
        let change = if tx % 3 == 0 { Op::Remove(tx + 1) } else { Op::Insert(100 + tx, tx) };
        vec![change, Op::Insert(0, tx), Op::Contains(0), Op::Report(Type::Map)]
    });
}

#[test]
fn pushes_and_reads_of_older_items_cause_no_aborts() {
    assert_commute([Op::Push(7)], |tx| vec![Op::Push(tx), Op::At(0), Op::Push(tx + 100)]);
}

#[test]
fn inserts_behind_the_minimum_cause_no_aborts() {
    assert_commute([Op::Enqueue(5, 0), Op::Enqueue(4, 1)], |tx| match tx {
        0..59 => vec![Op::Enqueue(5 + tx % 4 * 1_000, tx), Op::Peek, Op::Report(Type::Priorities)],
        _ => vec![Op::Pop, Op::Peek],
    });
}

#[test]
fn a_counter_that_runs_out_refuses_exactly_the_later_takes() {
    let (start, block) = (Twins::after([Op::Add(100)]), vec![vec![Op::Take(7)]; 40]);
    for mut engine in engines() {
        let (mut after, _) = start.run(&mut engine, Mode::Lazy, &block);
        assert_eq!(after.model.apply(Op::Count(Type::Counter)).0, [2]);
        assert_eq!(Vec::from_iter(after.store.into_values()), [block_stm::typed::Cell::Number(2)]);
    }
}

#[test]
fn an_emptied_map_or_priority_queue_takes_up_no_state() {
    let fill = (0..9).flat_map(|n| [Op::Enqueue((n % 3) << 40, n), Op::Insert(n, n)]);
    let empty = (0..9).flat_map(|n| [Op::Pop, Op::Remove(n)]);
    assert_eq!(Twins::after(fill.chain(empty)).store, Store::new());
}
