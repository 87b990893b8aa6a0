//! Writes down a block's schedule as its transactions commit.

use super::Schedule;
use super::ancestors::{Ancestors, Near};
use super::conflicts::Conflicts;
use crate::Error;
use crate::execution::{Commit, Policy};
use alloy_primitives::B256;

#[derive(Default)]
pub(crate) struct Recorder {
    conflicts: Conflicts,
    ancestors: Ancestors,
    schedule: Schedule,
    /// A buffer for one transaction's edges, the latest first.
    kept: Vec<u32>,
}

impl Recorder {
    pub(crate) fn into_schedule(self, block_hash: B256) -> Schedule {
        Schedule { block_hash, ..self.schedule }
    }
}

impl Policy for Recorder {
    fn needs_reads(&self) -> bool {
        true
    }

    /// Keeps the dependencies that no later one implies.
    fn record(&mut self, mut commit: Commit<'_>) -> Result<(), Error> {
        let mut near = Near::default();
        for dependency in self.conflicts.push(&mut commit) {
            if self.ancestors.has(&near, dependency.on) != Some(true) {
                self.ancestors.include(&mut near, dependency.on);
                self.kept.push(dependency.on);
            }
        }
        self.ancestors.push(near);
        self.schedule.push(self.kept.drain(..).rev(), commit.gas_used);
        Ok(())
    }
}
