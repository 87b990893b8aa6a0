//! The executor of whole blocks: its public calls, and the `execution` behind all of them.

mod calls;
mod cancel;
mod execution;
mod mining;
mod skipping;

pub use calls::{Executor, Proposal};
pub use cancel::CancelToken;
pub use skipping::Skipped;
