//! When a key counts as contended. A VM may then pay for making its use of the key commute.

/// About how many transactions each thread has under way, or finished but not yet committed.
const IN_FLIGHT_PER_THREAD: usize = 8;

/// A key is contended if one of this many transactions before the reader wrote it. An older write
/// says little about the next.
pub(crate) fn reach(threads: usize) -> usize {
    IN_FLIGHT_PER_THREAD * threads
}
