//! The opcodes that tell the reader something, each wrapped around revm's own.

use super::tracking::{Call, Context};
use super::{Laziness, fast_paths::hashes};
use crate::FastPaths;
use revm::bytecode::opcode;
use revm::interpreter::instructions::{contract, host, utility::IntoAddress};
use revm::interpreter::interpreter::EthInterpreter;
use revm::interpreter::{Instruction, InstructionContext, InstructionExecResult, InstructionTable};
use revm::primitives::hardfork::SpecId;

/// Assigning to the table keeps each opcode's gas for the fork.
pub(super) fn install(
    table: &mut InstructionTable<EthInterpreter, Context<'_>>,
    spec: SpecId,
    fast_paths: FastPaths,
) {
    table[opcode::BALANCE as usize] = Instruction::new(balance);
    table[opcode::SELFBALANCE as usize] = Instruction::new(self_balance);
    table[opcode::SELFDESTRUCT as usize] = Instruction::new(self_destruct);
    table[opcode::SSTORE as usize] = Instruction::new(store);
    if fast_paths.hashes {
        table[opcode::KECCAK256 as usize] = Instruction::new(hashes::keccak);
    }
    if spec.is_enabled_in(SpecId::AMSTERDAM) {
        table[opcode::CREATE as usize] = Instruction::new(create::<false>);
        table[opcode::CREATE2 as usize] = Instruction::new(create::<true>);
    }
}

/// From Amsterdam on, the instruction looks at the creator before there is a frame to watch.
fn create<const IS_CREATE2: bool>(call: Call<'_, '_>) -> InstructionExecResult {
    call.host.journaled_state.database.observed.whole(call.interpreter.input.target_address);
    contract::create::<IS_CREATE2, _, _>(call)
}

fn balance(call: Call<'_, '_>) -> InstructionExecResult {
    if let Some(address) = call.interpreter.stack.data().last() {
        call.host.journaled_state.database.observed.balance(address.into_address());
    }
    host::balance(call)
}

fn self_balance(call: Call<'_, '_>) -> InstructionExecResult {
    call.host.journaled_state.database.observed.balance(call.interpreter.input.target_address);
    host::selfbalance(call)
}

fn self_destruct(call: Call<'_, '_>) -> InstructionExecResult {
    call.host.journaled_state.database.observed.whole(call.interpreter.input.target_address);
    host::selfdestruct(call)
}

/// `SLOAD` is not in the table, since it needs to know which slots are lazy.
#[inline(never)]
pub(super) fn load(call: Call<'_, '_>, laziness: Laziness<'_>) -> InstructionExecResult {
    let InstructionContext { interpreter, host: context } = call;
    let slot = interpreter.stack.data().last().copied().unwrap_or_default();
    context.journaled_state.database.newest_slot = None;
    host::sload(InstructionContext { interpreter: &mut *interpreter, host: &mut *context })?;
    let reader = &mut context.journaled_state.database;
    reader.consider_newest_slot(laziness);
    if !reader.futures.slots.is_empty() {
        reader.futures.loaded(&interpreter.input.target_address, &slot, interpreter.stack.len());
    }
    Ok(())
}

fn store(call: Call<'_, '_>) -> InstructionExecResult {
    let journal = &mut call.host.journaled_state;
    let futures = &mut journal.database.futures;
    if !futures.slots.is_empty() {
        let address = &call.interpreter.input.target_address;
        futures.store(address, call.interpreter.stack.data(), &journal.inner.state);
    }
    host::sstore(call)
}
