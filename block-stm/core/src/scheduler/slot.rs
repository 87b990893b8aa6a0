//! The state of one transaction.

use crate::Value;
use crate::access::Run;
use crate::memory::Written;
use crate::runtime::sync::{AtomicU8, Mutex, MutexGuard, Relaxed};
use std::ops::{Deref, DerefMut};

/// ```text
///    ┌──────────────── resumed ───────────────┐
///    ▼                                        │
///  Ready ──► Executing ──► Executed        Waiting      Deferred
///              ▲   │          │               ▲            ▲
///              │   └──────────┴─ aborted ─────┤            │
///              └──────────────────────────────┴────────────┘
///                 run again     or wait, or   out of incarnations
///
///  any of these ──► Committing ──► Committed           (the committer only)
///  Executed ◄──► Committed                              (in a stretch, and back if that is cut short)
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Status {
    #[default]
    Ready,
    Executing,
    Executed,
    /// For another transaction: an ESTIMATE's writer, or a predecessor in the graph.
    Waiting,
    /// Left to the committer.
    Deferred,
    Committing,
    Committed,
}

/// How many speculative runs of a transaction have begun.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Incarnation(pub(crate) u8);

pub(super) struct State<K, V: Value, O> {
    status: Status,
    pub(super) incarnation: Incarnation,
    /// The latest run, while the status is `Executed`.
    pub(super) run: Option<Run<K, V, O>>,
    /// Where the memory holds versions of this transaction.
    pub(super) written: Written,
    /// Transactions that wait for this one's ESTIMATEs.
    pub(super) dependents: Vec<usize>,
}

/// Set in a slot's hint while it holds a run that can be committed in a stretch.
const FOLDABLE: u8 = 1 << 7;
/// Set while it holds a run that rests on checks.
const HAS_CHECKS: u8 = 1 << 6;

pub(super) struct Slot<K, V: Value, O> {
    /// A copy of the status, to look at without the lock. Whoever acts on it takes the lock and
    /// looks again, so `Relaxed` is enough.
    hint: AtomicU8,
    state: Mutex<State<K, V, O>>,
}

impl<K, V: Value, O> Slot<K, V, O> {
    pub(super) fn new(status: Status) -> Self {
        let state = State {
            status,
            incarnation: Incarnation::default(),
            run: None,
            written: Written::new(),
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

    pub(super) fn lock(&self) -> Locked<'_, K, V, O> {
        Locked { hint: &self.hint, state: self.state.lock() }
    }
}

pub(super) struct Locked<'a, K, V: Value, O> {
    hint: &'a AtomicU8,
    state: MutexGuard<'a, State<K, V, O>>,
}

impl<K, V: Value, O> Locked<'_, K, V, O> {
    pub(super) fn status(&self) -> Status {
        self.state.status
    }

    pub(super) fn set_status(&mut self, status: Status) {
        self.state.status = status;
        let flag = match &self.state.run {
            Some(run) if run.is_foldable() => FOLDABLE,
            Some(run) if !run.checks.is_empty() => HAS_CHECKS,
            _ => 0,
        };
        self.hint.store(status as u8 | flag, Relaxed);
    }
}

impl<K, V: Value, O> Deref for Locked<'_, K, V, O> {
    type Target = State<K, V, O>;

    fn deref(&self) -> &Self::Target {
        &self.state
    }
}

impl<K, V: Value, O> DerefMut for Locked<'_, K, V, O> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.state
    }
}
