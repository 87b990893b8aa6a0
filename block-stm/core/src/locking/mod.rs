//! Execution under abstract locks, which finds an order instead of being given one.
//!
//! ```text
//!  any thread   queue ─► run, locking each key ─► upgrade ─► publish ─► release, counting uses
//!                          ▲                         │                         │ lock profile
//!                          └── deadlock: roll back ──┘                         ▼
//!  the caller              commit ◄─ reads hold on the ledger? ◄─ topological sort
//! ```
//!
//! This is strict two-phase locking with buffered writes, so to roll back is to drop the buffer.
//! The locks only save work: the `sequencer` checks each run by value, as every commit does.

mod drive;
mod holder;
mod locks;
mod opening;
mod profile;
mod queue;
mod runner;
mod sequencer;
mod table;
#[cfg(all(test, not(loom)))]
mod tests;

pub(crate) use drive::{interleave, threads};
pub(crate) use holder::Holder;
pub(crate) use table::{MAX_HOLDERS, MAX_USES};

use crate::access::{Read, Writes};
use crate::host::Block;
use crate::memory::{Memory, Written};
use crate::runtime::signal::Signal;
use crate::runtime::sync::{AtomicBool, AtomicUsize, Mutex, Relaxed};
use crossbeam_utils::CachePadded;
use locks::Locks;
use profile::Profile;
use queue::Queue;
use std::{hash::Hash, mem, time::Instant};

/// The place in the memory from which all that has been published is seen.
pub(crate) const LATEST: usize = u32::MAX as usize;

/// The versions that one run has in the memory.
struct Published {
    ticket: usize,
    written: Written,
}

/// A run that has published its writes and released its locks.
struct Finished<B: Block> {
    reads: Vec<Read<B::Key, B::Value>>,
    output: B::Output,
    published: Published,
}

/// What became of a transaction on one thread.
struct Report<B: Block> {
    thread: usize,
    tx: usize,
    profile: Profile,
    /// `None` if the transaction is left to the ledger.
    run: Option<Finished<B>>,
}

impl<B: Block> Report<B> {
    fn without_run(thread: usize, tx: usize) -> Self {
        Self { thread, tx, profile: Profile::new(), run: None }
    }
}

/// What the threads of one block share.
pub(crate) struct Shared<'a, B: Block> {
    block: &'a B,
    threads: usize,
    epoch: Option<Instant>,
    queue: Queue,
    locks: Locks,
    memory: Memory<B::Key, B::Value>,
    /// Numbers the versions. The locks order those that do not commute, so `Relaxed` is enough.
    tickets: CachePadded<AtomicUsize>,
    inbox: CachePadded<Inbox<B>>,
    delivered: Signal,
}

struct Inbox<B: Block> {
    reports: Mutex<Vec<Report<B>>>,
    /// Written under the mutex, which orders the reports, so `Relaxed` is enough.
    has_reports: AtomicBool,
}

impl<'a, B: Block> Shared<'a, B> {
    pub(crate) fn new<S: Hash + Eq>(
        block: &'a B,
        sender: impl Fn(usize) -> S,
        threads: usize,
        epoch: Option<Instant>,
    ) -> Self {
        let transactions = block.transactions();
        let inbox = Inbox { reports: Mutex::new(Vec::new()), has_reports: AtomicBool::new(false) };
        Self {
            block,
            threads,
            epoch,
            queue: Queue::new(transactions, sender),
            locks: Locks::new(transactions, threads),
            memory: Memory::new(transactions, threads),
            tickets: AtomicUsize::new(0).into(),
            inbox: inbox.into(),
            delivered: Signal::default(),
        }
    }

    /// Makes `writes` the latest values, and leaves it empty.
    fn publish(&self, writes: &mut Writes<B::Key, B::Value>) -> Published {
        let (ticket, mut written) = (self.tickets.fetch_add(1, Relaxed), Written::new());
        self.memory.publish(ticket, writes, &mut written);
        Published { ticket, written }
    }

    fn retract(&self, Published { ticket, mut written }: Published) {
        self.memory.publish(ticket, &mut Vec::new(), &mut written);
    }

    fn deliver(&self, report: Report<B>) {
        let mut reports = self.inbox.reports.lock();
        reports.push(report);
        self.inbox.has_reports.store(true, Relaxed);
        drop(reports);
        self.delivered.notify_all();
    }

    fn has_reports(&self) -> bool {
        self.inbox.has_reports.load(Relaxed)
    }

    /// Swaps the reports for `empty`.
    fn collect(&self, empty: &mut Vec<Report<B>>) {
        let mut reports = self.inbox.reports.lock();
        mem::swap(&mut *reports, empty);
        self.inbox.has_reports.store(false, Relaxed);
    }

    fn is_halted(&self) -> bool {
        self.locks.is_closed()
    }

    /// Ends every wait, for good.
    fn halt(&self) {
        self.locks.close();
        self.queue.widened.notify_all();
        self.delivered.notify_all();
    }
}
