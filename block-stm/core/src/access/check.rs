//! Slow tests that a speculative run takes to pass, and leaves to any thread.
//!
//! The assumption is one more thing that the run observed. Its writes are published at once, but it
//! is committed only when all its checks have passed.

use crate::runtime::sync::{Arc, AtomicU8, Relaxed};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

const UNCLAIMED: u8 = 0;
const CLAIMED: u8 = 1;
const PASSED: u8 = 2;
const FAILED: u8 = 3;

/// A test whose answer depends on no state, such as that of a proof. A speculative run may assume
/// that it passes, if [`Block::checks`](crate::host::Block::checks) then lists it. Clones share the
/// answer, so that many runs can rest on one test.
#[derive(Clone)]
pub struct Check(Arc<CheckCell<dyn Fn() -> bool + Send + Sync>>);

struct CheckCell<F: ?Sized> {
    /// A test publishes no data besides its answer, so `Relaxed` is enough.
    state: AtomicU8,
    test: F,
}

impl Check {
    /// `test` may be called on any thread, more than once or never. A panic counts as a failure.
    /// If its calls disagree, the check may give the answer of any of them.
    pub fn new(test: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self(Arc::new(CheckCell { state: AtomicU8::new(UNCLAIMED), test }))
    }

    /// Whether the test has passed, if it has been made.
    pub fn answer(&self) -> Option<bool> {
        let state = self.0.state.load(Relaxed);
        (state >= PASSED).then_some(state == PASSED)
    }

    /// Whether the test passes. If that is not known yet, it is made here, and nothing is waited for.
    pub fn passes(&self) -> bool {
        self.answer().unwrap_or_else(|| self.clone().test().publish())
    }

    pub(crate) fn is_unclaimed(&self) -> bool {
        self.0.state.load(Relaxed) == UNCLAIMED
    }

    /// Returns whether this thread is the one that must make the test.
    pub(crate) fn claim(&self) -> bool {
        self.0.state.compare_exchange(UNCLAIMED, CLAIMED, Relaxed, Relaxed).is_ok()
    }

    /// Makes the test, and keeps the answer from the other threads until it is `publish`ed.
    pub(crate) fn test(self) -> Tested {
        let has_passed = catch_unwind(AssertUnwindSafe(&self.0.test)).unwrap_or(false);
        Tested { check: self, has_passed }
    }
}

/// A check whose answer only its thread knows.
pub(crate) struct Tested {
    check: Check,
    has_passed: bool,
}

impl Tested {
    pub(crate) fn publish(self) -> bool {
        self.check.0.state.store(if self.has_passed { PASSED } else { FAILED }, Relaxed);
        self.has_passed
    }
}

impl fmt::Debug for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Check").field("answer", &self.answer()).finish()
    }
}
