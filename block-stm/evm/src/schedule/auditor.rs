//! Checks a schedule against the dependencies of the transactions as they commit.
//!
//! Commits are sequentially right whatever the schedule says, so a missing edge is found whether
//! or not the race showed, and a transaction that fails is the block's fault and not the schedule's.

use super::ancestors::{Ancestors, Near, first_unjoined};
use super::{Schedule, ScheduleError};
use crate::conflicts::Conflicts;
use crate::policy::{Included, Policy};
use crate::{Error, StateKey, machine::Laziness};

pub(crate) struct Auditor<'a> {
    schedule: &'a Schedule,
    conflicts: Conflicts,
    ancestors: Ancestors,
    /// Distant dependencies with no edge of their own, as `(later, earlier)`, and their keys.
    distant: Vec<(u32, u32)>,
    distant_keys: Vec<StateKey>,
}

impl<'a> Auditor<'a> {
    pub(crate) fn new(schedule: &'a Schedule) -> Self {
        Self {
            schedule,
            conflicts: Conflicts::default(),
            ancestors: Ancestors::default(),
            distant: Vec::new(),
            distant_keys: Vec::new(),
        }
    }
}

impl Policy for Auditor<'_> {
    fn conflicts(&mut self) -> Option<&mut Conflicts> {
        Some(&mut self.conflicts)
    }

    fn with_laziness(&self, index: usize, run: &mut dyn FnMut(Laziness<'_>)) {
        run(Laziness::Listed(self.schedule.lazy_slots(index)));
    }

    fn record(&mut self, included: Included<'_>) -> Result<(), Error> {
        let tx = included.index;
        let edges = self.schedule.dependencies(tx);
        let mut near = Near::default();
        edges.iter().for_each(|&edge| self.ancestors.include(&mut near, edge));
        for dependency in self.conflicts.latest() {
            let key = || included.reads[dependency.read as usize].key;
            match self.ancestors.has(&near, dependency.on) {
                Some(true) => {}
                Some(false) => return Err(missing((tx as u32, dependency.on), key())),
                None if edges.binary_search(&dependency.on).is_ok() => {}
                None => {
                    self.distant.push((tx as u32, dependency.on));
                    self.distant_keys.push(key());
                }
            }
        }
        self.ancestors.push(near);
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        match first_unjoined(self.schedule, &self.distant)? {
            Some(pair) => Err(missing(self.distant[pair], self.distant_keys[pair])),
            None => Ok(()),
        }
    }
}

fn missing((tx, dependency): (u32, u32), key: StateKey) -> Error {
    ScheduleError::MissingEdge { tx: tx as usize, dependency: dependency as usize, key }.into()
}
