//! When a speculative run must give its thread back.

use super::Scheduler;
use crate::host::Block;
use std::time::{Duration, Instant};

/// The committer's own run may keep a finished head waiting this long, or as long as the block had
/// taken until then. Cutting it sooner would waste honest heavy runs.
const GRACE: Duration = Duration::from_millis(10);

/// The scheduler as a view sees it, without the block's type.
pub(crate) trait Recall: Sync {
    /// Whether the committer has taken `tx`.
    fn is_taken(&self, tx: usize) -> bool;

    /// Whether the committer must leave its run. A run that only the commit step can find wrong may
    /// have sent this one into a loop, and nobody else would end that. `deadline` is the run's.
    fn needs_committer(&self, deadline: &mut Option<Instant>) -> bool;
}

impl<B: Block> Recall for Scheduler<'_, B> {
    fn is_taken(&self, tx: usize) -> bool {
        self.progress.taken() > tx
    }

    fn needs_committer(&self, deadline: &mut Option<Instant>) -> bool {
        let head = self.progress.taken();
        if self.progress.has_deferred() || head >= self.transactions() {
            return true;
        }
        if self.is_in_other_hands(head) {
            return false;
        }
        let now = Instant::now();
        now > *deadline.get_or_insert_with(|| now + GRACE.max(now - self.start))
    }
}
