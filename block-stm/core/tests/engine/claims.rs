//! A host whose runs assume that their claims are true, and whose ledger knows better.

use block_stm::host::{
    Admission, Block, Change, Check, Interrupt, Ledger, Read, Speculator, View, Writes,
};
use std::convert::Infallible;
use std::sync::Arc;
use std::thread::{self, ThreadId};

type OnTest = Arc<dyn Fn(usize) + Send + Sync>;

/// Each transaction raises one counter if all its claims are true.
pub(crate) struct Claims {
    pub(crate) truths: &'static [&'static [bool]],
    /// Called with its transaction whenever a claim is tested.
    pub(crate) on_test: OnTest,
    /// If set, only this thread speculates, it is told to expect checks everywhere, and the ledger
    /// accepts none of its runs.
    pub(crate) misled: Option<ThreadId>,
}

pub(crate) struct Machine<'a>(&'a Claims, View<'a, (), u64>);

/// The counter as a run left it, and what the run assumed.
type Output = (u64, Vec<Check>);

pub(crate) struct Counter {
    truths: &'static [&'static [bool]],
    pub(crate) value: u64,
    accepts: bool,
    /// Called before the first transaction is admitted.
    pub(crate) before_first: Option<OnTest>,
}

impl Claims {
    pub(crate) fn new(truths: &'static [&'static [bool]]) -> Self {
        Self { truths, on_test: Arc::new(|_| ()), misled: None }
    }

    pub(crate) fn ledger(&self) -> Counter {
        Counter {
            truths: self.truths,
            value: 0,
            accepts: self.misled.is_none(),
            before_first: None,
        }
    }
}

impl Block for Claims {
    type Key = ();
    type Value = u64;
    type Output = Output;
    type Speculator<'a> = Machine<'a>;

    fn transactions(&self) -> usize {
        self.truths.len()
    }

    fn cost(&self, _tx: usize) -> u64 {
        1_000_000
    }

    fn speculator<'a>(&'a self, view: View<'a, (), u64>) -> Option<Machine<'a>> {
        self.misled.is_none_or(|id| id == thread::current().id()).then(|| Machine(self, view))
    }

    fn checks<'o>(&self, (_, checks): &'o Output) -> &'o [Check] {
        checks
    }

    fn expects_checks(&self, tx: usize) -> bool {
        self.misled.is_some() || !self.truths[tx].is_empty()
    }
}

impl<'a> Speculator<'a, (), u64> for Machine<'a> {
    type Output = Output;

    fn view(&mut self) -> &mut View<'a, (), u64> {
        &mut self.1
    }

    fn execute(&mut self, tx: usize, writes: &mut Writes<(), u64>) -> Option<Output> {
        let raised = self.1.read((), None, || Ok::<_, Interrupt>(0)).ok()? + 1;
        writes.push(((), Change::Set(raised)));
        let check = |&truth: &bool| {
            let on_test = Arc::clone(&self.0.on_test);
            Check::new(move || {
                on_test(tx);
                truth
            })
        };
        Some((raised, self.0.truths[tx].iter().map(check).collect()))
    }
}

impl Ledger<(), u64> for Counter {
    type Output = Output;
    type Error = Infallible;

    fn admit(&mut self, tx: usize) -> Result<Admission, Infallible> {
        self.before_first.take().into_iter().for_each(|call| call(tx));
        Ok(Admission::Include)
    }

    fn committed(&mut self, (): &()) -> Option<u64> {
        Some(self.value)
    }

    fn accepts(&mut self, _: &[Read<(), u64>], _: &Output) -> bool {
        self.accepts
    }

    fn commit(&mut self, tx: usize, _: &[Read<(), u64>], run: Output) -> Result<(), Infallible> {
        assert!(run.1.iter().all(|check| check.answer() == Some(true)), "transaction {tx}");
        assert!(!self.truths[tx].contains(&false) && run.0 == self.value + 1, "transaction {tx}");
        self.value = run.0;
        Ok(())
    }

    fn run(&mut self, tx: usize, writes: Option<&mut Writes<(), u64>>) -> Result<(), Infallible> {
        if !self.truths[tx].contains(&false) {
            self.value += 1;
            writes.into_iter().for_each(|writes| writes.push(((), Change::Set(self.value))));
        }
        Ok(())
    }
}
