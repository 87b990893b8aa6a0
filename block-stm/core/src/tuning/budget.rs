//! Limits the time that the committer loses to speculation.
//!
//! The throttle counts losses, but one loss can be long: stale state may send a run into a loop
//! until its next poll. So the time is counted too. While it is over budget, the committer neither
//! speculates nor waits, and the block goes on at least at the speed of one thread.

use std::time::{Duration, Instant};

/// What may be lost in any block.
const GRANT: Duration = Duration::from_micros(300);
/// Beyond that, one part in this many of the time so far.
const SHARE: u32 = 10;

pub(crate) struct Budget {
    start: Instant,
    lost: Duration,
}

impl Budget {
    pub(crate) fn new() -> Self {
        Self { start: Instant::now(), lost: Duration::ZERO }
    }

    pub(crate) fn lose(&mut self, time: Duration) {
        // The model checker needs every run of the same steps to decide alike.
        if cfg!(not(loom)) {
            self.lost += time;
        }
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.lost > GRANT && self.lost - GRANT > self.start.elapsed() / SHARE
    }
}
