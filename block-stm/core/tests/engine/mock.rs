//! A small VM whose accesses depend on what it reads, and the sequential loop that judges it.

use block_stm::{Abort, Graph, Txn, Vm};
use std::collections::{BTreeSet, HashMap};
use std::ops::RangeInclusive;
use std::panic::resume_unwind;

/// What every key holds before the block.
pub(crate) const BASE: u64 = 10;

/// A transaction has one register, which starts as its index and takes in all that it learns.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Read(Place),
    /// Writes the register, modulo a small number so that equal values recur.
    Write(Place),
    Increment(Place),
    Add(Place, i64),
    /// Subtracts the amount if a range check says that it is there.
    Spend(Place, u8),
    /// Skips the next step if the register is odd.
    SkipIfOdd,
    /// Fails if the register is a multiple of this.
    FailOnMultiple(u64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Place {
    Key(u64),
    /// The register, modulo this.
    Computed(u64),
}

/// What a transaction does when it has seen something that it would not see in order.
#[derive(Clone, Copy, Debug)]
pub(crate) enum OnStale {
    Continue,
    Fail,
    Panic,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Real,
    Stale,
}

trait State {
    type Error: From<Fault>;
    fn read(&mut self, key: u64) -> Result<u64, Self::Error>;
    fn lies_in(&mut self, key: u64, range: RangeInclusive<u64>) -> Result<bool, Self::Error>;
    fn write(&mut self, key: u64, value: u64);
    fn add(&mut self, key: u64, delta: i64) -> Result<(), Self::Error>;
}

fn interpret<S: State>(tx: usize, ops: &[Op], state: &mut S) -> Result<u64, S::Error> {
    let mut register = tx as u64;
    let mut ops = ops.iter();
    while let Some(&op) = ops.next() {
        let key = move |place| match place {
            Place::Key(key) => key,
            Place::Computed(keys) => register % keys,
        };
        let learn = move |value| register.wrapping_mul(31).wrapping_add(value);
        match op {
            Op::Read(place) => register = learn(state.read(key(place))?),
            Op::Write(place) => state.write(key(place), register % 23),
            Op::Increment(place) => {
                let value = state.read(key(place))?;
                state.write(key(place), value.wrapping_add(1));
                register = learn(value);
            }
            Op::Add(place, delta) => state.add(key(place), delta)?,
            Op::Spend(place, amount) => {
                let covered = state.lies_in(key(place), amount.into()..=u64::MAX)?;
                if covered {
                    state.add(key(place), -i64::from(amount))?;
                }
                register = learn(covered.into());
            }
            Op::SkipIfOdd if register % 2 == 1 => drop(ops.next()),
            Op::FailOnMultiple(of) if register.is_multiple_of(of) => return Err(Fault::Real.into()),
            Op::SkipIfOdd | Op::FailOnMultiple(_) => {}
        }
    }
    Ok(register)
}

/// The result of running the transactions one after the other.
#[derive(Debug, Default)]
pub(crate) struct Baseline {
    pub(crate) outputs: Vec<u64>,
    pub(crate) changes: HashMap<u64, u64>,
    pub(crate) failed: Option<usize>,
    /// For each transaction, those whose changes make up what it looked at.
    pub(crate) dependencies: Vec<BTreeSet<u32>>,
    /// For each key, its last writer and the adders since.
    sources: HashMap<u64, Vec<u32>>,
}

impl Baseline {
    fn current(&self) -> u32 {
        self.outputs.len() as u32
    }
}

impl State for Baseline {
    type Error = Fault;

    fn read(&mut self, key: u64) -> Result<u64, Fault> {
        let tx = self.current();
        let sources = self.sources.get(&key).into_iter().flatten().filter(|&&source| source < tx);
        self.dependencies[tx as usize].extend(sources);
        Ok(self.changes.get(&key).copied().unwrap_or(BASE))
    }

    fn lies_in(&mut self, key: u64, range: RangeInclusive<u64>) -> Result<bool, Fault> {
        Ok(range.contains(&self.read(key)?))
    }

    fn write(&mut self, key: u64, value: u64) {
        self.changes.insert(key, value);
        self.sources.insert(key, vec![self.current()]);
    }

    fn add(&mut self, key: u64, delta: i64) -> Result<(), Fault> {
        let tx = self.current();
        // `Txn::add` documents a second add as a read.
        if self.sources.get(&key).is_some_and(|sources| sources.contains(&tx)) {
            self.read(key)?;
        }
        let value = self.changes.entry(key).or_insert(BASE);
        *value = value.wrapping_add_signed(delta);
        self.sources.entry(key).or_default().push(tx);
        Ok(())
    }
}

#[derive(Debug)]
pub(crate) struct Mock {
    programs: Vec<Vec<Op>>,
    on_stale: OnStale,
    pub(crate) baseline: Baseline,
}

impl Mock {
    pub(crate) fn new(programs: Vec<Vec<Op>>, on_stale: OnStale) -> Self {
        let mut baseline = Baseline::default();
        baseline.dependencies.resize(programs.len(), BTreeSet::new());
        baseline.failed = programs.iter().enumerate().position(|(tx, ops)| {
            interpret(tx, ops, &mut baseline).map(|output| baseline.outputs.push(output)).is_err()
        });
        Self { programs, on_stale, baseline }
    }

    pub(crate) fn of(transactions: u64, program: impl Fn(u64) -> Vec<Op>) -> Self {
        Self::new((0..transactions).map(program).collect(), OnStale::Continue)
    }

    /// The graph with the edges that `edit` leaves of each transaction's true dependencies.
    pub(crate) fn graph(&self, mut edit: impl FnMut(u32, &mut BTreeSet<u32>)) -> Graph {
        let rows = (0..).zip(self.baseline.dependencies.clone()).map(|(tx, mut row)| {
            edit(tx, &mut row);
            Vec::from_iter(row)
        });
        let rows: Vec<_> = rows.collect();
        Graph::new(rows.len(), |tx| &rows[tx], |tx| self.cost(tx), 100).unwrap()
    }
}

impl State for Txn<'_, '_, Mock> {
    type Error = Abort<Fault>;

    fn read(&mut self, key: u64) -> Result<u64, Abort<Fault>> {
        Txn::read(self, &key)
    }

    fn lies_in(&mut self, key: u64, range: RangeInclusive<u64>) -> Result<bool, Abort<Fault>> {
        Txn::lies_in(self, &key, range)
    }

    fn write(&mut self, key: u64, value: u64) {
        Txn::write(self, key, value);
    }

    fn add(&mut self, key: u64, delta: i64) -> Result<(), Abort<Fault>> {
        Txn::add(self, key, delta)
    }
}

impl Vm for Mock {
    type Key = u64;
    type Value = u64;
    type Output = u64;
    type Error = Fault;

    fn transactions(&self) -> usize {
        self.programs.len()
    }

    /// Its runs always end. Half of the blocks say so, so that both kinds of replay are tested.
    fn has_bounded_runs(&self) -> bool {
        self.transactions().is_multiple_of(2)
    }

    fn base(&self, _key: &u64) -> Result<u64, Fault> {
        Ok(BASE)
    }

    fn execute(&self, tx: usize, state: &mut Txn<Self>) -> Result<u64, Abort<Fault>> {
        let output = interpret(tx, &self.programs[tx], state)?;
        match self.on_stale {
            _ if self.baseline.outputs.get(tx) == Some(&output) => Ok(output),
            OnStale::Continue => Ok(output),
            OnStale::Fail => Err(Fault::Stale.into()),
            // Unlike `panic!`, this prints nothing.
            OnStale::Panic => resume_unwind(Box::new(Fault::Stale)),
        }
    }

    /// Some are claimed in batches and some alone.
    fn cost(&self, tx: usize) -> u64 {
        3_000 * self.programs[tx].len() as u64
    }
}
