//! Engines to try, the comparison with the baseline, and a VM made of a closure.

use crate::mock::{Fault, Mock};
use block_stm::{Abort, Engine, Graph, Stats, Txn, Vm};
use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::{process, thread, time::Duration};

const PATIENCE: Duration = Duration::from_secs(600);

pub(crate) fn threads(count: usize) -> Engine {
    Engine::new(count.try_into().unwrap()).unwrap().sharing_every_block()
}

pub(crate) fn interleavings() -> impl Iterator<Item = Engine> {
    (0..32).map(Engine::interleaved)
}

/// Engines whose tuner answers at random: three interleavings for each engine on real threads.
pub(crate) fn randomly_tuned(count: u64) -> impl Iterator<Item = Engine> {
    (0..count).map(|seed| match seed % 4 {
        0 => threads(2 + seed as usize % 3).tuning_at_random(seed),
        _ => Engine::interleaved(seed).tuning_at_random(seed),
    })
}

pub(crate) fn engines() -> impl Iterator<Item = Engine> {
    (0..8).map(Engine::interleaved).chain([1, 2, 4, 8].map(threads))
}

/// Ends the process unless what it returns is dropped in time.
pub(crate) fn watchdog() -> Sender<()> {
    let (alive, dropped) = mpsc::channel();
    let test = thread::current();
    thread::spawn(move || {
        if dropped.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
            // `eprintln!` would be captured, and lost with the process.
            let _ = writeln!(io::stderr(), "{} hangs", test.name().unwrap_or("a test"));
            process::abort();
        }
    });
    alive
}

/// Asserts the baseline's result. Returns the counts, which a block that fails does not have.
#[track_caller]
pub(crate) fn compare(engine: &mut Engine, vm: &Mock, graph: Option<&Graph>) -> Option<Stats<u64>> {
    let _watchdog = watchdog();
    let result = match graph {
        Some(graph) => engine.run_graph(vm, graph),
        None => engine.run(vm),
    };
    let failure = result.as_ref().err().map(|failure| (failure.tx, &failure.error));
    assert_eq!(failure, vm.baseline.failed.map(|tx| (tx, &Fault::Real)));
    let outcome = result.ok()?;
    assert_eq!(outcome.outputs, vm.baseline.outputs);
    assert_eq!(outcome.changes, vm.baseline.changes);

    let stats = outcome.stats;
    assert_eq!(stats.speculative_commits + stats.fast_executions, vm.transactions() as u64);
    assert!(stats.executions >= vm.transactions() as u64);
    assert!(stats.validations >= stats.speculative_commits);
    assert_eq!(stats.conflicts.iter().map(|conflict| conflict.aborts).sum::<u64>(), stats.aborts);
    assert_eq!(stats.conflicts.iter().map(|conflict| conflict.waits).sum::<u64>(), stats.waits);
    Some(stats)
}

/// The counts of a block that succeeds, under each interleaving.
#[track_caller]
pub(crate) fn interleaved_stats(vm: &Mock) -> Vec<Stats<u64>> {
    interleavings().map(|mut engine| compare(&mut engine, vm, None).unwrap()).collect()
}

type Step = Result<u64, Abort<&'static str>>;
type Body<'a> = dyn Fn(usize, &mut Txn<Script<'a>>) -> Step + Sync + 'a;

/// A block over keys that start at zero. `UNREADABLE` cannot be loaded.
pub(crate) struct Script<'a> {
    transactions: usize,
    body: Box<Body<'a>>,
    pub(crate) has_bounded_runs: bool,
}

pub(crate) const UNREADABLE: u64 = u64::MAX;

impl<'a> Script<'a> {
    pub(crate) fn new(
        transactions: usize,
        body: impl Fn(usize, &mut Txn<Self>) -> Step + Sync + 'a,
    ) -> Self {
        Self { transactions, body: Box::new(body), has_bounded_runs: false }
    }
}

impl Vm for Script<'_> {
    type Key = u64;
    type Value = u64;
    type Output = u64;
    type Error = &'static str;

    fn transactions(&self) -> usize {
        self.transactions
    }

    fn base(&self, key: &u64) -> Result<u64, &'static str> {
        if *key == UNREADABLE { Err("unreadable") } else { Ok(0) }
    }

    fn execute(&self, tx: usize, state: &mut Txn<Self>) -> Step {
        (self.body)(tx, state)
    }

    fn has_bounded_runs(&self) -> bool {
        self.has_bounded_runs
    }
}

/// Raises key 0 by reading and writing it, and returns what it held.
pub(crate) fn count(state: &mut Txn<Script<'_>>) -> Step {
    let value = state.read(&0)?;
    state.write(0, value + 1);
    Ok(value)
}
