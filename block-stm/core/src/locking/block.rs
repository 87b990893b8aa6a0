//! What the threads of one block share, and the reports that they send to the calling thread.

use super::{locks::Locks, profile::Profile, queue::SenderQueue};
use crate::host::{Block, IncarnationOf, WritesOf};
use crate::memory::{Memory, WrittenLocations};
use crate::runtime::signal::Signal;
use crate::runtime::sync::{AtomicBool, AtomicUsize, Mutex, Relaxed};
use crate::scheduler::Setup;
use crossbeam_utils::CachePadded;
use std::{hash::Hash, mem};

/// The index in the memory from which all that has been published is seen.
pub(super) const LATEST: usize = u32::MAX as usize;

/// The versions that one run has in the memory.
pub(super) struct Published {
    ticket: usize,
    written: WrittenLocations,
}

/// A run that has published its writes and released its locks.
pub(super) struct ReleasedRun<B: Block> {
    pub(super) incarnation: IncarnationOf<B>,
    pub(super) published: Published,
}

/// What became of a transaction on one thread.
pub(crate) struct RunReport<B: Block> {
    pub(super) thread: usize,
    pub(super) tx: usize,
    pub(super) profile: Profile,
    /// `None` if the transaction is left to the ledger.
    pub(super) run: Option<ReleasedRun<B>>,
}

impl<B: Block> RunReport<B> {
    pub(super) fn without_run(thread: usize, tx: usize) -> Self {
        Self { thread, tx, profile: Profile::new(), run: None }
    }
}

pub(crate) struct LockedBlock<'a, B: Block> {
    pub(super) block: &'a B,
    pub(crate) setup: Setup,
    pub(crate) queue: SenderQueue,
    pub(super) locks: Locks,
    pub(crate) memory: Memory<B::Key, B::Value>,
    /// Numbers the versions. The locks order those that do not commute, so `Relaxed` is enough.
    tickets: CachePadded<AtomicUsize>,
    inbox: CachePadded<Inbox<B>>,
    pub(crate) delivered: Signal,
}

struct Inbox<B: Block> {
    reports: Mutex<Vec<RunReport<B>>>,
    /// Written under the mutex, which orders the reports, so `Relaxed` is enough.
    has_reports: AtomicBool,
}

impl<'a, B: Block> LockedBlock<'a, B> {
    pub(crate) fn new<S: Hash + Eq>(
        block: &'a B,
        sender: impl Fn(usize) -> S,
        setup: Setup,
    ) -> Self {
        let transactions = block.transactions();
        let inbox = Inbox { reports: Mutex::new(Vec::new()), has_reports: AtomicBool::new(false) };
        Self {
            block,
            queue: SenderQueue::new(transactions, sender),
            locks: Locks::new(transactions, setup.threads),
            memory: Memory::new(setup.tuner.memory_layout()),
            tickets: AtomicUsize::new(0).into(),
            inbox: inbox.into(),
            delivered: Signal::default(),
            setup,
        }
    }

    /// Makes `writes` the latest values, and leaves it empty.
    pub(super) fn publish(&self, writes: &mut WritesOf<B>) -> Published {
        let (ticket, mut written) = (self.tickets.fetch_add(1, Relaxed), WrittenLocations::new());
        self.memory.record(ticket, writes, &mut written);
        Published { ticket, written }
    }

    pub(super) fn retract(&self, Published { ticket, mut written }: Published) {
        self.memory.record(ticket, &mut Vec::new(), &mut written);
    }

    pub(crate) fn deliver(&self, report: RunReport<B>) {
        let mut reports = self.inbox.reports.lock();
        reports.push(report);
        self.inbox.has_reports.store(true, Relaxed);
        drop(reports);
        self.delivered.notify_all();
    }

    pub(crate) fn has_reports(&self) -> bool {
        self.inbox.has_reports.load(Relaxed)
    }

    /// Swaps the reports for `empty`.
    pub(super) fn collect(&self, empty: &mut Vec<RunReport<B>>) {
        let mut reports = self.inbox.reports.lock();
        mem::swap(&mut *reports, empty);
        self.inbox.has_reports.store(false, Relaxed);
    }

    pub(crate) fn is_halted(&self) -> bool {
        self.locks.is_closed()
    }

    /// Ends every wait, for good.
    pub(crate) fn halt(&self) {
        self.locks.close();
        self.queue.widened.notify_all();
        self.delivered.notify_all();
    }
}
