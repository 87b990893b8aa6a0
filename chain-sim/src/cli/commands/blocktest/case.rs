//! One blockchain test, from its genesis to its final state.

use crate::{
    chain::{
        block,
        blockchain::{Blockchain, ImportError, Invalid},
    },
    files::input::{blocktest::Case, networks},
    measure::{diff, hook::Recording},
    runner::{Mode, Run, Runner},
};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::B256;

/// Why a test fails. Blocks are counted from 1 in the test's list, invalid ones included.
#[derive(Debug, thiserror::Error)]
pub(super) enum CaseFailure {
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
    #[error("block {place}: {difference}")]
    Hook { place: usize, difference: String },
    #[error("block {place}: the engine served only {served} of its {transactions} transactions")]
    Bypassed { place: usize, served: usize, transactions: usize },
    #[error("{what} is {found}, but should be {expected}")]
    WrongHash { what: &'static str, found: B256, expected: B256 },
    #[error("after the last block, {0}")]
    WrongState(String),
}

pub(super) fn run(
    case: Case,
    runner: &mut Runner,
    mode: Mode,
    has_hook: bool,
) -> Result<(), CaseFailure> {
    let chain = case.chain.ok_or(CaseFailure::UnknownNetwork(case.network))?;
    let genesis = block::decode(&case.genesis_rlp).map_err(CaseFailure::Genesis)?.header;
    same("the state root of `pre`", case.pre.state_root(), genesis.state_root)?;
    let mut blockchain = Blockchain::new(chain, case.pre, genesis);
    for (place, block) in (1..).zip(case.blocks) {
        let imported = if has_hook {
            import_with_hook(&mut blockchain, runner, mode, &block.rlp)
                .map_err(|difference| CaseFailure::Hook { place, difference })?
        } else {
            blockchain.import(runner, mode, None, &block.rlp)
        };
        if let Ok(Run { served: Some(served), result, .. }) = &imported
            && *served < result.receipts.len()
        {
            return Err(CaseFailure::Bypassed {
                place,
                served: *served,
                transactions: result.receipts.len(),
            });
        }
        match (imported, block.exception) {
            // Clients name the exceptions differently, so any reason will do.
            (Ok(_), None) | (Err(ImportError::Invalid(_)), Some(_)) => {}
            (Ok(_), Some(exception)) => return Err(CaseFailure::Accepted { place, exception }),
            (Err(ImportError::Invalid(reason)), None) => {
                return Err(CaseFailure::Refused { place, reason });
            }
            (Err(ImportError::Failed(source)), _) => {
                return Err(CaseFailure::Broken { place, source });
            }
        }
    }
    same("the hash of the last block", blockchain.head().hash(), case.last_hash)?;
    if let Some(root) = case.post_root {
        same("the final state root", blockchain.world().state_root(), root)?;
    }
    let difference = case.post.and_then(|post| blockchain.world().first_difference(&post));
    difference.map_or(Ok(()), |difference| Err(CaseFailure::WrongState(difference)))
}

/// Imports a block, or says where the calls of its hook differ from the stock executor's.
fn import_with_hook(
    blockchain: &mut Blockchain,
    runner: &mut Runner,
    mode: Mode,
    rlp: &[u8],
) -> Result<Result<Run, ImportError>, String> {
    let recording = Recording::new();
    // The test itself says what the verdict must be, so only the calls are taken from here.
    drop(blockchain.clone().import(runner, Mode::Sequential, Some(recording.hook()), rlp));
    let expected = recording.calls();
    let imported = blockchain.import(runner, mode, Some(recording.hook()), rlp);
    diff::compare_hook_calls(&expected, &recording.calls())
        .map_err(|difference| difference.describe(Mode::Sequential, mode, 1))?;
    Ok(imported)
}

/// The header fields that a pass says nothing about.
pub(super) fn not_checked(case: &Case) -> Vec<&'static str> {
    let early = case.chain.as_ref().is_some_and(|chain| !chain.is_byzantium_active_at_block(0));
    early.then_some("receipts_root").into_iter().collect()
}

fn same(what: &'static str, found: B256, expected: B256) -> Result<(), CaseFailure> {
    if found == expected { Ok(()) } else { Err(CaseFailure::WrongHash { what, found, expected }) }
}
