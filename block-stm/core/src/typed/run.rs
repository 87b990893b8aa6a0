//! Runs a [`Program`] on the engine, with a ledger that replays each run's log.

use super::cell::{Cell, Held};
use super::log::Log;
use super::window::{Late, Window};
use super::{Changes, Mode, Place, Program, Shadow};
use crate::host::{Admission, FunctionBlock, Ledger, Read, Writes};
use crate::{engine::Engine, stats::Stats, vm::Failure};

type PlaceOf<P> = Place<<P as Program>::Key>;
type HeldOf<P> = Held<<P as Program>::Record>;
type Logged<P> = (<P as Program>::Output, Log<<P as Program>::Key, <P as Program>::Record>);

/// What running the transactions one after the other would have given.
#[non_exhaustive]
pub struct Outcome<P: Program> {
    /// What each transaction returned.
    pub outputs: Vec<P::Output>,
    /// The values of the futures that each transaction [reported](Shadow::report), in order.
    pub reports: Vec<Vec<u64>>,
    /// The final content of every place that was written.
    pub changes: Changes<P::Key, P::Record>,
    /// What the engine did.
    pub stats: Stats<Place<P::Key>>,
}

impl Engine {
    /// Runs the program's block with Block-STM.
    pub fn run_typed<P: Program>(
        &mut self,
        program: &P,
        mode: Mode,
    ) -> Result<Outcome<P>, Failure<P::Error>> {
        let late = &Late::default();
        let block = FunctionBlock {
            transactions: program.transactions(),
            cost: &|tx| program.cost(tx),
            has_bounded_runs: false,
            execute: &|tx, view, writes| {
                let mut shadow = Shadow::new(program, Window::Speculative { view, late }, mode);
                let output =
                    program.execute(tx, &mut shadow).ok().filter(|_| !shadow.has_failed)?;
                let log = shadow.into_log();
                log.publish(writes);
                Some((output, log))
            },
        };
        let (outputs, reports, sources) = Default::default();
        let changes = Changes(Default::default());
        let mut ledger = LogLedger { program, late, outputs, reports, changes, sources };
        let stats = self.execute(&block, &mut ledger)?;
        let LogLedger { outputs, reports, changes, .. } = ledger;
        Ok(Outcome { outputs, reports, changes, stats })
    }
}

struct LogLedger<'p, P: Program> {
    program: &'p P,
    late: &'p Late<P::Key, P::Record>,
    outputs: Vec<P::Output>,
    reports: Vec<Vec<u64>>,
    changes: Changes<P::Key, P::Record>,
    /// The numbers behind the futures of the run that was accepted last.
    sources: Vec<u64>,
}

impl<P: Program> LogLedger<'_, P> {
    fn number(&self, place: &PlaceOf<P>) -> Option<u64> {
        let written = self.changes.get(place).map(Cell::number);
        written.or_else(|| Some(self.program.base(place).ok()?.number()))
    }
}

impl<P: Program> Ledger<PlaceOf<P>, HeldOf<P>> for LogLedger<'_, P> {
    type Output = Logged<P>;
    type Error = Failure<P::Error>;

    fn admit(&mut self, _tx: usize) -> Result<Admission, Self::Error> {
        Ok(Admission::Include)
    }

    fn committed(&mut self, place: &PlaceOf<P>) -> Option<HeldOf<P>> {
        self.changes.get(place).cloned().map(Held)
    }

    /// A future that cannot be loaded would have failed in `get`, which only a new run can show.
    fn accepts(&mut self, _: &[Read<PlaceOf<P>, HeldOf<P>>], (_, log): &Logged<P>) -> bool {
        self.sources.clear();
        log.entries.iter().all(|entry| {
            let number = if entry.is_source { self.number(&entry.place) } else { Some(0) };
            self.sources.extend(number);
            number.is_some()
        })
    }

    fn commit(
        &mut self,
        _tx: usize,
        _reads: &[Read<PlaceOf<P>, HeldOf<P>>],
        (output, log): Logged<P>,
    ) -> Result<(), Self::Error> {
        let reports = log.replay(&self.sources, |place, cell, is_late| {
            if is_late {
                self.late.insert(place.clone(), cell.clone());
            }
            self.changes.0.insert(place, cell);
        });
        self.outputs.push(output);
        self.reports.push(reports);
        Ok(())
    }

    /// Committed state is true, so nothing is gained by a future, and the log has no sources.
    fn run(
        &mut self,
        tx: usize,
        writes: Option<&mut Writes<PlaceOf<P>, HeldOf<P>>>,
    ) -> Result<(), Self::Error> {
        let program = self.program;
        let mut shadow = Shadow::new(program, Window::Committed(&self.changes), Mode::Eager);
        let output = program.execute(tx, &mut shadow).map_err(|abort| abort.into_failure(tx))?;
        let log = shadow.into_log();
        writes.into_iter().for_each(|writes| log.publish(writes));
        self.commit(tx, &[], (output, log))
    }
}
