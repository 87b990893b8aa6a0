//! The sizes of caches and batches, and the sizes from which a faster way pays.

/// A journal that has grown beyond this many accounts is not kept for the next run.
pub(crate) const MAX_KEPT_JOURNAL: usize = 32;
/// Nor is an account's map that has grown beyond this many slots.
pub(crate) const MAX_KEPT_SLOTS: usize = 64;
/// How many hashes a `Memo` has room for. It must be a power of two.
pub(crate) const MEMO_PLACES: u16 = 1024;
/// A run's list of more accounts or slots than this is kept sorted, so that a search need not walk it.
pub(crate) const LONGEST_UNSORTED: usize = 16;
/// A thread analyses its own copy of code that it has used this often. Every call counts references
/// to the code, and threads that share a count take its cache line from each other.
pub(crate) const HOT_CODE_USES: u32 = 48;

/// How many runs' effects one job frees.
pub(crate) const FREED_PER_JOB: usize = 64;
/// A fold with fewer keys than this is written out in less time than it takes to wake the workers.
pub(crate) const WORTH_FORKING: usize = 256;
/// Staging begins once this many transactions have shown how many accounts to expect.
pub(crate) const STAGING_SAMPLE: usize = 64;
/// It does not begin with fewer transactions left than this, since it would save too little.
pub(crate) const STAGING_LEAST_LEFT: usize = 256;
/// The code of this many accounts is cloned before any is inserted into a map, because the atomic
/// step in the clone of an `Arc` would wait for the cache miss of the insertion before it.
pub(crate) const INSERT_BATCH: usize = 64;
