//! The loop over a frame's instructions. They are all revm's; only the dispatch is ours, so that
//! futures are followed while there are any and cost nothing while there are none.

use super::instructions::{self, Call};
use super::{Context, EvmError, Inner, Instructions, Laziness};
use revm::bytecode::opcode::*;
use revm::handler::{EthFrame, FrameInitOrResult};
use revm::interpreter::instructions::{arithmetic, bitwise, control, memory, stack, system};
use revm::interpreter::interpreter_types::{Jumps, LoopControl};
use revm::interpreter::{InstructionExecResult, InstructionResult, Interpreter};

/// Runs the top frame until it calls or ends, as revm's `frame_run` does.
pub(super) fn run_frame(
    evm: &mut Inner<'_>,
    laziness: Laziness<'_>,
) -> Result<FrameInitOrResult<EthFrame>, EvmError> {
    let (frame, context, tables) = (evm.frame_stack.get(), &mut evm.ctx, &evm.instruction);
    let interpreter = &mut frame.interpreter;
    context.journaled_state.database.futures.enter(frame.depth);
    let stop = loop {
        let stretch = if context.journaled_state.database.futures.is_live() {
            run_watching(interpreter, context, tables, laziness)
        } else {
            run_plainly(interpreter, context, tables, laziness)
        };
        if let Err(stop) = stretch {
            break stop;
        }
    };
    if interpreter.bytecode.action().is_none() {
        interpreter.halt(stop);
    }
    let action = interpreter.take_next_action();
    context.journaled_state.database.futures.leave(frame.depth, !action.is_return());
    let next = frame.process_next_action::<_, EvmError>(context, action)?;
    frame.set_finished(next.is_result());
    Ok(next)
}

/// Moves past the next opcode and charges its fixed gas.
#[inline(always)]
fn fetch(
    interpreter: &mut Interpreter,
    tables: &Instructions<'_>,
) -> Result<u8, InstructionResult> {
    let opcode = interpreter.bytecode.opcode();
    interpreter.bytecode.relative_jump(1);
    let gas = tables.gas_table()[usize::from(opcode)];
    if interpreter.gas.record_cost_unsafe(gas.into()) {
        std::hint::cold_path();
        return Err(InstructionResult::OutOfGas);
    }
    Ok(opcode)
}

/// Runs for as long as the stack has a future.
#[inline(never)]
fn run_watching<'a>(
    interpreter: &mut Interpreter,
    host: &mut Context<'a>,
    tables: &Instructions<'a>,
    laziness: Laziness<'_>,
) -> InstructionExecResult {
    while host.journaled_state.database.futures.is_live() {
        let opcode = fetch(interpreter, tables)?;
        host.journaled_state.database.futures.step(opcode, interpreter.stack.data());
        let call = Call { interpreter: &mut *interpreter, host: &mut *host };
        match opcode {
            SLOAD => instructions::load(call, laziness)?,
            _ => tables.instruction_table()[usize::from(opcode)].execute(call)?,
        }
    }
    Ok(())
}

/// Runs until the stack has a future. Naming the common instructions lets them be inlined.
#[inline(never)]
fn run_plainly<'a>(
    interpreter: &mut Interpreter,
    host: &mut Context<'a>,
    tables: &Instructions<'a>,
    laziness: Laziness<'_>,
) -> InstructionExecResult {
    loop {
        let opcode = fetch(interpreter, tables)?;
        let call = Call { interpreter: &mut *interpreter, host: &mut *host };
        match opcode {
            SLOAD => {
                instructions::load(call, laziness)?;
                if host.journaled_state.database.futures.is_live() {
                    return Ok(());
                }
                Ok(())
            }
            JUMPDEST => instructions::jump_destination(call),
            JUMP => control::jump(call),
            JUMPI => control::jumpi(call),
            POP => stack::pop(call),
            ADD => arithmetic::add(call),
            SUB => arithmetic::sub(call),
            LT => bitwise::lt(call),
            GT => bitwise::gt(call),
            EQ => bitwise::eq(call),
            ISZERO => bitwise::iszero(call),
            AND => bitwise::bitand(call),
            OR => bitwise::bitor(call),
            NOT => bitwise::not(call),
            SHL => bitwise::shl(call),
            SHR => bitwise::shr(call),
            MLOAD => memory::mload(call),
            MSTORE => memory::mstore(call),
            CALLDATALOAD => system::calldataload(call),
            PUSH0 => stack::push0(call),
            PUSH1 => stack::push::<1, _, _>(call),
            PUSH2 => stack::push::<2, _, _>(call),
            PUSH3 => stack::push::<3, _, _>(call),
            PUSH4 => stack::push::<4, _, _>(call),
            PUSH20 => stack::push::<20, _, _>(call),
            PUSH32 => stack::push::<32, _, _>(call),
            DUP1 => stack::dup::<1, _, _>(call),
            DUP2 => stack::dup::<2, _, _>(call),
            DUP3 => stack::dup::<3, _, _>(call),
            DUP4 => stack::dup::<4, _, _>(call),
            DUP5 => stack::dup::<5, _, _>(call),
            DUP6 => stack::dup::<6, _, _>(call),
            DUP7 => stack::dup::<7, _, _>(call),
            DUP8 => stack::dup::<8, _, _>(call),
            SWAP1 => stack::swap::<1, _, _>(call),
            SWAP2 => stack::swap::<2, _, _>(call),
            SWAP3 => stack::swap::<3, _, _>(call),
            SWAP4 => stack::swap::<4, _, _>(call),
            SWAP5 => stack::swap::<5, _, _>(call),
            _ => tables.instruction_table()[usize::from(opcode)].execute(call),
        }?;
    }
}
