//! Limits on how much an input holds. In memory each thing takes far more room than in a file.

/// The most that a file, or one block of a chain, may hold once decompressed: 512 MiB.
pub const MAX_SIZE: u64 = 512 << 20;

/// The most transactions in one block or one list.
pub(super) const MAX_TRANSACTIONS: usize = 1_000_000;

/// The most values, at any depth, in one JSON document.
pub(super) const MAX_JSON_VALUES: usize = 20_000_000;
