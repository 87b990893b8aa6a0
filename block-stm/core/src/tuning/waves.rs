//! Whether a finished run starts a wave of validation.
//!
//! A wave only finds a stale run earlier than its commit would. In a block with no conflicts it finds
//! nothing, and on 32 threads each run would be validated about 20 times.

use super::throttle::Verdict;

/// After this many first runs in a row have held, no waves start until one does not.
const CALM_ROW: usize = 256;

#[derive(Default)]
pub(crate) struct Waves {
    wins_in_a_row: usize,
}

impl Waves {
    /// Takes note of a commit. Returns whether waves are wanted, if that has just changed.
    #[inline]
    pub(crate) fn record(&mut self, verdict: Verdict) -> Option<bool> {
        let was_wanted = self.wins_in_a_row < CALM_ROW;
        match verdict {
            Verdict::Untried => {}
            Verdict::Won => self.wins_in_a_row += 1,
            Verdict::Lost => self.wins_in_a_row = 0,
        }
        Some(self.wins_in_a_row < CALM_ROW).filter(|&is_wanted| is_wanted != was_wanted)
    }
}
