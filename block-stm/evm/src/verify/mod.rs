//! The consensus rules that surround execution.
//!
//! A block is valid if it passes [`header`] and [`body`], executes, passes [`request_contracts`],
//! [`result`] and [`access_list`], and leaves the [`state_root`] that its header names, which the
//! caller computes since it holds the trie.
//! Proof of work, the difficulty formula and the ancestry of ommers are not checked.

mod body;
mod child;
mod ensure;
mod header;
mod requests;
mod result;

pub use crate::error::Violation;
pub(crate) use body::MAX_BLOCK_SIZE;
pub use body::body;
pub(crate) use child::next_header;
pub use header::header;
pub use requests::{request_contract_addresses, request_contracts};
pub use result::{access_list, result, state_root};
