//! The loop over a frame's instructions. Most go through the inner loop, and revm carries out the
//! others. Either way, the futures follow an instruction that reaches one before it runs.

use super::fast_paths::inner_loop;
use super::tracking::{Call, Context, EvmError, Instructions, RevmEvm};
use super::{Laziness, instructions};
use crate::tuning::polling::STEP_WORK;
use revm::bytecode::opcode::SLOAD;
use revm::context::ContextError;
use revm::handler::{EthFrame, FrameInitOrResult};
use revm::interpreter::interpreter_types::{Jumps, LoopControl};
use revm::interpreter::{InstructionResult, Interpreter};
use std::convert::Infallible;

/// Runs the top frame until it calls or ends, as revm's `frame_run` does.
pub(super) fn run_frame(
    evm: &mut RevmEvm<'_>,
    has_inner_loop: bool,
    laziness: Laziness<'_>,
) -> Result<FrameInitOrResult<EthFrame>, EvmError> {
    let (frame, context, tables) = (evm.frame_stack.get(), &mut evm.ctx, &evm.instruction);
    let interpreter = &mut frame.interpreter;
    context.journaled_state.database.futures.enter(frame.depth);
    let Err(stop) = run(interpreter, context, tables, has_inner_loop, laziness);
    if interpreter.bytecode.action().is_none() {
        interpreter.halt(stop);
    }
    let action = interpreter.take_next_action();
    context.journaled_state.database.futures.leave(frame.depth, !action.is_return());
    let next = frame.process_next_action::<_, EvmError>(context, action)?;
    frame.set_finished(next.is_result());
    Ok(next)
}

fn run<'a>(
    interpreter: &mut Interpreter,
    host: &mut Context<'a>,
    tables: &Instructions<'a>,
    has_inner_loop: bool,
    laziness: Laziness<'_>,
) -> Result<Infallible, InstructionResult> {
    loop {
        let progress = has_inner_loop.then(|| inner_loop::run(interpreter, host));
        let progress = progress.flatten().unwrap_or_default();
        let reader = &mut host.journaled_state.database;
        if reader.futures.is_live() && !progress.is_next_followed {
            reader.futures.step(interpreter.bytecode.opcode(), interpreter.stack.data());
        }
        if let Err(failed) = reader.tick(STEP_WORK + progress.gas.cast_signed()) {
            host.error = Err(ContextError::Db(failed));
            return Err(InstructionResult::FatalExternalError);
        }
        let opcode = interpreter.bytecode.opcode();
        interpreter.bytecode.relative_jump(1);
        if interpreter.gas.record_cost_unsafe(tables.gas_table()[usize::from(opcode)].into()) {
            return Err(InstructionResult::OutOfGas);
        }
        let call = Call { interpreter: &mut *interpreter, host: &mut *host };
        match opcode {
            SLOAD => instructions::load(call, laziness)?,
            _ => tables.instruction_table()[usize::from(opcode)].execute(call)?,
        }
    }
}
