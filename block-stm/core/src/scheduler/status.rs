//! The state of one transaction.

use crate::access::IncarnationNumber;
use crate::host::{Block, IncarnationOf};
use crate::memory::WrittenLocations;
use crate::runtime::sync::{AtomicU8, Mutex, MutexGuard, Relaxed};
use std::ops::{Deref, DerefMut};

/// ```text
///                   try_incarnate              finish_execution
///  ReadyToExecute ───────────────► Executing ─────────────────► Executed
///        ▲                          │  │  ▲                        │
///        │ resume       reincarnate │  │  └── validation failed ───┘
///    Suspended ◄────────────────────┘  └─► LeftToCommitter
///
///  any of these ──► ExecutingOnLedger ──► Taken    the committer executes it, and publishes
///      Executed ──► Taken                          the committer takes its incarnation
///         Taken ──► ExecutingOnLedger              that incarnation fails the commit rule
///         Taken ──► Executed                       a stretch is cut short before it
/// ```
///
/// The paper's `ABORTING` has two uses. While a transaction waits for another, it is `Suspended`.
/// After a failed validation, the thread that aborted it has the next incarnation, so it is
/// `Executing`. A transaction that has had its last incarnation goes to `LeftToCommitter` in place of
/// `Executing`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    ReadyToExecute,
    Executing,
    Executed,
    /// It waits for the writer of an ESTIMATE, or for its predecessors in the graph.
    Suspended,
    /// It gets no more incarnations, since it has had the most allowed or one was cancelled.
    LeftToCommitter,
    /// The committer has taken it, and will replace its writes.
    ExecutingOnLedger,
    /// The committer has taken it, and its writes are no ESTIMATEs.
    Taken,
}

pub(super) struct TxState<B: Block> {
    status: Status,
    /// That of the last incarnation that was begun.
    pub(super) incarnation_number: IncarnationNumber,
    /// The last incarnation, while the status is `Executed`.
    pub(super) incarnation: Option<IncarnationOf<B>>,
    /// The paper's `last_written_locations`, and those of its extensions.
    pub(super) written: WrittenLocations,
    /// The transactions that wait for this one's ESTIMATEs: the paper's `txn_dependency`.
    pub(super) dependents: Vec<usize>,
}

/// Set in a slot's hint while it holds an incarnation that can be committed in a stretch.
const FOLDABLE: u8 = 1 << 7;
/// Set while it holds an incarnation that has checks.
const HAS_CHECKS: u8 = 1 << 6;

pub(super) struct TxSlot<B: Block> {
    /// A copy of the status, for the `seems` methods, which take no lock. Whoever acts on it takes
    /// the lock and looks again, so `Relaxed` is enough.
    hint: AtomicU8,
    state: Mutex<TxState<B>>,
}

impl<B: Block> TxSlot<B> {
    pub(super) fn new(status: Status) -> Self {
        let state = TxState {
            status,
            incarnation_number: IncarnationNumber::default(),
            incarnation: None,
            written: WrittenLocations::new(),
            dependents: Vec::new(),
        };
        Self { hint: AtomicU8::new(status as u8), state: Mutex::new(state) }
    }

    pub(super) fn seems(&self, status: Status) -> bool {
        self.hint.load(Relaxed) & !(FOLDABLE | HAS_CHECKS) == status as u8
    }

    pub(super) fn seems_foldable(&self) -> bool {
        self.hint.load(Relaxed) & FOLDABLE != 0
    }

    pub(super) fn seems_to_have_checks(&self) -> bool {
        self.hint.load(Relaxed) & HAS_CHECKS != 0
    }

    pub(super) fn lock(&self) -> LockedSlot<'_, B> {
        LockedSlot { hint: &self.hint, state: self.state.lock() }
    }
}

pub(super) struct LockedSlot<'a, B: Block> {
    hint: &'a AtomicU8,
    state: MutexGuard<'a, TxState<B>>,
}

impl<B: Block> LockedSlot<'_, B> {
    pub(super) fn status(&self) -> Status {
        self.state.status
    }

    pub(super) fn set_status(&mut self, status: Status) {
        self.state.status = status;
        let flag = match &self.state.incarnation {
            Some(incarnation) if incarnation.is_foldable() => FOLDABLE,
            Some(incarnation) if !incarnation.checks.is_empty() => HAS_CHECKS,
            _ => 0,
        };
        self.hint.store(status as u8 | flag, Relaxed);
    }
}

impl<B: Block> Deref for LockedSlot<'_, B> {
    type Target = TxState<B>;

    fn deref(&self) -> &Self::Target {
        &self.state
    }
}

impl<B: Block> DerefMut for LockedSlot<'_, B> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.state
    }
}
