//! The verdict on a stored block and its stored schedule.

use crate::{
    chain::{
        block::{self, SignedBlock},
        blockchain::{Blockchain, Validated},
    },
    files::schedules::Schedules,
};
use block_stm_evm::{Error, Executor, RecoveredBlock};

#[derive(Debug)]
pub(crate) enum Judgement {
    Valid(Box<ValidBlock>),
    /// The block is invalid, whatever its schedule.
    Invalid(String),
}

#[derive(Debug)]
pub(crate) struct ValidBlock {
    pub(crate) block: RecoveredBlock,
    pub(crate) validated: Validated,
    /// What is wrong with the schedule, if Block-STM had to judge the block.
    pub(crate) bad_schedule: Option<String>,
}

/// Judges `block` as the next of `blockchain`.
///
/// A schedule names its block by hash, so any damage to a header also makes the schedule look
/// wrong. The schedule is therefore blamed only once Block-STM has found the block valid.
pub(crate) fn judge(
    blockchain: &Blockchain,
    executor: &mut Executor,
    schedules: &Schedules,
    block: SignedBlock,
) -> Result<Judgement, Error> {
    let block = match block::recover(blockchain.chain(), block) {
        Ok(block) => block,
        Err(error) => return Ok(Judgement::Invalid(error.to_string())),
    };
    let by_schedule = schedules
        .require(blockchain.head().number + 1, block.body.transactions.len())
        .map_err(|error| error.to_string())
        .and_then(|schedule| match blockchain.validate(executor, &block, Some(&schedule)) {
            Err(error @ Error::BadSchedule(_)) => Err(error.to_string()),
            outcome => Ok(outcome),
        });
    let (outcome, bad_schedule) = match by_schedule {
        Ok(outcome) => (outcome, None),
        Err(fault) => (blockchain.validate(executor, &block, None), Some(fault)),
    };
    match outcome {
        Ok(validated) => {
            Ok(Judgement::Valid(Box::new(ValidBlock { block, validated, bad_schedule })))
        }
        Err(Error::InvalidBlock(rule)) => Ok(Judgement::Invalid(rule.to_string())),
        Err(error) => Err(error),
    }
}
