//! A loop over the instructions that need nothing but the frame and memory that is already paid
//! for. They are 97 in 100 of all that mainnet runs, and the loop keeps their state in registers.
//!
//! It only takes a step that succeeds. Before any other, whether it would fail, grow the memory or
//! is not listed here, it stops and leaves that step to revm. So every error and every gas rule but
//! the fixed costs stays revm's.

mod arithmetic;
mod stack;
mod steps;

use crate::tuning::polling::MAX_FUEL;
use revm::bytecode::opcode::*;
use revm::interpreter::interpreter_types::Jumps;
use revm::interpreter::{GasTable, Interpreter};
use stack::Stack;
use steps::{FrameView, Registers};

/// Calls the macro `$with` on the instructions that `Registers::next` finds by a jump table.
macro_rules! with_the_other_opcodes {
    ($with:ident) => {
        $with!(
            ADD SUB MUL DIV MOD ADDMOD MULMOD SIGNEXTEND LT GT SLT SGT EQ ISZERO AND OR XOR NOT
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
    opcodes.all(|opcode| steps::cost(opcode) == u64::from(costs[usize::from(opcode)]))
}

/// Takes as many steps as it can without touching the lowest `floor` words of the stack. Returns the
/// gas that they cost.
#[inline(always)]
pub(crate) fn run(interpreter: &mut Interpreter, floor: usize) -> u64 {
    let run = if floor == 0 { run_above::<false> } else { run_above::<true> };
    run(interpreter, floor).unwrap_or(0)
}

#[inline(never)]
fn run_above<const HAS_FLOOR: bool>(interpreter: &mut Interpreter, floor: usize) -> Option<u64> {
    let Interpreter { bytecode, gas, stack, memory, input, return_data, runtime_flag, .. } =
        interpreter;
    let (code, fuel) = (bytecode.bytes_slice(), gas.remaining().min(MAX_FUEL));
    let mut frame = FrameView {
        code,
        jumps: bytecode.legacy_jump_table()?,
        memory: &mut memory.context_memory_mut(),
        input,
        return_data_size: return_data.0.len(),
        spec: runtime_flag.spec_id,
        reserve: gas.remaining() - fuel,
    };
    let mut registers = Registers {
        code: code.get(bytecode.pc()..)?,
        stack: Stack::<HAS_FLOOR>::take(stack.data_mut(), floor)?,
        fuel,
    };
    let (code_left, fuel_left) = loop {
        let before = (registers.code.len(), registers.fuel);
        if registers.next(&mut frame).is_none() {
            break before;
        }
    };
    *stack.data_mut() = registers.stack.into_words();
    gas.set_remaining(frame.reserve + fuel_left);
    let pc = code.len() - code_left;
    bytecode.absolute_jump(pc);
    Some(fuel - fuel_left)
}

impl<'f, const HAS_FLOOR: bool> Registers<'f, HAS_FLOOR> {
    /// Takes the next step, or returns `None` with the stack and the memory unchanged.
    ///
    /// An interpreter's time goes into mispredicted jumps. Processors predict conditional jumps
    /// better than those through a table, so the commonest instructions are tested for first.
    #[inline(always)]
    fn next(&mut self, frame: &mut FrameView<'f>) -> Option<()> {
        let opcode = *self.code.split_off_first()?;
        macro_rules! by_table {
            ($($opcode:ident)*) => {
                match opcode {
                    $($opcode => self.step::<$opcode>(frame, opcode),)*
                    _ => None,
                }
            };
        }
        if opcode & 0xf0 == DUP1 {
            self.step::<DUP1>(frame, opcode)
        } else if opcode == PUSH1 {
            self.step::<PUSH1>(frame, opcode)
        } else if opcode == PUSH2 {
            self.step::<PUSH2>(frame, opcode)
        } else if opcode & 0xf0 == SWAP1 {
            self.step::<SWAP1>(frame, opcode)
        } else {
            with_the_other_opcodes!(by_table)
        }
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
