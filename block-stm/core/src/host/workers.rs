//! The engine's threads, lent to a ledger for work that it can split.

use crate::runtime::{board::Jobs, sync::Mutex};
use std::fmt;

/// How a driver runs numbered jobs on its threads. It returns when all have ended.
pub(crate) type Fork<'a> = &'a dyn Fn(usize, Jobs<'_>);

/// A piece of work for any thread.
pub type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// The threads that run a block, the calling one included.
#[derive(Clone, Copy)]
pub struct Workers<'a>(Option<Fork<'a>>);

impl<'a> Workers<'a> {
    /// The calling thread alone.
    pub const CALLER: Self = Self(None);

    pub(crate) fn new(fork: Fork<'a>) -> Self {
        Self(Some(fork))
    }

    /// Calls `job` on each item, on any of the threads, and returns when all calls have. The calls
    /// start in the order of the items, so put the longest first. They must not wait for each other.
    ///
    /// # Panics
    /// If a job does.
    pub fn for_each<T: Send>(self, items: impl IntoIterator<Item = T>, job: impl Fn(T) + Sync) {
        let Some(fork) = self.0 else { return items.into_iter().for_each(job) };
        let items: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
        let run = |number: usize| {
            let item = items[number].lock().take();
            item.into_iter().for_each(&job);
        };
        if items.len() > 1 { fork(items.len(), &run) } else { (0..items.len()).for_each(run) }
    }
}

impl fmt::Debug for Workers<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workers").finish_non_exhaustive()
    }
}
