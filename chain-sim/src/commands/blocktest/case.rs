//! One blockchain test, from its genesis to its final state.

use crate::{
    block,
    input::{blocktest::Case, networks},
    ledger::{ImportError, Invalid, Ledger},
    mode::{Mode, Runner},
};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::B256;

/// Why a test fails. Blocks are counted from 1 in the test's list, invalid ones included.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("unknown network `{0}`; the known ones are {known}", known = networks::listed())]
    UnknownNetwork(String),
    #[error("genesisRLP is not a block: {0}")]
    Genesis(alloy_rlp::Error),
    #[error("block {place} should be valid, but was refused: {reason}")]
    Refused { place: usize, reason: Invalid },
    #[error("block {place} should be refused with {exception}, but was accepted")]
    Accepted { place: usize, exception: String },
    #[error("block {place} could not be judged: {source}")]
    Broken { place: usize, source: Box<block_stm_evm::Error> },
    #[error("{what} is {found}, but should be {expected}")]
    WrongHash { what: &'static str, found: B256, expected: B256 },
    #[error("after the last block, {0}")]
    WrongState(String),
}

pub(super) fn run(case: Case, runner: &mut Runner, mode: Mode) -> Result<(), Failure> {
    let chain = case.chain.ok_or(Failure::UnknownNetwork(case.network))?;
    let genesis = block::decode(&case.genesis_rlp).map_err(Failure::Genesis)?.header;
    same("the state root of `pre`", case.pre.state_root(), genesis.state_root)?;
    let mut ledger = Ledger::new(chain, case.pre, genesis);
    for (place, block) in (1..).zip(case.blocks) {
        match (ledger.import(runner, mode, &block.rlp), block.exception) {
            // Clients name the exceptions differently, so any reason will do.
            (Ok(_), None) | (Err(ImportError::Invalid(_)), Some(_)) => {}
            (Ok(_), Some(exception)) => return Err(Failure::Accepted { place, exception }),
            (Err(ImportError::Invalid(reason)), None) => {
                return Err(Failure::Refused { place, reason });
            }
            (Err(ImportError::Failed(source)), _) => return Err(Failure::Broken { place, source }),
        }
    }
    same("the hash of the last block", ledger.head().hash(), case.last_hash)?;
    if let Some(root) = case.post_root {
        same("the final state root", ledger.world().state_root(), root)?;
    }
    let difference = case.post.and_then(|post| ledger.world().first_difference(&post));
    difference.map_or(Ok(()), |difference| Err(Failure::WrongState(difference)))
}

/// The header fields that a pass says nothing about.
pub(super) fn not_checked(case: &Case) -> Vec<&'static str> {
    let early = case.chain.as_ref().is_some_and(|chain| !chain.is_byzantium_active_at_block(0));
    early.then_some("receipts_root").into_iter().collect()
}

fn same(what: &'static str, found: B256, expected: B256) -> Result<(), Failure> {
    if found == expected { Ok(()) } else { Err(Failure::WrongHash { what, found, expected }) }
}
