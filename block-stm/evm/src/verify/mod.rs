//! The consensus rules that surround execution.
//!
//! A block is valid if it passes [`header`] and [`body`], executes, passes [`result`], and leaves
//! the state root that its header names. The state root is the caller's to check, since the caller
//! holds the trie. Proof of work, the difficulty formula and the ancestry of ommers are not checked.

mod body;
mod child;
mod header;
mod result;
mod violation;

pub use body::body;
pub(crate) use child::next_header;
pub use header::header;
pub use result::result;
pub use violation::Violation;
