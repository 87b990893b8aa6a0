//! Limits the time that the committer loses to speculation.
//!
//! The throttle counts losses, but one loss can be long: stale state may keep an incarnation in a
//! loop until its next poll. So the time is counted too. While it is over budget, the committer
//! never waits for a worker, and the block goes on at least at the speed of one thread.

use std::time::{Duration, Instant};

/// What may be lost in any block.
const GRANT: Duration = Duration::from_micros(300);
/// Beyond that, one part in this many of the time so far.
const SHARE: u32 = 10;

#[derive(Default)]
pub(super) struct Budget {
    lost: Duration,
}

impl Budget {
    pub(super) fn lose(&mut self, time: Duration) {
        // The model checker needs every run of the same steps to decide alike.
        if cfg!(not(loom)) {
            self.lost += time;
        }
    }

    /// `start` is when the block began.
    pub(super) fn is_spent(&self, start: Instant) -> bool {
        self.lost > GRANT && self.lost - GRANT > start.elapsed() / SHARE
    }
}
