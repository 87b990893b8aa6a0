//! What the program reads from files and writes to them.

pub mod chain_folder;
pub mod input;
mod names;
pub mod output;
pub mod schedules;
pub(crate) mod validation;
