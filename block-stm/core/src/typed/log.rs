//! What a run leaves to be replayed at commit: one entry for each place that it touched.

use super::cell::{Cell, Held};
use super::{Future, Place};
use crate::host::{Change, Writes};

pub(super) struct Log<K, R> {
    pub(super) entries: Vec<LogEntry<K, R>>,
    pub(super) reports: Vec<Future>,
}

pub(super) struct LogEntry<K, R> {
    pub(super) place: Place<K>,
    /// What it held before the transaction, if the run has looked.
    pub(super) seen: Option<Seen<R>>,
    /// Whether a future of it was handed out.
    pub(super) is_source: bool,
    pub(super) written: Option<Written<R>>,
    /// Writes below it at indices that are futures, in order. Each is later than any plain write
    /// to the same place, or is known to go elsewhere.
    pub(super) pending: Vec<(Future, R)>,
}

pub(super) struct Seen<R> {
    pub(super) cell: Cell<R>,
    /// Its position among a speculative run's reads.
    pub(super) read: usize,
}

pub(super) enum Written<R> {
    Number(Future),
    Record(R),
}

impl<K, R> LogEntry<K, R> {
    pub(super) fn new(place: Place<K>) -> Self {
        Self { place, seen: None, is_source: false, written: None, pending: Vec::new() }
    }
}

impl<K: Clone, R: Clone + PartialEq + Send + Sync> Log<K, R> {
    /// The writes that other threads can be shown before the commit. The rest are late.
    pub(super) fn publish(&self, writes: &mut Writes<Place<K>, Held<R>>) {
        for (position, entry) in self.entries.iter().enumerate() {
            let change = match entry.written {
                Some(Written::Record(ref record)) => {
                    Change::Set(Held(Cell::Record(record.clone())))
                }
                Some(Written::Number(Future { source: None, offset })) => {
                    Change::Set(Held(Cell::Number(offset)))
                }
                Some(Written::Number(future)) if future.source == Some(position) => {
                    Change::Add(future.offset)
                }
                Some(Written::Number(_)) | None => continue,
            };
            writes.push((entry.place.clone(), change));
        }
    }

    /// Gives each write to `write`, with whether it is late, and returns the reported values.
    /// `sources` has the number that each entry's place held before the transaction.
    pub(super) fn replay(
        self,
        sources: &[u64],
        mut write: impl FnMut(Place<K>, Cell<R>, bool),
    ) -> Vec<u64> {
        let mut indexed = Vec::new();
        for (position, LogEntry { place, written, pending, .. }) in
            self.entries.into_iter().enumerate()
        {
            let locate = |(index, record): (Future, R)| (place.at(index.value(sources)), record);
            indexed.extend(pending.into_iter().map(locate));
            match written {
                Some(Written::Record(record)) => write(place, Cell::Record(record), false),
                Some(Written::Number(future)) => {
                    let is_late = future.source.is_some_and(|source| source != position);
                    write(place, Cell::Number(future.value(sources)), is_late);
                }
                None => {}
            }
        }
        indexed.into_iter().for_each(|(place, record)| write(place, Cell::Record(record), true));
        self.reports.into_iter().map(|future| future.value(sources)).collect()
    }
}
