//! Narrows speculation while it keeps losing, so that a serial block costs about one core.
//!
//! After a row of losses the committer keeps a stretch of the block to itself, twice as long each
//! time, and the other threads only probe what lies behind it. A few wins open the window again.

use crate::scheduler::WINDOW;

/// Losses in a row that are taken for chance.
const TOLERANCE: u32 = 3;
/// Losses in a row after which the other threads only probe.
const HOPELESS: u32 = 12;
/// The longest stretch that the committer keeps to itself is `1 << MAX_DOUBLINGS`.
const MAX_DOUBLINGS: u32 = 8;
/// Transactions tried behind a stretch.
const PROBES: usize = 2;

/// What speculation did for a committed transaction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// It was not tried.
    Untried,
    /// The first run was committed.
    Won,
    Lost,
}

/// New limits for the scheduler.
pub(crate) struct Steering {
    pub(crate) reserved: usize,
    pub(crate) horizon: usize,
}

pub(crate) struct Throttle {
    losses: u32,
    horizon: usize,
}

impl Throttle {
    pub(crate) fn new() -> Self {
        Self { losses: 0, horizon: WINDOW }
    }

    /// Whether a speculative run of the next transaction is so likely to lose that the committer
    /// should not wait for it.
    pub(crate) fn is_losing(&self) -> bool {
        self.losses >= TOLERANCE
    }

    /// Takes note of a commit, after which `next` is the next transaction.
    pub(crate) fn record(&mut self, verdict: Verdict, next: usize) -> Option<Steering> {
        match verdict {
            Verdict::Untried => {}
            Verdict::Won => self.losses = self.losses.min(HOPELESS) / 2,
            Verdict::Lost => self.losses = self.losses.saturating_add(1),
        }
        let stretch = 1 << self.losses.saturating_sub(TOLERANCE).min(MAX_DOUBLINGS);
        let (reserved, horizon) = if self.losses >= HOPELESS {
            if next < self.horizon && !(verdict == Verdict::Lost && self.losses == HOPELESS) {
                return None;
            }
            (next + stretch, next + stretch + PROBES)
        } else if verdict == Verdict::Lost && self.is_losing() {
            (next + stretch, self.horizon.max(next + stretch + PROBES))
        } else if self.horizon < next + WINDOW * 7 / 8 {
            // The horizon moves in strides, so that a sleeper is woken for more than one task.
            (next, next + WINDOW)
        } else {
            return None;
        };
        self.horizon = horizon;
        Some(Steering { reserved, horizon })
    }
}
