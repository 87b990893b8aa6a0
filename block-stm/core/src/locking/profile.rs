//! Lock profiles, and the topological sort of the happens-before graph that they define.
//!
//! A run happens after every run that had released one of its locks by the time that it held them
//! all. Each run takes all its locks before it releases any, so the edges point forward in time and
//! there is no cycle. Runs that held a lock together commute, and have no edge for it.

use super::table::LockId;
use foldhash::HashSet;
use smallvec::SmallVec;
use std::collections::VecDeque;

/// One run's use of one lock.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub(super) lock: LockId,
    /// It happens after the uses whose numbers are below this.
    pub(super) after: u32,
    /// The lock's use counter when the run released it.
    pub(super) number: u32,
}

pub(super) type Profile = SmallVec<[Use; 8]>;

/// Sorts runs as they come, so that the block is committed while it is still being run.
pub(super) struct Sorter<T> {
    /// Each thread's runs in the order that it made them, which agrees with the graph.
    threads: Vec<VecDeque<(usize, Profile, T)>>,
    /// For each lock, the number of its first use that is not sorted yet.
    unsorted: Vec<u32>,
    /// The sorted uses beyond that.
    early: HashSet<(LockId, u32)>,
}

impl<T> Sorter<T> {
    pub(super) fn new(threads: usize, locks: usize) -> Self {
        let threads = (0..threads).map(|_| VecDeque::new()).collect();
        Self { threads, unsorted: vec![0; locks], early: HashSet::default() }
    }

    pub(super) fn push(&mut self, thread: usize, tx: usize, profile: Profile, run: T) {
        self.threads[thread].push_back((tx, profile, run));
    }

    /// The oldest transaction of those whose predecessors have all been taken.
    pub(super) fn pop(&mut self) -> Option<(usize, T)> {
        let is_due = |used: &Use| used.after <= self.unsorted[used.lock.index()];
        let ready = self.threads.iter().enumerate().filter_map(|(thread, runs)| {
            let (tx, profile, _) = runs.front()?;
            profile.iter().all(is_due).then_some((*tx, thread))
        });
        let (_, thread) = ready.min()?;
        let (tx, profile, run) = self.threads[thread].pop_front()?;
        for &Use { lock, number, .. } in &profile {
            let unsorted = &mut self.unsorted[lock.index()];
            if number != *unsorted {
                self.early.insert((lock, number));
                continue;
            }
            *unsorted += 1;
            while !self.early.is_empty() && self.early.remove(&(lock, *unsorted)) {
                *unsorted += 1;
            }
        }
        Some((tx, run))
    }
}
