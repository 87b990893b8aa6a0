//! Mining blocks from a pool or from a list.

mod build;
mod list;

pub(crate) use build::{Built, basis, build};
pub use list::Candidate;
pub(crate) use list::{LeftOut, mine_all};
