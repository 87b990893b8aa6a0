//! A loop over the instructions that need nothing but the frame. They are 97 in 100 of all that
//! mainnet runs, and the loop keeps their state in registers.
//!
//! It only takes a step that succeeds. Before one that would fail, is not listed here or is a rare case
//! of one that is, it stops and leaves that step to revm. So every error stays revm's. The fixed costs
//! are checked against revm's table, and those of `EXP` and of a growing memory come from its `GasParams`.

mod arithmetic;
mod cost;
mod cursor;
mod frame;
mod fused;
mod stack;
mod steps;

use crate::machine::lazy;
use crate::machine::tracking::Context;
use crate::tuning::polling::MAX_FUEL;
use alloy_primitives::U256;
use cost::cost;
use cursor::Cursor;
use frame::FrameView;
use revm::bytecode::opcode::*;
use revm::interpreter::interpreter_types::{Jumps, MemoryTr};
use revm::interpreter::{GasTable, Interpreter};
use stack::Stack;
use std::hint;
use steps::step;

/// Calls the macro `$with` on the instructions that `next` finds by a jump table.
macro_rules! with_the_other_opcodes {
    ($with:ident) => {
        $with!(
            ADD SUB MUL DIV MOD ADDMOD MULMOD EXP SIGNEXTEND LT GT SLT SGT EQ ISZERO AND OR XOR NOT
            SHL SHR POP MLOAD MSTORE JUMP JUMPI JUMPDEST ADDRESS CALLER CALLVALUE CALLDATALOAD
            CALLDATASIZE RETURNDATASIZE GAS PUSH0 PUSH3 PUSH4 PUSH5 PUSH8 PUSH14 PUSH16 PUSH20
            PUSH28 PUSH29 PUSH32
        )
    };
}

/// Whether revm charges the fixed costs that the loop has built in. If not, it must not be run.
pub(crate) fn matches_costs(costs: &GasTable) -> bool {
    macro_rules! list {
        ($($opcode:ident)*) => { [$($opcode),*] };
    }
    let mut opcodes = (DUP1..=SWAP16).chain([PUSH1, PUSH2]).chain(with_the_other_opcodes!(list));
    opcodes.all(|opcode| cost(opcode) == u64::from(costs[usize::from(opcode)]))
}

/// What the loop has done.
#[derive(Default)]
pub(crate) struct Progress {
    pub(crate) gas: u64,
    /// Whether the futures have taken note of the instruction before which it stopped.
    pub(crate) is_next_followed: bool,
}

/// Takes as many steps as it can, and has the run's futures follow them. With `None` it has done
/// nothing, since the code is not ordinary bytecode or the memory is in use.
#[inline(always)]
pub(crate) fn run(interpreter: &mut Interpreter, host: &mut Context<'_>) -> Option<Progress> {
    let Interpreter { bytecode, gas, stack, memory, input, return_data, .. } = interpreter;
    let (code, fuel) = (bytecode.bytes_slice(), gas.remaining().min(MAX_FUEL));
    let (futures, reserve) = (&mut host.journaled_state.database.futures, gas.remaining() - fuel);
    let mut frame = FrameView {
        code,
        jumps: bytecode.legacy_jump_table()?,
        memories: &mut *host.local.shared_memory_buffer.try_borrow_mut().ok()?,
        memory_start: memory.local_memory_offset(),
        memory_gas: gas.memory_mut(),
        input,
        return_data_size: return_data.0.len(),
        cfg: &host.cfg,
        reserve,
        shadow_height: futures.height(),
    };
    let (start, words) = ((bytecode.pc(), fuel), stack.data_mut());
    let mut is_next_followed = false;
    let (pc, fuel_left) = match futures.is_live() {
        true => take_steps(start, words, &mut frame, |opcode, words, frame| {
            is_next_followed = words.len() < frame.shadow_height + lazy::inputs(opcode);
            if is_next_followed {
                futures.step(opcode, words);
                frame.shadow_height = futures.height();
            }
        }),
        false => take_steps(start, words, &mut frame, |_, _, _| ()),
    };
    bytecode.absolute_jump(pc);
    gas.set_remaining(reserve + fuel_left);
    Some(Progress { gas: fuel - fuel_left, is_next_followed })
}

/// The loop. It calls `before_step` with the first opcode of each step and the stack, also for the step
/// that it does not take. Returns the new program counter and fuel.
#[inline(never)]
fn take_steps<'f>(
    (pc, fuel): (usize, u64),
    words: &mut Vec<U256>,
    frame: &mut FrameView<'f>,
    mut before_step: impl FnMut(u8, &[U256], &mut FrameView<'f>),
) -> (usize, u64) {
    let Some(mut cursor) = Cursor::at(frame.code, pc, fuel) else { return (pc, fuel) };
    let Some(mut stack) = Stack::take(words) else { return (pc, fuel) };
    // The compiler would otherwise load the frame's fields ahead of the loop, into registers that the
    // cursor and the stack need.
    let frame = hint::black_box(frame);
    loop {
        before_step(cursor.opcode, stack.words(), frame);
        let Some(behind) = next(cursor, &mut stack, frame) else {
            hint::cold_path();
            stack.give_back(words);
            return (frame.code.len() - cursor.rest.len() - 1, cursor.fuel);
        };
        cursor = behind;
    }
}

/// Takes the step at `cursor`, or returns `None` with the stack and the memory unchanged.
///
/// An interpreter's time goes into mispredicted jumps. Processors predict conditional jumps better
/// than those through a table, so the commonest instructions are tested for first.
#[inline(always)]
fn next<'f>(
    cursor: Cursor<'f>,
    stack: &mut Stack,
    frame: &mut FrameView<'f>,
) -> Option<Cursor<'f>> {
    let (at, opcode) = ((cursor, cursor.look_ahead()?), cursor.opcode);
    macro_rules! by_table {
        ($($opcode:ident)*) => {
            match opcode {
                $($opcode => step::<$opcode>(at, stack, frame),)*
                _ => None,
            }
        };
    }
    if opcode & 0xf0 == DUP1 {
        step::<DUP1>(at, stack, frame)
    } else if opcode == PUSH1 {
        step::<PUSH1>(at, stack, frame)
    } else if opcode == PUSH2 {
        step::<PUSH2>(at, stack, frame)
    } else if opcode & 0xf0 == SWAP1 {
        step::<SWAP1>(at, stack, frame)
    } else {
        with_the_other_opcodes!(by_table)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use revm::interpreter::instructions::gas_table_spec;
    use revm::primitives::hardfork::SpecId;

    #[test]
    fn the_loop_runs_at_every_fork_but_not_at_other_prices() {
        for spec in (0..=u8::MAX).filter_map(SpecId::try_from_u8) {
            let mut costs = gas_table_spec(spec);
            assert!(matches_costs(&costs), "{spec}");
            costs[usize::from(SWAP7)] += 1;
            assert!(!matches_costs(&costs));
        }
    }
}
