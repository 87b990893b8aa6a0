//! Writes down a block's schedule as its transactions commit.
//!
//! A schedule must not depend on timing, and what a run reads exactly depends on the slots that it
//! tracks. So these follow a rule: the first few that it loads of those which earlier transactions
//! changed. A speculative run that guessed another set is run again.

use super::Schedule;
use super::ancestors::{Ancestors, Near};
use crate::Error;
use crate::conflicts::Conflicts;
use crate::machine::Laziness;
use crate::policy::{Included, Policy};
use crate::state::StateKey;
use alloy_primitives::B256;

#[derive(Default)]
pub(crate) struct Recorder {
    lazy_storage: bool,
    conflicts: Conflicts,
    ancestors: Ancestors,
    schedule: Schedule,
    /// A buffer for one transaction's edges, the latest first.
    kept: Vec<u32>,
}

impl Recorder {
    pub(crate) fn new(lazy_storage: bool) -> Self {
        Self { lazy_storage, ..Self::default() }
    }

    pub(super) fn history(&self) -> &Conflicts {
        &self.conflicts
    }

    pub(crate) fn into_schedule(self, block_hash: B256) -> Schedule {
        Schedule { block_hash, ..self.schedule }
    }
}

impl Policy for Recorder {
    fn conflicts(&mut self) -> Option<&mut Conflicts> {
        Some(&mut self.conflicts)
    }

    fn with_laziness(&self, _index: usize, run: &mut dyn FnMut(Laziness<'_>)) {
        run(Laziness::Chosen(&|key| self.lazy_storage && self.conflicts.is_changed_slot(key)));
    }

    fn tracks_changed_slots(&self) -> bool {
        self.lazy_storage
    }

    /// Keeps the dependencies that no later one implies, and the slots that stayed lazy. Tracking
    /// those alone gives the same ranges: a future that meets another makes both exact.
    fn record(&mut self, included: Included<'_>) -> Result<(), Error> {
        let mut near = Near::default();
        for dependency in self.conflicts.latest() {
            if self.kept.last() != Some(&dependency.on)
                && self.ancestors.has(&near, dependency.on) != Some(true)
            {
                self.ancestors.include(&mut near, dependency.on);
                self.kept.push(dependency.on);
            }
        }
        self.ancestors.push(near);
        let reads = if included.has_tracked { included.reads } else { &[] };
        let slots = reads.iter().filter(|read| matches!(read.key, StateKey::Slot { .. }));
        let lazy = (0..).zip(slots).filter(|(_, read)| read.range.is_some());
        let lazy = lazy.map(|(position, _)| position);
        self.schedule.push(self.kept.drain(..).rev(), included.gas_used, lazy);
        Ok(())
    }
}
