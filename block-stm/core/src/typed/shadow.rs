//! A program, and its running transaction's private copy of the state.
//!
//! Every answer that it gives is either about the transaction's own writes or comes with a need
//! that fixes it. So if the needs hold at commit, the run would do the same there.

use super::cell::{Cell, Need};
use super::log::{Log, LogEntry, Written};
use super::window::Window;
use super::{Condition, Future, Place};
use crate::{access::Key, vm::Abort};
use std::mem;

/// A block of transactions on typed state, with the state before it.
pub trait Program: Sync {
    /// What names an object, or an entry of a map.
    type Key: Key;
    /// What a place holds, if not a number.
    type Record: Clone + PartialEq + Send + Sync;
    /// What a transaction returns.
    type Output: Send;
    /// Why a transaction makes the whole block fail.
    type Error;

    /// How many transactions there are.
    fn transactions(&self) -> usize;

    /// What `place` holds before the block; [`Cell::default`] if it was never written.
    fn base(&self, place: &Place<Self::Key>) -> Result<Cell<Self::Record>, Self::Error>;

    /// Runs `tx`, under the rules of [`Vm::execute`](crate::Vm::execute).
    fn execute(
        &self,
        tx: usize,
        state: &mut Shadow<'_, '_, Self>,
    ) -> Result<Self::Output, Abort<Self::Error>>;

    /// Roughly how many nanoseconds `tx` takes.
    fn cost(&self, _tx: usize) -> u64 {
        10_000
    }
}

/// When a future gets its value. It decides what conflicts, never the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// At commit.
    #[default]
    Lazy,
    /// At once, so that every read is exact.
    Eager,
}

/// The state as one transaction sees it, its own changes included. Writes conflict with nothing;
/// each way to read says what it conflicts with.
pub struct Shadow<'t, 'a, P: Program + ?Sized> {
    program: &'t P,
    window: Window<'t, 'a, P::Key, P::Record>,
    mode: Mode,
    log: Log<P::Key, P::Record>,
    positions: foldhash::HashMap<Place<P::Key>, usize>,
    has_pending: bool,
    /// A look failed. The program may swallow the error, so it is noted here.
    pub(super) has_failed: bool,
}

impl<P: Program + ?Sized> Shadow<'_, '_, P> {
    /// The number at `place`, as a future. It conflicts with nothing.
    pub fn get(&mut self, place: &Place<P::Key>) -> Result<Future, Abort<P::Error>> {
        let position = self.open(place)?;
        let future = Future { source: Some(position), offset: 0 };
        match (&self.log.entries[position].written, self.mode) {
            (Some(Written::Number(written)), _) => Ok(*written),
            (Some(Written::Record(_)), _) => Ok(0.into()),
            (None, Mode::Eager) => self.resolve(future).map(Future::from),
            (None, Mode::Lazy) => {
                self.log.entries[position].is_source = true;
                Ok(future)
            }
        }
    }

    /// Whether `condition` holds. It conflicts only with changes that take the future across one
    /// of the condition's bounds, or around the ends of `u64`.
    pub fn is_true(&mut self, condition: Condition) -> Result<bool, Abort<P::Error>> {
        let Future { source, offset } = condition.future;
        let Some(source) = source else { return Ok(condition.judge(offset).0) };
        let number = self.look(source, Some)?.number();
        let (holds, down, up) = condition.judge(number.wrapping_add(offset));
        self.look(source, |need| {
            let (min, max) = (number.saturating_sub(down), number.saturating_add(up));
            Some(Need { min: need.min.max(min), max: need.max.min(max), ..need })
        })?;
        Ok(holds)
    }

    /// The value of `future`. It conflicts with every earlier change to it.
    pub fn resolve(&mut self, future: Future) -> Result<u64, Abort<P::Error>> {
        let Some(source) = future.source else { return Ok(future.offset) };
        Ok(self.look(source, |_| None)?.number().wrapping_add(future.offset))
    }

    /// Adds the value of `future` to the transaction's [reports](super::Outcome::reports) at
    /// commit. It conflicts with nothing.
    pub fn report(&mut self, future: Future) {
        self.log.reports.push(future);
    }

    /// Writes a number; zero clears the place. A future of the same place makes this an add.
    pub fn set(
        &mut self,
        place: &Place<P::Key>,
        number: impl Into<Future>,
    ) -> Result<(), Abort<P::Error>> {
        self.write(place, Written::Number(number.into()))
    }

    /// The record at `place`. It conflicts with every earlier change to the place.
    pub fn record(&mut self, place: &Place<P::Key>) -> Result<Option<P::Record>, Abort<P::Error>> {
        Ok(self.find_record(place, |_| None)?.cloned())
    }

    /// Whether there is a record at `place`. It conflicts only with changes to the answer.
    pub fn has_record(&mut self, place: &Place<P::Key>) -> Result<bool, Abort<P::Error>> {
        let is_lazy = self.mode == Mode::Lazy;
        let tighten = |need| is_lazy.then_some(Need { same_kind: true, ..need });
        Ok(self.find_record(place, tighten)?.is_some())
    }

    /// Writes a record.
    pub fn put(&mut self, place: &Place<P::Key>, record: P::Record) -> Result<(), Abort<P::Error>> {
        self.write(place, Written::Record(record))
    }

    /// Writes a record to `parent.at(index)`, without learning `index`. If the transaction goes on
    /// to touch a numbered place below `parent`, it learns whether that is the same one.
    pub fn put_at(
        &mut self,
        parent: &Place<P::Key>,
        index: Future,
        record: P::Record,
    ) -> Result<(), Abort<P::Error>> {
        if index.source.is_none() {
            return self.put(&parent.at(index.offset), record);
        }
        let position = self.position(parent);
        self.log.entries[position].pending.push((index, record));
        self.has_pending = true;
        Ok(())
    }

    /// Ends the run if it has read a stale value or is no longer needed. Call it in any loop that
    /// stale state could make long.
    pub fn poll(&mut self) -> Result<(), Abort<P::Error>> {
        self.window.poll()
    }
}

impl<'t, 'a, P: Program + ?Sized> Shadow<'t, 'a, P> {
    pub(super) fn new(
        program: &'t P,
        window: Window<'t, 'a, P::Key, P::Record>,
        mode: Mode,
    ) -> Self {
        let (log, positions) = (Log { entries: vec![], reports: vec![] }, Default::default());
        Self { program, window, mode, log, positions, has_pending: false, has_failed: false }
    }

    pub(super) fn into_log(self) -> Log<P::Key, P::Record> {
        self.log
    }

    fn position(&mut self, place: &Place<P::Key>) -> usize {
        if let Some(&position) = self.positions.get(place) {
            return position;
        }
        let position = self.log.entries.len();
        self.positions.insert(place.clone(), position);
        self.log.entries.push(LogEntry::new(place.clone()));
        position
    }

    /// The position of `place` in the log, once the pending writes that go there have been made.
    fn open(&mut self, place: &Place<P::Key>) -> Result<usize, Abort<P::Error>> {
        let position = self.position(place);
        if self.has_pending
            && let Some((parent, index)) = place.split_index()
            && let Some(&parent) = self.positions.get(&parent)
        {
            for (future, record) in mem::take(&mut self.log.entries[parent].pending) {
                if self.is_true(future.equals(index))? {
                    self.log.entries[position].written = Some(Written::Record(record));
                } else {
                    self.log.entries[parent].pending.push((future, record));
                }
            }
        }
        Ok(position)
    }

    fn write(
        &mut self,
        place: &Place<P::Key>,
        written: Written<P::Record>,
    ) -> Result<(), Abort<P::Error>> {
        let position = self.open(place)?;
        self.log.entries[position].written = Some(written);
        Ok(())
    }

    fn find_record(
        &mut self,
        place: &Place<P::Key>,
        tighten: impl FnOnce(Need) -> Option<Need>,
    ) -> Result<Option<&P::Record>, Abort<P::Error>> {
        let position = self.open(place)?;
        if self.log.entries[position].written.is_none() {
            return Ok(self.look(position, tighten)?.record());
        }
        Ok(match &self.log.entries[position].written {
            Some(Written::Record(record)) => Some(record),
            _ => None,
        })
    }

    /// What the place at `position` held before the transaction.
    fn look(
        &mut self,
        position: usize,
        tighten: impl FnOnce(Need) -> Option<Need>,
    ) -> Result<&Cell<P::Record>, Abort<P::Error>> {
        let LogEntry { place, seen, .. } = &mut self.log.entries[position];
        let seen = match seen {
            Some(seen) => seen,
            None => {
                let found = self.window.look(place, || self.program.base(place));
                seen.insert(found.inspect_err(|_| self.has_failed = true)?)
            }
        };
        self.window.need(seen, tighten);
        Ok(&seen.cell)
    }
}
