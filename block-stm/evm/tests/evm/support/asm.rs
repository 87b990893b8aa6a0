//! EVM code as expressions. All jumps are relative, so pieces can be joined with `+`.

use alloy_primitives::{Address, U256};
use revm::bytecode::opcode::*;

/// Before EIP-150 a call that asks for more gas than is left fails, so calls name an amount.
const CALL_GAS: u64 = 200_000;

#[derive(Clone, Debug, Default)]
pub(crate) struct Code(pub(crate) Vec<u8>);

impl std::ops::Add for Code {
    type Output = Self;

    fn add(self, next: Self) -> Self {
        Self([self.0, next.0].concat())
    }
}

impl From<u64> for Code {
    fn from(number: u64) -> Self {
        push(&number.to_be_bytes()[(number.leading_zeros() as usize / 8).min(7)..])
    }
}

impl From<U256> for Code {
    fn from(number: U256) -> Self {
        push(&number.to_be_bytes::<32>())
    }
}

impl From<Address> for Code {
    fn from(address: Address) -> Self {
        push(address.as_slice())
    }
}

/// An opcode applied to its operands, the top of the stack first.
macro_rules! op {
    ($opcode:expr $(, $operand:expr)* $(,)?) => {
        $crate::support::asm::apply($opcode, vec![$($crate::support::asm::Code::from($operand)),*])
    };
}
pub(crate) use op;

pub(crate) fn apply(opcode: u8, operands: Vec<Code>) -> Code {
    Code(operands.into_iter().rev().flat_map(|operand| operand.0).chain([opcode]).collect())
}

fn push(bytes: &[u8]) -> Code {
    Code([&[PUSH0 + bytes.len() as u8], bytes].concat())
}

fn distance(bytes: usize) -> Code {
    push(&(bytes as u16).to_be_bytes())
}

/// The first word of the call's data.
pub(crate) fn argument() -> Code {
    op!(CALLDATALOAD, 0)
}

pub(crate) fn increment(slot: impl Into<Code>) -> Code {
    let slot = slot.into();
    op!(SSTORE, slot.clone(), op!(ADD, op!(SLOAD, slot), 1))
}

pub(crate) fn when(condition: Code, body: Code) -> Code {
    let end = op!(ADD, op!(PC), distance(body.0.len() + 3));
    op!(JUMPI, end, op!(ISZERO, condition)) + body + op!(JUMPDEST)
}

/// Runs `body` and stops, if the argument is `selector`.
pub(crate) fn on(selector: u64, body: Code) -> Code {
    when(op!(EQ, argument(), selector), body + op!(STOP))
}

pub(crate) fn repeat_while(condition: Code, body: Code) -> Code {
    // The destination, the seven bytes of `when` and the three of this push lie before `PC`.
    let start = op!(SUB, op!(PC), distance(condition.0.len() + body.0.len() + 11));
    op!(JUMPDEST) + when(condition, body + op!(JUMP, start))
}

/// Loops `rounds` times, with no effect on the state.
pub(crate) fn dawdle(rounds: u64) -> Code {
    let count = || op!(MLOAD, 512);
    repeat_while(op!(LT, count(), rounds), op!(MSTORE, 512, op!(ADD, count(), 1)))
}

/// Leaves whether the call succeeded.
pub(crate) fn call(to: impl Into<Code>, value: impl Into<Code>) -> Code {
    op!(CALL, CALL_GAS, to.into(), value.into(), 0, 0, 0, 0)
}

pub(crate) fn pay(to: impl Into<Code>, value: impl Into<Code>) -> Code {
    op!(POP, call(to, value))
}

fn in_memory(code: &Code) -> Code {
    (0..).step_by(32).zip(code.0.chunks(32)).fold(Code::default(), |all, (offset, chunk)| {
        let mut word = [0; 32];
        word[..chunk.len()].copy_from_slice(chunk);
        all + op!(MSTORE, offset as u64, push(&word))
    })
}

/// Init code that deploys `runtime`.
pub(crate) fn deploying(runtime: &Code) -> Code {
    in_memory(runtime) + op!(RETURN, 0, runtime.0.len() as u64)
}

/// Leaves the new address.
pub(crate) fn create(init: &Code, value: u64) -> Code {
    in_memory(init) + op!(CREATE, value, 0, init.0.len() as u64)
}

/// Leaves the new address, which is `created2(creator, init)`.
pub(crate) fn create2(init: &Code, value: u64) -> Code {
    in_memory(init) + op!(CREATE2, value, 0, init.0.len() as u64, 0)
}

pub(crate) fn created2(creator: Address, init: &Code) -> Address {
    creator.create2_from_code([0; 32], &init.0)
}
