//! Whether a finished incarnation is validated and starts a wave of validations, and how far that goes.
//!
//! A wave only finds a stale incarnation earlier than its commit would. In a block with no conflicts
//! it finds nothing, and on 32 threads each incarnation would be validated about 20 times. In a
//! block with a long chain, each link's abort would have the whole window validated again.

use super::throttle::Payoff;

/// After this many first incarnations in a row were committed, no waves start until one is not.
const CALM_STREAK: usize = 256;

/// Waves go all the way while they have made fewer validations than this for each transaction.
const VALIDATIONS_PER_TRANSACTION: usize = 16;
/// After that they stay this near to the commits, where a stale incarnation would soon hold those up.
const SHORT_REACH: usize = 48;

pub(super) fn reach(validations: usize, started: usize) -> usize {
    if validations / VALIDATIONS_PER_TRANSACTION < started { usize::MAX } else { SHORT_REACH }
}

/// A single worker is seldom far ahead of the committer, so its validations would find a stale
/// incarnation only just before the commit does.
pub(super) fn are_validations_useful(threads: usize) -> bool {
    threads > 2
}

#[derive(Default)]
pub(super) struct Waves {
    wins_in_a_row: usize,
}

impl Waves {
    /// Takes note of a commit. Returns whether waves are wanted, if that has just changed.
    #[inline]
    pub(super) fn record(&mut self, payoff: Payoff) -> Option<bool> {
        let was_wanted = self.wins_in_a_row < CALM_STREAK;
        match payoff {
            Payoff::Unknown => {}
            Payoff::Won => self.wins_in_a_row += 1,
            Payoff::Lost => self.wins_in_a_row = 0,
        }
        Some(self.wins_in_a_row < CALM_STREAK).filter(|&is_wanted| is_wanted != was_wanted)
    }
}
