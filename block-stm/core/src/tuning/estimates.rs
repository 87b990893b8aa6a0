//! Which ESTIMATEs are worth waiting for, as each key's writes so far suggest.
//!
//! Most transactions that read a key with several writers write it too. If all of them wait for one
//! writer, they all start at its end, and all but the first in vain. So a transaction that meets an
//! ESTIMATE at such a key leaves one of its own, an *extension*, and the readers form a queue.
//!
//! A queue is serial, so it is given up where the readers do not depend on each other: where they
//! leave the key as it is, or only add to it. The first runs on a counter overwrite it, since they do
//! not know yet that it is contended, and their ESTIMATEs would otherwise start a queue.

/// A single worker starts the transactions in order anyway.
pub(super) fn are_adapted(threads: usize) -> bool {
    threads > 2
}

/// What the multi-version memory notes about one key.
#[derive(Default)]
pub(crate) struct KeyHistory {
    /// Whether an extension has proved needless. The key then has only the paper's ESTIMATEs.
    has_mere_readers: bool,
    /// Whether the last write was an add.
    is_counter: bool,
}

impl KeyHistory {
    #[inline]
    pub(crate) fn on_write(&mut self, is_add: bool) {
        self.is_counter = is_add;
    }

    /// An extension was removed, or was replaced by the value that the key had before it.
    pub(crate) fn on_needless_extension(&mut self) {
        self.has_mere_readers = true;
    }

    /// `earlier_versions` counts those of the transactions before the reader.
    pub(crate) fn extends_estimate(&self, earlier_versions: usize) -> bool {
        earlier_versions >= 2 && self.keeps_estimate(true)
    }

    pub(crate) fn keeps_estimate(&self, is_extension: bool) -> bool {
        !(self.is_counter || (is_extension && self.has_mere_readers))
    }
}
