//! What each thread did when, for those who ask.

use std::time::{Duration, Instant};

/// One thing that a thread did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Span {
    /// The thread; 0 is the calling one.
    pub thread: usize,
    /// The transaction.
    pub tx: usize,
    /// What was done with it.
    pub activity: Activity,
    /// From the start of the block.
    pub start: Duration,
    /// From the start of the block.
    pub end: Duration,
}

/// What a thread can be busy with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// A speculative run. It was of use if it is its transaction's last, and a `Commit` follows.
    Speculation,
    /// A speculative run that ended at an ESTIMATE, to wait for its writer.
    Wait,
    /// The check and the commit of a speculative run.
    Commit,
    /// A run on committed state, with its commit.
    FastExecution,
}

/// Makes one thread's spans. Without an epoch it makes none, and never looks at the clock.
#[derive(Clone, Copy)]
pub(crate) struct SpanTimer {
    pub(crate) epoch: Option<Instant>,
    pub(crate) thread: usize,
}

impl SpanTimer {
    #[inline]
    pub(crate) fn now(&self) -> Option<Duration> {
        self.epoch.map(|epoch| epoch.elapsed())
    }

    /// The span from `start` until now, if spans are recorded.
    #[inline]
    pub(crate) fn span(
        &self,
        start: Option<Duration>,
        tx: usize,
        activity: Activity,
    ) -> Option<Span> {
        Some(Span { thread: self.thread, tx, activity, start: start?, end: self.now()? })
    }
}
