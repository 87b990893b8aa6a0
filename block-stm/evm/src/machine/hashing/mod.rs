//! Keccak hashes of short inputs, which a thread remembers and computes side by side.

mod bloom;
pub(super) mod guesses;
pub(super) mod lanes;
mod memo;

pub(crate) use bloom::Blooms;
pub(super) use memo::Memo;
