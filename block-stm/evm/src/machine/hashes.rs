//! The hashes behind Solidity's mappings. A contract hashes the same two words to read an entry
//! and again to write it, so each thread keeps the latest for the length of a block.

use super::instructions::Call;
use alloy_primitives::{B256, U256, keccak256};
use revm::interpreter::instructions::system;
use revm::interpreter::{InstructionExecResult, InstructionResult};

const INPUT_BYTES: usize = 64;
const ENTRIES: usize = 64;

#[derive(Default)]
pub(super) struct Hashes(Vec<([u8; INPUT_BYTES], B256)>);

impl Hashes {
    /// A collision only costs the hash that would have been computed anyway.
    fn of(&mut self, input: &[u8; INPUT_BYTES]) -> B256 {
        if self.0.is_empty() {
            self.0 = vec![([0; INPUT_BYTES], keccak256([0; INPUT_BYTES])); ENTRIES];
        }
        let place = usize::from(input[31] ^ input[30] ^ input[63].wrapping_mul(13));
        let entry = &mut self.0[place % ENTRIES];
        if entry.0 != *input {
            *entry = (*input, keccak256(input));
        }
        entry.1
    }
}

/// `KECCAK256`. Anything but two words in memory that is already paid for is left to revm.
pub(super) fn keccak(call: Call<'_, '_>) -> InstructionExecResult {
    let interpreter = &mut *call.interpreter;
    if let [.., length, offset] = &mut interpreter.stack.data_mut()[..]
        && *length == U256::from(INPUT_BYTES)
        && let Ok(offset) = usize::try_from(*offset)
        && let Some(input) =
            interpreter.memory.context_memory().get(offset..).and_then(<[u8]>::first_chunk)
    {
        if !interpreter
            .gas
            .record_regular_cost(call.host.cfg.gas_params.keccak256_cost(INPUT_BYTES))
        {
            return Err(InstructionResult::OutOfGas);
        }
        *length = call.host.journaled_state.database.hashes.of(input).into();
    } else {
        return system::keccak256(call);
    }
    interpreter.stack.data_mut().pop();
    Ok(())
}
