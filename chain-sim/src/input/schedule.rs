//! A schedule, in either form.

use super::{Cause, InputError, file, text};
use crate::schedules::Format;
use block_stm_evm::Schedule;
use std::path::Path;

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
