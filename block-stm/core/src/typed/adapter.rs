//! A [`Program`] as the block, the speculators and the ledger that the engine works with.

use super::cell::{Cell, Held};
use super::log::Log;
use super::window::{Late, ViewOf, Window};
use super::{Changes, Mode, Outcome, Place, Program, Shadow};
use crate::host::{Admission, Block, Ledger, Read, Speculator, Writes};
use crate::{Abort, Failure, Stats};

type PlaceOf<P> = Place<<P as Program>::Key>;
type HeldOf<P> = Held<<P as Program>::Record>;
type Effects<P> = (<P as Program>::Output, Log<<P as Program>::Key, <P as Program>::Record>);

pub(super) struct Transactions<'p, P: Program> {
    program: &'p P,
    mode: Mode,
    late: Late<P>,
}

impl<'p, P: Program> Transactions<'p, P> {
    pub(super) fn new(program: &'p P, mode: Mode) -> Self {
        Self { program, mode, late: Late::<P>::default() }
    }
}

impl<P: Program> Block for Transactions<'_, P> {
    type Key = PlaceOf<P>;
    type Value = HeldOf<P>;
    type Output = Effects<P>;
    type Speculator<'a>
        = Machine<'a, P>
    where
        Self: 'a;

    fn transactions(&self) -> usize {
        self.program.transactions()
    }

    fn cost(&self, tx: usize) -> u64 {
        self.program.cost(tx)
    }

    fn speculator<'a>(&'a self, view: ViewOf<'a, P>) -> Option<Machine<'a, P>> {
        Some(Machine { block: self, view })
    }
}

pub(super) struct Machine<'a, P: Program> {
    block: &'a Transactions<'a, P>,
    view: ViewOf<'a, P>,
}

impl<'a, P: Program> Speculator<'a, PlaceOf<P>, HeldOf<P>> for Machine<'a, P> {
    type Output = Effects<P>;

    fn view(&mut self) -> &mut ViewOf<'a, P> {
        &mut self.view
    }

    fn execute(
        &mut self,
        tx: usize,
        writes: &mut Writes<PlaceOf<P>, HeldOf<P>>,
    ) -> Option<Effects<P>> {
        let &Transactions { program, mode, ref late } = self.block;
        let mut shadow =
            Shadow::new(program, Window::Speculative { view: &mut self.view, late }, mode);
        let output = program.execute(tx, &mut shadow).ok().filter(|_| !shadow.has_failed)?;
        let log = shadow.into_log();
        log.publish(writes);
        Some((output, log))
    }
}

pub(super) struct Committed<'b, P: Program> {
    block: &'b Transactions<'b, P>,
    outputs: Vec<P::Output>,
    reports: Vec<Vec<u64>>,
    changes: Changes<P::Key, P::Record>,
    /// The numbers behind the futures of the run that was accepted last.
    sources: Vec<u64>,
}

impl<'b, P: Program> Committed<'b, P> {
    pub(super) fn new(block: &'b Transactions<'b, P>) -> Self {
        let changes = Changes(Default::default());
        Self { block, outputs: Vec::new(), reports: Vec::new(), changes, sources: Vec::new() }
    }

    pub(super) fn into_outcome(self, stats: Stats<PlaceOf<P>>) -> Outcome<P> {
        Outcome { outputs: self.outputs, reports: self.reports, changes: self.changes, stats }
    }

    fn number(&self, place: &PlaceOf<P>) -> Option<u64> {
        let written = self.changes.get(place).map(Cell::number);
        written.or_else(|| Some(self.block.program.base(place).ok()?.number()))
    }
}

impl<P: Program> Ledger<PlaceOf<P>, HeldOf<P>> for Committed<'_, P> {
    type Output = Effects<P>;
    type Error = Failure<P::Error>;

    fn admit(&mut self, _tx: usize) -> Result<Admission, Self::Error> {
        Ok(Admission::Include)
    }

    fn committed(&mut self, place: &PlaceOf<P>) -> Option<HeldOf<P>> {
        self.changes.get(place).cloned().map(Held)
    }

    /// A future that cannot be loaded would have failed in `get`, which only a new run can show.
    fn accepts(&mut self, _: &[Read<PlaceOf<P>, HeldOf<P>>], (_, log): &Effects<P>) -> bool {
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
        (output, log): Effects<P>,
    ) -> Result<(), Self::Error> {
        let reports = log.replay(&self.sources, |place, cell, is_late| {
            if is_late {
                self.block.late.insert(place.clone(), cell.clone());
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
        let program = self.block.program;
        let mut shadow = Shadow::new(program, Window::Committed(&self.changes), Mode::Eager);
        let output = program.execute(tx, &mut shadow).map_err(|Abort(error)| Failure {
            tx,
            error: error.expect("the program kept the interrupt of another run"),
        })?;
        let log = shadow.into_log();
        writes.into_iter().for_each(|writes| log.publish(writes));
        self.commit(tx, &[], (output, log))
    }
}
