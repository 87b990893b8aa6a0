//! Futures, conditions and lazy writes, in generated programs on a few places.

use super::{Script, Shadow, Step, Store, UNREADABLE};
use crate::support::{engines, threads};
use block_stm::Engine;
use block_stm::typed::{Cell, Future, Mode, Place};
use fastrand::Rng;

const REGISTERS: usize = 2;

/// Each works on a register.
#[derive(Debug)]
enum Instruction {
    Get(Place<u64>),
    Add(u64),
    Subtract(u64),
    AtLeast(u64),
    AtMost(u64),
    Equals(u64),
    Resolve,
    Report,
    Set(Place<u64>),
    Record(Place<u64>),
    HasRecord(Place<u64>),
    Put(Place<u64>, u64),
    PutAt(Place<u64>, u64),
}

type Code = Vec<(usize, Instruction)>;

fn number(rng: &mut Rng) -> u64 {
    rng.i64(-2..4).cast_unsigned()
}

fn place(rng: &mut Rng) -> Place<u64> {
    let root = Place::new(rng.u64(..2));
    if rng.bool() { root } else { root.at(rng.u64(..3)) }
}

fn code(rng: &mut Rng) -> Code {
    use Instruction::*;
    let mut code: Code = (0..REGISTERS).map(|register| (register, Get(place(rng)))).collect();
    for _ in 0..rng.u8(1..8) {
        let (register, place, number) = (rng.usize(..REGISTERS), place(rng), number(rng));
        let instructions = match rng.u8(..16) {
            0 => vec![Get(place)],
            1 => vec![Subtract(number)],
            2 => vec![Add(number), AtLeast(2)],
            3 => vec![AtLeast(number)],
            4 => vec![AtMost(number)],
            5 => vec![Equals(number)],
            6 => vec![Resolve],
            7 => vec![Report],
            8 => vec![Set(place)],
            9 => vec![Record(place)],
            10 => vec![HasRecord(place)],
            11 => vec![Put(place, rng.u64(..))],
            12 | 13 => vec![PutAt(Place::new(*place.root()), rng.u64(..))],
            _ => vec![Get(place.clone()), Add(number), Set(place)],
        };
        code.extend(instructions.into_iter().map(|instruction| (register, instruction)));
    }
    code
}

fn run_lazily(code: &Code, state: &mut Shadow<Script<'_>>) -> Step<Vec<u64>> {
    let (mut registers, mut seen) = ([Future::from(0); REGISTERS], Vec::new());
    for (register, instruction) in code {
        let value = &mut registers[*register];
        match instruction {
            Instruction::Get(place) => *value = state.get(place)?,
            Instruction::Add(n) => *value = *value + *n,
            Instruction::Subtract(n) => *value = *value - *n,
            Instruction::AtLeast(n) => seen.push(state.is_true(value.at_least(*n))?.into()),
            Instruction::AtMost(n) => seen.push(state.is_true(value.at_most(*n))?.into()),
            Instruction::Equals(n) => seen.push(state.is_true(value.equals(*n))?.into()),
            Instruction::Resolve => seen.push(state.resolve(*value)?),
            Instruction::Report => state.report(*value),
            Instruction::Set(place) => state.set(place, *value)?,
            Instruction::Record(place) => seen.extend(state.record(place)?),
            Instruction::HasRecord(place) => seen.push(state.has_record(place)?.into()),
            Instruction::Put(place, record) => state.put(place, *record)?,
            Instruction::PutAt(place, record) => state.put_at(place, *value, *record)?,
        }
        state.poll()?;
    }
    Ok(seen)
}

/// Returns what was seen and what was reported.
fn run_plainly(code: &Code, store: &mut Store) -> (Vec<u64>, Vec<u64>) {
    let (mut registers, mut seen, mut reported) = ([0_u64; REGISTERS], Vec::new(), Vec::new());
    for (register, instruction) in code {
        let value = &mut registers[*register];
        let record = |place| match store.get(place) {
            Some(&Cell::Record(record)) => Some(record),
            _ => None,
        };
        match instruction {
            Instruction::Get(place) => {
                *value = if let Some(&Cell::Number(n)) = store.get(place) { n } else { 0 };
            }
            Instruction::Add(n) => *value = value.wrapping_add(*n),
            Instruction::Subtract(n) => *value = value.wrapping_sub(*n),
            Instruction::AtLeast(n) => seen.push((*value >= *n).into()),
            Instruction::AtMost(n) => seen.push((*value <= *n).into()),
            Instruction::Equals(n) => seen.push((*value == *n).into()),
            Instruction::Resolve => seen.push(*value),
            Instruction::Report => reported.push(*value),
            Instruction::Set(place) => _ = store.insert(place.clone(), Cell::Number(*value)),
            Instruction::Record(place) => seen.extend(record(place)),
            Instruction::HasRecord(place) => seen.push(record(place).is_some().into()),
            Instruction::Put(place, it) => _ = store.insert(place.clone(), Cell::Record(*it)),
            Instruction::PutAt(place, it) => _ = store.insert(place.at(*value), Cell::Record(*it)),
        }
    }
    (seen, reported)
}

#[test]
fn generated_programs_give_the_result_of_a_plain_loop() {
    let (mut commits, mut aborts, mut real) = (0, 0, threads(3));
    for seed in 0..2_000 {
        let rng = &mut Rng::with_seed(seed);
        let store: Store = (0..4).map(|_| (place(rng), Cell::Number(number(rng)))).collect();
        let block: Vec<_> = (0..rng.u8(2..10)).map(|_| code(rng)).collect();
        let mut expected = store.clone();
        let results = block.iter().map(|code| run_plainly(code, &mut expected)).unzip();
        expected.retain(|_, cell| *cell != Cell::default());

        let script = Script::new(&store, block.len(), |tx, state| run_lazily(&block[tx], state));
        let mode = if seed % 8 == 0 { Mode::Eager } else { Mode::Lazy };
        let mut interleaved = Engine::interleaved(seed);
        if seed % 3 == 0 {
            interleaved = interleaved.tuning_at_random(seed);
        }
        let outcome = script.run(if seed % 5 == 0 { &mut real } else { &mut interleaved }, mode);
        let outcome = outcome.unwrap();
        assert_eq!(script.after(&outcome), expected, "seed {seed}");
        assert_eq!((outcome.outputs, outcome.reports), results, "seed {seed}");
        commits += outcome.stats.speculative_commits;
        aborts += outcome.stats.aborts;
    }
    assert!(commits > 2_000 && aborts > 2_000, "{commits} and {aborts}");
}

#[test]
fn a_number_drawn_from_a_counter_is_a_key_and_a_value_without_any_conflict() {
    let (next, orders, latest) = (Place::new(0), Place::new(1), Place::new(2));
    let store = Store::from([(next.clone(), Cell::Number(500))]);
    let script = Script::new(&store, 50, |tx, state| {
        let number = state.get(&next)?;
        state.set(&next, number + 1)?;
        state.put_at(&orders, number, tx as u64)?;
        state.set(&latest, number)?;
        Ok(vec![])
    });
    for mut engine in engines() {
        let outcome = script.run(&mut engine, Mode::Lazy).unwrap();
        assert_eq!((outcome.stats.aborts, outcome.stats.executions), (0, 50));
        assert_eq!(outcome.changes.get(&latest), Some(&Cell::Number(549)));
        for tx in 0..50 {
            assert_eq!(outcome.changes.get(&orders.at(500 + tx)), Some(&Cell::Record(tx)));
        }
    }
}

#[test]
fn a_future_that_cannot_be_loaded_fails_where_it_is_read_even_if_it_is_not_used() {
    let (store, broken) = (Store::new(), Place::new(UNREADABLE));
    let failing = Script::new(&store, 9, |tx, state| {
        let place = if tx < 5 { Place::new(0) } else { broken.clone() };
        state.get(&place).map(|_| vec![])
    });
    // The first transaction mends the place, and the second has swallowed the error on stale state.
    let mended = Script::new(&store, 2, |tx, state| match tx {
        0 => state.put(&broken, 1).map(|()| vec![]),
        _ => Ok(Vec::from_iter(state.record(&broken).ok().flatten())),
    });
    for (mut engine, mode) in engines().zip([Mode::Lazy, Mode::Eager].into_iter().cycle()) {
        let failure = failing.run(&mut engine, mode).err().unwrap();
        assert_eq!((failure.tx, failure.error), (5, "unreadable"));
        assert_eq!(mended.run(&mut engine, mode).unwrap().outputs[1], [1]);
    }
}

/// The record's place is known only at its commit, so the multi-version memory never has it.
#[test]
fn polling_ends_a_loop_that_has_missed_a_write_at_a_future_index() {
    let (store, next, orders) = (Store::new(), Place::new(0), Place::new(1));
    let mut speculative_writers = 0;
    for _ in 0..50 {
        let all_run = std::sync::Barrier::new(3);
        let runs = std::sync::atomic::AtomicUsize::new(0);
        let script = Script::new(&store, 3, |tx, state| {
            if runs.fetch_add(1, std::sync::atomic::Ordering::Relaxed) < 3 {
                all_run.wait();
            }
            if tx == 1 {
                let number = state.get(&next)?;
                state.put_at(&orders, number, 7)?;
            }
            while tx == 2 && state.record(&orders.at(0))?.is_none() {
                state.poll()?;
                std::thread::yield_now();
            }
            Ok(vec![])
        });
        let outcome = script.run(&mut threads(3), Mode::Lazy).unwrap();
        assert_eq!(outcome.changes.get(&orders.at(0)), Some(&Cell::Record(7)));
        speculative_writers += outcome.stats.speculative_commits;
    }
    assert!(speculative_writers > 0);
}
