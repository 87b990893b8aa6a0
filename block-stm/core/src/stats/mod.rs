//! What the engine did for a block. The counts depend on timing; the result never does.

mod timeline;

use crate::access::Key;
use foldhash::HashMap;
use std::{cmp::Reverse, time::Duration};
pub(crate) use timeline::SpanTimer;
pub use timeline::{Activity, Span};

/// The counts for one block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats<K> {
    /// Runs of a transaction that were begun, of any kind.
    pub executions: u64,
    /// Runs on committed state, which need no validation.
    pub fast_executions: u64,
    /// Speculative runs that were committed.
    pub speculative_commits: u64,
    /// Those of them that were committed in a [stretch](crate::host::Stretch).
    pub folded_commits: u64,
    /// The [checks](crate::host::Check) that committed runs had assumed to pass.
    pub deferred_checks: u64,
    /// Speculative runs that were not committed because one of their checks failed.
    pub failed_checks: u64,
    /// Speculative runs thrown away because something that they read had changed.
    pub aborts: u64,
    /// Validations of a read set, ahead of its commit or at it.
    pub validations: u64,
    /// Times that a transaction gave up its thread to wait for an ESTIMATE, or that it
    /// waited for a lock.
    pub waits: u64,
    /// The aborts that broke a deadlock, in [`execute_locking`](crate::Engine::execute_locking).
    pub deadlocks: u64,
    /// The keys that caused the aborts and the waits, the worst first.
    pub conflicts: Vec<Conflict<K>>,
    /// What each thread did when, if the engine [records that](crate::Engine::recording_timeline).
    pub timeline: Vec<Span>,
    /// How long the calling thread speculated, waited, or shared a ledger's jobs with the other
    /// threads. The rest of the block's time is serial. A simulated engine gives virtual time.
    pub parallel_time: Duration,
    /// The prediction of a [simulated](crate::Engine::simulated) engine.
    pub simulation: Option<Simulation>,
}

/// How long a block would take on the simulated threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Simulation {
    /// The virtual time from the engine's start to its end.
    pub predicted: Duration,
    /// The real time that simulating this took. To predict a call around the engine, take its
    /// time, subtract this and add `predicted`.
    pub spent: Duration,
}

/// The trouble that one key caused.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conflict<K> {
    /// The key.
    pub key: K,
    /// Runs that it aborted.
    pub aborts: u64,
    /// Waits for it.
    pub waits: u64,
}

impl<K> Default for Stats<K> {
    fn default() -> Self {
        Self {
            executions: 0,
            fast_executions: 0,
            speculative_commits: 0,
            folded_commits: 0,
            deferred_checks: 0,
            failed_checks: 0,
            aborts: 0,
            validations: 0,
            waits: 0,
            deadlocks: 0,
            conflicts: Vec::new(),
            timeline: Vec::new(),
            parallel_time: Duration::ZERO,
            simulation: None,
        }
    }
}

impl<K: Key> Stats<K> {
    pub(crate) fn abort(&mut self, key: K) {
        self.aborts += 1;
        self.conflicts.push(Conflict { key, aborts: 1, waits: 0 });
    }

    pub(crate) fn wait(&mut self, key: K) {
        self.waits += 1;
        self.conflicts.push(Conflict { key, aborts: 0, waits: 1 });
    }

    /// Adds another thread's counts.
    pub(crate) fn absorb(&mut self, other: Self) {
        let Self {
            executions,
            fast_executions,
            speculative_commits,
            folded_commits,
            deferred_checks,
            failed_checks,
            aborts,
            validations,
            waits,
            deadlocks,
            conflicts,
            timeline,
            parallel_time: _,
            simulation: _,
        } = other;
        self.executions += executions;
        self.fast_executions += fast_executions;
        self.speculative_commits += speculative_commits;
        self.folded_commits += folded_commits;
        self.deferred_checks += deferred_checks;
        self.failed_checks += failed_checks;
        self.aborts += aborts;
        self.validations += validations;
        self.waits += waits;
        self.deadlocks += deadlocks;
        self.conflicts.extend(conflicts);
        self.timeline.extend(timeline);
    }

    /// Gives each key one entry in `conflicts`, and sorts them.
    pub(crate) fn summed(mut self) -> Self {
        let mut by_key = HashMap::<K, (u64, u64)>::default();
        for Conflict { key, aborts, waits } in self.conflicts.drain(..) {
            let sum = by_key.entry(key).or_default();
            *sum = (sum.0 + aborts, sum.1 + waits);
        }
        let summed =
            by_key.into_iter().map(|(key, (aborts, waits))| Conflict { key, aborts, waits });
        self.conflicts.extend(summed);
        self.conflicts.sort_by_key(|conflict| Reverse(conflict.aborts + conflict.waits));
        self
    }
}
