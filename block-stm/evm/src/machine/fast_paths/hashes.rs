//! The hashes behind Solidity's mappings. A contract hashes the same two words to read an entry
//! and again to write it, so each thread keeps the latest for the length of a block.

use crate::machine::hashing::{guesses, lanes};
use crate::machine::tracking::{Call, Reader};
use alloy_primitives::{U256, keccak256};
use revm::interpreter::instructions::system;
use revm::interpreter::interpreter_types::InputsTr;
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
    let Interpreter { stack, memory, gas, input: frame, .. } = &mut *call.interpreter;
    let [length, offset] = stack.data_mut().last_chunk_mut()?;
    let offset = usize::try_from(*offset).ok().filter(|_| *length == U256::from(N))?;
    let memory = memory.context_memory();
    let input: &[u8; N] = memory.get(offset..)?.first_chunk()?;
    gas.record_regular_cost(call.host.cfg.gas_params.keccak256_cost(N)).then_some(())?;
    let Reader { hashes, blooms, .. } = &mut call.host.journaled_state.database;
    let hash = hashes.get(input).unwrap_or_else(|| match *input.as_chunks().0 {
        [key, mapping] if lanes::are_spare_lanes_free() => {
            let arguments = frame.input().as_bytes_local(&call.host.local);
            let other = guesses::other_key(&key, &arguments, frame.caller_address());
            guesses::hash_entry([key, mapping], other, hashes, blooms)
        }
        _ => {
            let hash = keccak256(input);
            hashes.insert(input, hash);
            hash
        }
    });
    *length = hash.into();
    stack.data_mut().pop().map(drop)
}
