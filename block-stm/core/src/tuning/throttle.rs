//! Narrows speculation while it keeps losing, so that a serial block costs about one core.
//!
//! During a losing streak the committer reserves the next transactions for itself, half as many as
//! the streak has lasted, and the workers start behind them. In a long streak they only *probe*
//! there: they start two transactions, and no more until those are committed. A win or two end the streak.

use super::SPECULATION_WINDOW;
use std::ops::Range;

/// With a single worker, fewer losses in a row than this are taken for chance.
const TOLERANCE: u32 = 3;
/// The same with more. They start a whole cluster of dependent transactions at once, and all of those
/// lose, although the rest of the block is parallel.
const TOLERANCE_OF_MANY: u32 = 32;
/// A streak that has lasted this many transactions, and twice the tolerance, is taken for a serial block.
const LONG_STREAK: usize = 16;
/// The most transactions that the committer reserves.
const MOST_RESERVED: usize = 256;
/// The transactions that are tried behind the reserved ones.
const PROBES: usize = 2;
/// How far ahead of the commits a probe may have run.
pub(super) const PROBE_DISTANCE: usize = MOST_RESERVED + PROBES;
/// The window moves on by this much at a time, so that a sleeper is woken for more than one task.
const STRIDE: usize = SPECULATION_WINDOW / 8;

/// Whether speculation paid for a transaction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Payoff {
    /// It was not tried, or the try says nothing about later ones.
    Unknown,
    Won,
    Lost,
}

pub(super) struct Throttle {
    tolerance: u32,
    losses: u32,
    /// Where the streak began.
    since: usize,
    is_probing: bool,
    /// The end of the window.
    horizon: usize,
}

impl Throttle {
    pub(super) fn new(threads: usize) -> Self {
        let tolerance = if threads > 2 { TOLERANCE_OF_MANY } else { TOLERANCE };
        Self { tolerance, losses: 0, since: 0, is_probing: false, horizon: SPECULATION_WINDOW }
    }

    /// Whether an incarnation of the next transaction is so likely to lose that the committer should
    /// not wait for it.
    pub(super) fn is_losing(&self) -> bool {
        self.losses >= self.tolerance
    }

    pub(super) fn is_probing(&self) -> bool {
        self.is_probing
    }

    /// Takes note of a commit, after which `next` is the next transaction. Returns the window of
    /// transactions that workers may start, if it changes.
    pub(super) fn record(&mut self, payoff: Payoff, next: usize) -> Option<Range<usize>> {
        match payoff {
            Payoff::Unknown => {}
            Payoff::Won => self.losses = self.losses.min(2 * self.tolerance) / 2,
            Payoff::Lost if self.losses == 0 => (self.losses, self.since) = (1, next),
            Payoff::Lost => self.losses = self.losses.saturating_add(1),
        }
        if !self.is_losing() && self.losses > 0 && payoff == Payoff::Won {
            self.since = next;
        }
        let streak = next - self.since;
        let was_probing = self.is_probing;
        let is_long = streak >= LONG_STREAK.max(2 * self.tolerance as usize);
        self.is_probing = self.is_losing() && (was_probing || (payoff == Payoff::Lost && is_long));
        let unreserved = next + (streak / 2).min(MOST_RESERVED);
        let window = if self.is_probing {
            if was_probing && next < self.horizon {
                return None;
            }
            unreserved..unreserved + PROBES
        } else if payoff == Payoff::Lost && self.is_losing() {
            unreserved..self.horizon.max(unreserved + PROBES)
        } else if self.horizon + STRIDE < next + SPECULATION_WINDOW {
            next..next + SPECULATION_WINDOW
        } else {
            return None;
        };
        self.horizon = window.end;
        Some(window)
    }
}
