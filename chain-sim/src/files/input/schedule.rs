//! A schedule, in either form.

use super::{Cause, InputError, file, text};
use block_stm_evm::Schedule;
use std::path::Path;

/// How a schedule is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Compact, with a checksum
    Bin,
    /// For people and scripts
    Json,
}

impl Format {
    pub(crate) const ALL: [Self; 2] = [Self::Bin, Self::Json];

    pub(crate) fn name(self, block: u64) -> String {
        match self {
            Self::Bin => format!("{block}.bin"),
            Self::Json => format!("{block}.json"),
        }
    }

    /// The content of the file for `schedule`.
    pub fn encode(self, schedule: &Schedule) -> Vec<u8> {
        match self {
            Self::Bin => schedule.to_bytes(),
            Self::Json => (schedule.to_json() + "\n").into_bytes(),
        }
    }
}

/// Reads the schedule of a block of `transactions`.
pub(crate) fn read(
    path: &Path,
    format: Format,
    transactions: usize,
) -> Result<Schedule, InputError> {
    let read = || -> Result<Schedule, Cause> {
        let bytes = file::read_bytes(path)?;
        Ok(match format {
            Format::Bin => Schedule::from_bytes(&bytes, transactions)?,
            Format::Json => Schedule::from_json(&text::decode(bytes)?, transactions)?,
        })
    };
    read().map_err(|cause| cause.in_file(path))
}
