//! The instructions that touch nothing but the stack, the counter and memory already paid for, in
//! a loop that keeps its state in registers. They are nine in ten of all that run.
//!
//! It only ever takes a step that succeeds. Before any other, whether it would fail, grow the
//! memory or is not listed here, it stops and leaves that step to revm. So every error and every
//! gas rule but the fixed cost, which comes from revm's table, stays revm's.

use alloy_primitives::U256;
use revm::bytecode::JumpTable;
use revm::bytecode::opcode::*;
use revm::interpreter::interpreter_types::Jumps;
use revm::interpreter::{GasTable, Interpreter, STACK_LIMIT};
use revm::primitives::hardfork::SpecId;
use std::mem;

struct Registers<'a> {
    code: &'a [u8],
    jumps: &'a JumpTable,
    costs: &'a GasTable,
    memory: &'a mut [u8],
    spec: SpecId,
    /// Its capacity is the stack limit.
    stack: Vec<U256>,
    pc: usize,
    gas: u64,
    /// Jump destinations that may still be passed.
    ticks: i64,
}

/// Takes as many steps as it can, and counts the jump destinations off `ticks`.
#[inline(always)]
pub(super) fn sprint(interpreter: &mut Interpreter, costs: &GasTable, ticks: &mut i64) {
    let Interpreter { bytecode, gas, stack, memory, runtime_flag, .. } = interpreter;
    let Some(jumps) = bytecode.legacy_jump_table() else { return };
    if stack.data().capacity() != STACK_LIMIT {
        return;
    }
    let mut memory = memory.context_memory_mut();
    let mut registers = Registers {
        code: bytecode.bytes_slice(),
        jumps,
        costs,
        memory: &mut memory,
        spec: runtime_flag.spec_id,
        stack: mem::take(stack.data_mut()),
        pc: bytecode.pc(),
        gas: gas.remaining(),
        ticks: *ticks,
    };
    while registers.step().is_some() {}
    let Registers { stack: words, pc, gas: left, ticks: ticks_left, .. } = registers;
    *stack.data_mut() = words;
    bytecode.absolute_jump(pc);
    gas.set_remaining(left);
    *ticks = ticks_left;
}

impl Registers<'_> {
    /// Takes a step or two. With `None`, the instruction at the counter is left to revm.
    #[inline(always)]
    fn step(&mut self) -> Option<()> {
        let opcode = *self.code.get(self.pc)?;
        let gas = self.gas.checked_sub(self.costs[usize::from(opcode)].into())?;
        match opcode {
            PUSH0 if self.spec.is_enabled_in(SpecId::SHANGHAI) => self.push(U256::ZERO)?,
            PUSH1 => self.push_immediate::<1>()?,
            PUSH2 => {
                self.push_immediate::<2>()?;
                (self.pc, self.gas) = (self.pc + 1, gas);
                // A jump most often follows, and is found faster here than by the dispatch.
                return match self.code.get(self.pc) {
                    Some(&JUMP) => self.jump(),
                    Some(&JUMPI) => self.jump_if(),
                    _ => Some(()),
                };
            }
            PUSH3 => self.push_immediate::<3>()?,
            PUSH4 => self.push_immediate::<4>()?,
            PUSH8 => self.push_immediate::<8>()?,
            PUSH16 => self.push_immediate::<16>()?,
            PUSH20 => self.push_immediate::<20>()?,
            PUSH32 => self.push_immediate::<32>()?,
            DUP1..=DUP16 => {
                let position = self.stack.len().checked_sub(usize::from(opcode - DUP1) + 1)?;
                self.push(*self.stack.get(position)?)?;
            }
            SWAP1..=SWAP16 => {
                let (top, rest) = self.stack.split_last_mut()?;
                let position = rest.len().checked_sub(usize::from(opcode - SWAP1) + 1)?;
                mem::swap(top, rest.get_mut(position)?);
            }
            POP => drop(self.stack.pop()?),
            ADD => self.binary(|a, b| a.wrapping_add(b))?,
            SUB => self.binary(|a, b| a.wrapping_sub(b))?,
            MUL => self.binary(|a, b| a.wrapping_mul(b))?,
            LT => self.binary(|a, b| U256::from(a < b))?,
            GT => self.binary(|a, b| U256::from(a > b))?,
            EQ => self.binary(|a, b| U256::from(a == b))?,
            AND => self.binary(|a, b| a & b)?,
            OR => self.binary(|a, b| a | b)?,
            XOR => self.binary(|a, b| a ^ b)?,
            SHL if self.spec.is_enabled_in(SpecId::PETERSBURG) => {
                self.binary(|bits, word| small(&bits).map_or(U256::ZERO, |bits| word << bits))?;
            }
            SHR if self.spec.is_enabled_in(SpecId::PETERSBURG) => {
                self.binary(|bits, word| small(&bits).map_or(U256::ZERO, |bits| word >> bits))?;
            }
            ISZERO => self.stack.last_mut().map(|top| *top = U256::from(top.is_zero()))?,
            NOT => self.stack.last_mut().map(|top| *top = !*top)?,
            MLOAD => {
                let top = self.stack.last_mut()?;
                *top = U256::from_be_bytes::<32>(*self.memory.get(small(top)?..)?.first_chunk()?);
            }
            MSTORE => {
                let [word, offset] = self.stack.last_chunk()?;
                *self.memory.get_mut(small(offset)?..)?.first_chunk_mut()? =
                    word.to_be_bytes::<32>();
                self.stack.truncate(self.stack.len() - 2);
            }
            JUMP => return self.jump(),
            JUMPI => return self.jump_if(),
            JUMPDEST if self.ticks > 0 => self.ticks -= 1,
            _ => return None,
        }
        (self.pc, self.gas) = (self.pc + 1, gas);
        Some(())
    }

    #[inline(always)]
    fn push(&mut self, word: U256) -> Option<()> {
        (self.stack.len() != self.stack.capacity()).then(|| self.stack.push(word))
    }

    /// Leaves the counter on the last of the `N` bytes.
    #[inline(always)]
    fn push_immediate<const N: usize>(&mut self) -> Option<()> {
        let bytes: &[u8; N] = self.code.get(self.pc + 1..)?.first_chunk()?;
        let mut word = [0; 32];
        word[32 - N..].copy_from_slice(bytes);
        self.push(U256::from_be_bytes(word))?;
        self.pc += N;
        Some(())
    }

    /// `operation` takes the top of the stack first.
    #[inline(always)]
    fn binary(&mut self, operation: impl FnOnce(U256, U256) -> U256) -> Option<()> {
        let [second, top] = self.stack.last_chunk_mut()?;
        *second = operation(*top, *second);
        self.stack.pop().map(drop)
    }

    #[inline(always)]
    fn jump(&mut self) -> Option<()> {
        self.land(JUMP, small(self.stack.last()?)?)?;
        self.stack.pop().map(drop)
    }

    #[inline(always)]
    fn jump_if(&mut self) -> Option<()> {
        let [condition, target] = self.stack.last_chunk()?;
        if condition.is_zero() {
            self.gas = self.gas.checked_sub(self.costs[usize::from(JUMPI)].into())?;
            self.pc += 1;
        } else {
            self.land(JUMPI, small(target)?)?;
        }
        self.stack.truncate(self.stack.len() - 2);
        Some(())
    }

    /// Pays for a jump and its destination, and goes on behind that.
    #[inline(always)]
    fn land(&mut self, jump: u8, target: usize) -> Option<()> {
        let cost = |opcode: u8| u64::from(self.costs[usize::from(opcode)]);
        let gas = self.gas.checked_sub(cost(jump) + cost(JUMPDEST))?;
        (self.ticks > 0 && self.jumps.is_valid(target)).then(|| {
            (self.pc, self.gas, self.ticks) = (target + 1, gas, self.ticks - 1);
        })
    }
}

#[inline(always)]
fn small(word: &U256) -> Option<usize> {
    let [low, a, b, c] = *word.as_limbs();
    usize::try_from(low).ok().filter(|_| a | b | c == 0)
}
