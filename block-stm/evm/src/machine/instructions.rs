//! The few opcodes that tell the reader something, each wrapped around revm's own.

use super::Context;
use revm::bytecode::opcode;
use revm::context::ContextError;
use revm::interpreter::instructions::{host, utility::IntoAddress};
use revm::interpreter::interpreter::EthInterpreter;
use revm::interpreter::{
    Instruction, InstructionContext, InstructionExecResult, InstructionResult, InstructionTable,
};

type Call<'c, 'a> = InstructionContext<'c, Context<'a>, EthInterpreter>;

/// Assigning to the table keeps each opcode's gas for the fork.
pub(super) fn install(table: &mut InstructionTable<EthInterpreter, Context<'_>>) {
    table[opcode::BALANCE as usize] = Instruction::new(balance);
    table[opcode::SELFBALANCE as usize] = Instruction::new(self_balance);
    table[opcode::SELFDESTRUCT as usize] = Instruction::new(self_destruct);
    table[opcode::JUMPDEST as usize] = Instruction::new(jump_destination);
}

pub(super) fn balance(call: Call<'_, '_>) -> InstructionExecResult {
    if let Some(address) = call.interpreter.stack.data().last() {
        call.host.journaled_state.database.observed.balance(address.into_address());
    }
    host::balance(call)
}

pub(super) fn self_balance(call: Call<'_, '_>) -> InstructionExecResult {
    call.host.journaled_state.database.observed.balance(call.interpreter.input.target_address);
    host::selfbalance(call)
}

pub(super) fn self_destruct(call: Call<'_, '_>) -> InstructionExecResult {
    call.host.journaled_state.database.observed.whole(call.interpreter.input.target_address);
    host::selfdestruct(call)
}

/// Every loop passes a jump destination, so this is where a doomed run is ended.
#[inline]
pub(super) fn jump_destination(call: Call<'_, '_>) -> InstructionExecResult {
    call.host.journaled_state.database.tick(1).map_err(|failed| {
        call.host.error = Err(ContextError::Db(failed));
        InstructionResult::FatalExternalError
    })
}
