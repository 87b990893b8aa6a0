//! Reads files as people save them, and refuses the rest with the file and the cause.
//!
//! Each leniency has one home: compression in `file`, encodings in `text`, JSON-RPC replies in
//! `document`, and the spellings of numbers and hex in `scalar`. The other modules are one format each.

mod alloc;
mod blob_schedule;
pub(crate) mod block_folder;
mod block_hashes;
mod blocks;
pub(crate) mod blocktest;
pub(crate) mod candidates;
mod counts;
mod document;
mod error;
pub(crate) mod file;
mod forks;
mod gaps;
pub(crate) mod genesis;
mod json;
mod limits;
pub(crate) mod networks;
mod node;
pub(crate) mod prestate;
pub(crate) mod reply;
pub(crate) mod rpc_block;
mod rpc_transaction;
mod scalar;
pub(crate) mod schedule;
pub(crate) mod search;
pub(crate) mod t8n;
mod text;

pub use crate::chain::mining::Candidate;
pub use blocks::Blocks;
pub use error::{Cause, InputError};
pub use genesis::from_genesis;
pub use limits::MAX_SIZE;
