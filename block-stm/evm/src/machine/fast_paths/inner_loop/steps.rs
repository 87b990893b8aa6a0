//! What each instruction does. A step that returns `None` has changed neither the stack nor the
//! memory.

use super::arithmetic::*;
use super::stack::Stack;
use alloy_primitives::U256;
use revm::bytecode::{JumpTable, opcode::*};
use revm::interpreter::instructions::utility::IntoU256;
use revm::interpreter::interpreter_types::InputsTr;
use revm::interpreter::{CallInput, InputsImpl};
use revm::primitives::hardfork::SpecId;

/// What the steps read, and the memory.
pub(super) struct FrameView<'f> {
    pub(super) code: &'f [u8],
    pub(super) jumps: &'f JumpTable,
    pub(super) memory: &'f mut [u8],
    pub(super) input: &'f InputsImpl,
    pub(super) return_data_size: usize,
    pub(super) spec: SpecId,
    /// The frame's gas beyond the fuel.
    pub(super) reserve: u64,
}

/// What changes in almost every step.
pub(super) struct Registers<'f, const HAS_FLOOR: bool> {
    /// The code from the next instruction on.
    pub(super) code: &'f [u8],
    pub(super) stack: Stack<HAS_FLOOR>,
    pub(super) fuel: u64,
}

/// The fixed cost of an instruction that has a step.
pub(super) const fn cost(opcode: u8) -> u64 {
    match opcode {
        JUMPDEST => 1,
        POP | PUSH0 | ADDRESS | CALLER | CALLVALUE | CALLDATASIZE | RETURNDATASIZE | GAS => 2,
        MUL | DIV | MOD | SIGNEXTEND => 5,
        JUMP | ADDMOD | MULMOD => 8,
        JUMPI => 10,
        _ => 3,
    }
}

impl<'f, const HAS_FLOOR: bool> Registers<'f, HAS_FLOOR> {
    /// Takes the step of `opcode`, behind which the code already starts. `KIND` is the same, but
    /// `DUP1` and `SWAP1` stand for all depths.
    #[inline(always)]
    pub(super) fn step<const KIND: u8>(
        &mut self,
        frame: &mut FrameView<'f>,
        opcode: u8,
    ) -> Option<()> {
        self.fuel = self.fuel.checked_sub(const { cost(KIND) })?;
        let stack = &mut self.stack;
        match KIND {
            RETURNDATASIZE if !frame.spec.is_enabled_in(SpecId::BYZANTIUM) => None,
            SHL | SHR if !frame.spec.is_enabled_in(SpecId::PETERSBURG) => None,
            PUSH0 if !frame.spec.is_enabled_in(SpecId::SHANGHAI) => None,
            PUSH2 => self.push_or_jump(frame),
            PUSH0..=PUSH32 => self.push_immediate(usize::from(KIND - PUSH0)),
            DUP1 => stack.push(stack.get(usize::from(opcode & 0xf))?),
            SWAP1 => {
                let depth = usize::from(opcode & 0xf) + 1;
                let (lower, top) = (stack.get(depth)?, stack.get(0)?);
                stack.set(depth, top)?;
                stack.set(0, lower)
            }
            POP => stack.pop(1),
            ADD | SUB | LT | GT | SLT | SGT | AND | OR | XOR => {
                stack.set(1, binary::<KIND>(stack.get(0)?, stack.get(1)?)?)?;
                stack.pop(1)
            }
            MUL => self.in_place(multiply),
            DIV => self.in_place(divide),
            MOD => self.in_place(remainder),
            ADDMOD => self.in_place(add_modulo),
            MULMOD => self.in_place(multiply_modulo),
            SIGNEXTEND => self.in_place(extend_sign),
            SHL => self.in_place(shift_left),
            SHR => self.in_place(shift_right),
            ISZERO => self.condition(frame, is_zero(self.stack.get(0)?), 1),
            EQ => self.condition(frame, is_zero(self.stack.get(1)? ^ self.stack.get(0)?), 2),
            NOT => stack.set(0, !stack.get(0)?),
            MLOAD => {
                let bytes = frame.memory.get(small(stack.get(0)?)?..)?.first_chunk()?;
                stack.set(0, U256::from_be_bytes::<32>(*bytes))
            }
            MSTORE => {
                let (word, offset) = (stack.get(1)?, small(stack.get(0)?)?);
                *frame.memory.get_mut(offset..)?.first_chunk_mut()? = word.to_be_bytes::<32>();
                stack.pop(2)
            }
            JUMP => self.jump(frame, small(self.stack.get(0)?)?, 1),
            JUMPI if is_zero(stack.get(1)?) => stack.pop(2),
            JUMPI => self.jump(frame, small(self.stack.get(0)?)?, 2),
            JUMPDEST => Some(()),
            ADDRESS => stack.push(frame.input.target_address().into_u256()),
            CALLER => stack.push(frame.input.caller_address().into_u256()),
            CALLVALUE => stack.push(frame.input.call_value()),
            CALLDATALOAD => {
                // The input of an inner call lies in its caller's memory, which is out of reach.
                let CallInput::Bytes(input) = frame.input.input() else { return None };
                let bytes = input.get(small(stack.get(0)?)?..)?.first_chunk()?;
                stack.set(0, U256::from_be_bytes::<32>(*bytes))
            }
            CALLDATASIZE => stack.push(U256::from(frame.input.input().len())),
            RETURNDATASIZE => stack.push(U256::from(frame.return_data_size)),
            GAS => stack.push(U256::from(frame.reserve + self.fuel)),
            _ => None,
        }
    }

    #[inline(always)]
    fn push_immediate(&mut self, width: usize) -> Option<()> {
        let (bytes, rest) = self.code.split_at_checked(width)?;
        let mut word = [0; 32];
        word[32 - width..].copy_from_slice(bytes);
        self.code = rest;
        self.stack.push(U256::from_be_bytes(word))
    }

    /// `PUSH2`. Most often a jump follows, which is then part of this step.
    #[inline(always)]
    fn push_or_jump(&mut self, frame: &FrameView<'f>) -> Option<()> {
        let (&[high, low, next], rest) = self.code.split_first_chunk()?;
        let target = usize::from(u16::from_be_bytes([high, low]));
        match next {
            _ if self.stack.is_full() => None,
            JUMPI => {
                (self.code, self.fuel) = (rest, self.fuel.checked_sub(cost(JUMPI))?);
                match is_zero(self.stack.get(0)?) {
                    true => self.stack.pop(1),
                    false => self.jump(frame, target, 1),
                }
            }
            JUMP => {
                self.fuel = self.fuel.checked_sub(cost(JUMP))?;
                self.jump(frame, target, 0)
            }
            _ => self.push_immediate(2),
        }
    }

    /// Replaces the `operands` by `is_true`. Most often `PUSH2` and `JUMPI` follow, which are then
    /// part of this step.
    #[inline(always)]
    fn condition(&mut self, frame: &FrameView<'f>, is_true: bool, operands: usize) -> Option<()> {
        match self.code.split_first_chunk() {
            Some((&[PUSH2, high, low, JUMPI], rest)) if !self.stack.is_full() => {
                (self.code, self.fuel) = (rest, self.fuel.checked_sub(cost(PUSH2) + cost(JUMPI))?);
                match is_true {
                    true => self.jump(frame, u16::from_be_bytes([high, low]).into(), operands),
                    false => self.stack.pop(operands),
                }
            }
            _ => {
                self.stack.set(operands - 1, flag(is_true))?;
                self.stack.pop(operands - 1)
            }
        }
    }

    /// Pays for the jump destination at `target`, goes on behind it, and pops the `operands`.
    #[inline(always)]
    fn jump(&mut self, frame: &FrameView<'f>, target: usize, operands: usize) -> Option<()> {
        self.fuel = self.fuel.checked_sub(cost(JUMPDEST))?;
        self.code = frame.jumps.is_valid(target).then(|| frame.code.get(target + 1..))??;
        self.stack.pop(operands)
    }

    /// `operation` leaves its result in the lowest of its operands. It is kept out of line, where
    /// it takes no registers from the loop.
    #[inline(always)]
    fn in_place<const N: usize>(&mut self, operation: fn(&mut [U256; N])) -> Option<()> {
        operation(self.stack.top()?);
        self.stack.pop(N - 1)
    }
}
