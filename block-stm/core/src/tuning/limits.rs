//! The bounds on work. The protocol keeps to them whatever a tuner answers, and is correct for any
//! values above zero.

/// A transaction that has had this many incarnations is left to the committer, so no block can
/// livelock.
pub(crate) const MAX_INCARNATIONS: u8 = 8;

/// How many transactions Block-STM may run ahead of the committer. It bounds the results held in
/// memory, and the work lost to a bad block.
pub(crate) const SPECULATION_WINDOW: usize = 1024;

/// The same for a replay. It is wider, so that long chains start early.
pub(crate) const REPLAY_WINDOW: usize = 2 * SPECULATION_WINDOW;

/// How far runs under locks may get ahead of the oldest transaction that is not settled.
pub(crate) const LOCKING_WINDOW: usize = 256;
