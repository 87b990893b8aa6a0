//! The hashes behind Solidity's mappings. A contract hashes the same two words to read an entry
//! and again to write it, so each thread keeps the latest for the length of a block.

use crate::machine::tracking::Call;
use alloy_primitives::{U256, keccak256};
use revm::interpreter::instructions::system;
use revm::interpreter::{InstructionExecResult, Interpreter};

/// `KECCAK256`. Anything but one or two words in memory that is already paid for is left to revm.
pub(crate) fn keccak(mut call: Call<'_, '_>) -> InstructionExecResult {
    remembering::<64>(&mut call)
        .or_else(|| remembering::<32>(&mut call))
        .map_or_else(|| system::keccak256(call), Ok)
}

/// Takes the step if it hashes `N` bytes and succeeds.
#[inline(always)]
fn remembering<const N: usize>(call: &mut Call<'_, '_>) -> Option<()> {
    let Interpreter { stack, memory, gas, .. } = &mut *call.interpreter;
    let [length, offset] = stack.data_mut().last_chunk_mut()?;
    let offset = usize::try_from(*offset).ok().filter(|_| *length == U256::from(N))?;
    let memory = memory.context_memory();
    let input: &[u8; N] = memory.get(offset..)?.first_chunk()?;
    gas.record_regular_cost(call.host.cfg.gas_params.keccak256_cost(N)).then_some(())?;
    let hashes = &mut call.host.journaled_state.database.hashes;
    let hash = hashes.get(input).unwrap_or_else(|| {
        let hash = keccak256(input);
        hashes.insert(input, hash);
        hash
    });
    *length = hash.into();
    stack.data_mut().pop().map(drop)
}
