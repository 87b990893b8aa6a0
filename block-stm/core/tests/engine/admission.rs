//! A host's ledger can leave transactions out, even after they have run speculatively.

use crate::support::{engines, interleavings, randomly_tuned, watchdog};
use block_stm::host::{
    Admission, Block, Change, Interrupt, Ledger, Read, Speculator, View, Writes,
};
use block_stm::{Engine, Stats};
use std::convert::Infallible;

/// Each transaction draws the next number from one counter.
struct Tickets {
    transactions: usize,
    has_machines: bool,
}

struct Machine<'a>(View<'a, (), u64>);

impl Block for Tickets {
    type Key = ();
    type Value = u64;
    type Output = u64;
    type Speculator<'a> = Machine<'a>;

    fn transactions(&self) -> usize {
        self.transactions
    }

    fn cost(&self, _tx: usize) -> u64 {
        10_000
    }

    fn speculator<'a>(&'a self, view: View<'a, (), u64>) -> Option<Machine<'a>> {
        self.has_machines.then_some(Machine(view))
    }
}

impl<'a> Speculator<'a, (), u64> for Machine<'a> {
    type Output = u64;

    fn view(&mut self) -> &mut View<'a, (), u64> {
        &mut self.0
    }

    fn execute(&mut self, _tx: usize, writes: &mut Writes<(), u64>) -> Option<u64> {
        let ticket = *self.0.read((), None, || Ok::<_, Interrupt>(0)).ok()?;
        writes.push(((), Change::Set(ticket + 1)));
        Some(ticket)
    }
}

struct Desk {
    rule: fn(usize) -> Admission,
    asked: Vec<usize>,
    served: Vec<usize>,
    finishes: usize,
}

impl Ledger<(), u64> for Desk {
    type Output = u64;
    type Error = Infallible;

    fn admit(&mut self, tx: usize) -> Result<Admission, Infallible> {
        self.asked.push(tx);
        Ok((self.rule)(tx))
    }

    fn committed(&mut self, (): &()) -> Option<u64> {
        (!self.served.is_empty()).then_some(self.served.len() as u64)
    }

    fn commit(&mut self, tx: usize, _: &[Read<(), u64>], ticket: u64) -> Result<(), Infallible> {
        assert_eq!(ticket, self.served.len() as u64, "transaction {tx} was stale");
        self.served.push(tx);
        Ok(())
    }

    fn run(&mut self, tx: usize, writes: Option<&mut Writes<(), u64>>) -> Result<(), Infallible> {
        self.served.push(tx);
        if let Some(writes) = writes {
            writes.push(((), Change::Set(self.served.len() as u64)));
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Infallible> {
        self.finishes += 1;
        Ok(())
    }
}

fn serve(
    mut engine: Engine,
    has_machines: bool,
    rule: fn(usize) -> Admission,
) -> (Desk, Stats<()>) {
    let _watchdog = watchdog();
    let mut desk = Desk { rule, asked: Vec::new(), served: Vec::new(), finishes: 0 };
    let Ok(stats) = engine.execute(&Tickets { transactions: 30, has_machines }, &mut desk);
    assert_eq!(desk.finishes, 1);
    (desk, stats)
}

#[test]
fn a_skipped_transaction_leaves_no_trace() {
    let rule = |tx| if tx % 3 == 0 { Admission::Skip } else { Admission::Include };
    for engine in engines().chain(randomly_tuned(32)) {
        let (desk, _) = serve(engine, true, rule);
        assert_eq!(desk.asked, Vec::from_iter(0..30));
        assert_eq!(desk.served, Vec::from_iter((0..30).filter(|tx| tx % 3 != 0)));
    }
    assert!(interleavings().any(|engine| serve(engine, true, rule).1.speculative_commits > 0));
}

#[test]
fn stop_leaves_out_the_rest_of_the_block() {
    let rule = |tx| if tx == 12 { Admission::Stop } else { Admission::Include };
    for engine in engines().chain(randomly_tuned(32)) {
        let (desk, _) = serve(engine, true, rule);
        assert_eq!((desk.asked, desk.served), (Vec::from_iter(0..=12), Vec::from_iter(0..12)));
    }
    assert!(interleavings().all(|engine| serve(engine, true, rule).1.executions >= 30));
}

#[test]
fn the_ledger_runs_the_block_if_no_thread_gets_a_machine() {
    for engine in engines() {
        let (desk, stats) = serve(engine, false, |_| Admission::Include);
        assert_eq!(desk.served, Vec::from_iter(0..30));
        assert_eq!((stats.executions, stats.fast_executions), (30, 30));
    }
}
