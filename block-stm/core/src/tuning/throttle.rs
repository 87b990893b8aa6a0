//! Narrows speculation while it keeps losing, so that a serial block costs about one core.
//!
//! During a row of losses the committer keeps the next stretch of the block to itself, a part as
//! long as the row so far, and the other threads work behind it. In a long row they only probe
//! there. A win or two end the row.

use crate::scheduler::WINDOW;

/// Losses in a row that are taken for chance.
const TOLERANCE: u32 = 3;
/// A row that has lasted this many transactions is taken for a serial block.
const HOPELESS: usize = 64;
/// The longest stretch that the committer keeps to itself.
const MAX_STRETCH: usize = 256;
/// Transactions tried behind a stretch.
const PROBES: usize = 2;
/// How far ahead of the commits a probe may have run.
pub(crate) const PROBE_REACH: usize = MAX_STRETCH + PROBES;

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
    /// Where the row of losses began.
    since: usize,
    is_probing: bool,
    horizon: usize,
}

impl Throttle {
    pub(crate) fn new() -> Self {
        Self { losses: 0, since: 0, is_probing: false, horizon: WINDOW }
    }

    /// Whether a speculative run of the next transaction is so likely to lose that the committer
    /// should not wait for it.
    pub(crate) fn is_losing(&self) -> bool {
        self.losses >= TOLERANCE
    }

    pub(crate) fn is_probing(&self) -> bool {
        self.is_probing
    }

    /// Takes note of a commit, after which `next` is the next transaction.
    pub(crate) fn record(&mut self, verdict: Verdict, next: usize) -> Option<Steering> {
        match verdict {
            Verdict::Untried => {}
            Verdict::Won => self.losses = self.losses.min(2 * TOLERANCE) / 2,
            Verdict::Lost if self.losses == 0 => (self.losses, self.since) = (1, next),
            Verdict::Lost => self.losses = self.losses.saturating_add(1),
        }
        if !self.is_losing() && self.losses > 0 && verdict == Verdict::Won {
            self.since = next;
        }
        let row = next - self.since;
        let was_probing = self.is_probing;
        self.is_probing =
            self.is_losing() && (was_probing || (verdict == Verdict::Lost && row >= HOPELESS));
        let stretch = (row / 2).min(MAX_STRETCH);
        let (reserved, horizon) = if self.is_probing {
            if was_probing && next < self.horizon {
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
