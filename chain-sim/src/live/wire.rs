//! A block and its schedule as bytes, which is all that a validator is given.

use crate::files::schedules::Format;
use block_stm_evm::{RecoveredBlock, Schedule, ScheduleError};

#[derive(Debug)]
pub(super) struct Wire {
    pub(super) rlp: Vec<u8>,
    pub(super) format: Format,
    pub(super) schedule: Vec<u8>,
}

impl Wire {
    pub(super) fn new(block: &RecoveredBlock, schedule: &Schedule, format: Format) -> Self {
        Self { rlp: alloy_rlp::encode(block), format, schedule: format.encode(schedule) }
    }

    pub(super) fn decode_schedule(&self, transactions: usize) -> Result<Schedule, ScheduleError> {
        match self.format {
            Format::Bin => Schedule::from_bytes(&self.schedule, transactions),
            Format::Json => {
                Schedule::from_json(&String::from_utf8_lossy(&self.schedule), transactions)
            }
        }
    }
}
