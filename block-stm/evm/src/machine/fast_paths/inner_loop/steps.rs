//! What each instruction does. A step that returns `None` has changed neither the stack nor the
//! memory.

use super::arithmetic::*;
use super::cost::cost;
use super::cursor::{Cursor, Lookahead};
use super::frame::FrameView;
use super::fused::{condition, drop_following, jump, push_mask, push_or_jump, push_short};
use super::stack::Stack;
use alloy_primitives::U256;
use revm::bytecode::opcode::*;
use revm::interpreter::instructions::utility::IntoU256;
use revm::interpreter::interpreter_types::InputsTr;
use revm::primitives::hardfork::SpecId;

/// Takes the step at `cursor`, and returns the cursor behind it. `KIND` is its opcode, but `DUP1` and
/// `SWAP1` stand for all depths.
#[inline(always)]
pub(super) fn step<'f, const KIND: u8>(
    (cursor, ahead): (Cursor<'f>, Lookahead),
    stack: &mut Stack,
    frame: &mut FrameView<'f>,
) -> Option<Cursor<'f>> {
    let mut cursor = cursor.pay(const { cost(KIND) })?;
    let at = (cursor, ahead);
    match KIND {
        RETURNDATASIZE if !frame.cfg.spec.is_enabled_in(SpecId::BYZANTIUM) => None,
        SHL | SHR if !frame.cfg.spec.is_enabled_in(SpecId::PETERSBURG) => None,
        PUSH0 if !frame.cfg.spec.is_enabled_in(SpecId::SHANGHAI) => None,
        PUSH0 => stack.push(U256::ZERO),
        PUSH1 if let Some(behind) = push_mask(at, stack, frame) => return Some(behind),
        PUSH2 => return push_or_jump(at, stack, frame),
        PUSH1..=PUSH7 => return push_short(at, stack, u32::from(KIND - PUSH0)),
        PUSH8..=PUSH32 => return push_long(cursor, stack, usize::from(KIND - PUSH0)),
        DUP1 => stack.push(stack.get(usize::from(cursor.opcode & 0xf))?),
        SWAP1 => stack.swap(usize::from(cursor.opcode & 0xf) + 1),
        POP => stack.pop(1),
        ADD | SUB | LT | GT | SLT | SGT | AND | OR | XOR => {
            stack.set(1, binary::<KIND>(stack.get(0)?, stack.get(1)?)?)?;
            stack.pop(1)
        }
        MUL => in_place(stack, multiply),
        DIV => in_place(stack, divide),
        MOD => in_place(stack, remainder),
        ADDMOD => in_place(stack, add_modulo),
        MULMOD => in_place(stack, multiply_modulo),
        EXP => {
            cursor = cursor.pay(frame.cfg.gas_params.exp_cost(stack.get(1)?))?;
            in_place(stack, exponentiate)
        }
        SIGNEXTEND => in_place(stack, extend_sign),
        SHL => in_place(stack, shift_left),
        SHR => in_place(stack, shift_right),
        ISZERO => return condition(at, is_zero(stack.get(0)?), 1, stack, frame),
        EQ => return condition(at, is_zero(stack.get(1)? ^ stack.get(0)?), 2, stack, frame),
        NOT => stack.set(0, !stack.get(0)?),
        MLOAD => {
            let bytes = frame.memory_word(small(stack.get(0)?)?)?;
            stack.set(0, U256::from_be_bytes::<32>(*bytes))
        }
        MSTORE => {
            let (word, offset) = (stack.get(1)?.to_be_bytes::<32>(), small(stack.get(0)?)?);
            match frame.memory_word(offset) {
                Some(place) => *place = word,
                None => cursor = cursor.pay(frame.store_beyond(offset, &word, cursor.fuel)?)?,
            }
            stack.pop(2)
        }
        JUMP => return jump(cursor, small(stack.get(0)?)?, 1, stack, frame),
        JUMPI if is_zero(stack.get(1)?) => stack.pop(2),
        JUMPI => return jump(cursor, small(stack.get(0)?)?, 2, stack, frame),
        JUMPDEST => Some(()),
        ADDRESS => stack.push(frame.input.target_address().into_u256()),
        CALLER => stack.push(frame.input.caller_address().into_u256()),
        CALLVALUE => stack.push(frame.input.call_value()),
        CALLDATALOAD => {
            let bytes = frame.input_word(small(stack.get(0)?)?)?;
            stack.set(0, U256::from_be_bytes::<32>(*bytes))
        }
        CALLDATASIZE => stack.push(U256::from(frame.input.input().len())),
        RETURNDATASIZE => stack.push(U256::from(frame.return_data_size)),
        GAS => stack.push(U256::from(frame.reserve + cursor.fuel)),
        _ => None,
    }?;
    let dropped = matches!(KIND, SWAP1 | POP).then(|| drop_following(at, stack, frame)).flatten();
    Some(dropped.unwrap_or_else(|| cursor.pass(ahead, 0)))
}

#[inline(always)]
fn push_long<'f>(cursor: Cursor<'f>, stack: &mut Stack, width: usize) -> Option<Cursor<'f>> {
    let (next, mut word) = (Cursor::at(cursor.rest, width, cursor.fuel)?, [0; 32]);
    word[32 - width..].copy_from_slice(&cursor.rest[..width]);
    stack.push(U256::from_be_bytes(word))?;
    Some(next)
}

/// `operation` leaves its result in the lowest of its operands. It is kept out of line, where it
/// takes no registers from the loop.
#[inline(always)]
fn in_place<const N: usize>(stack: &mut Stack, operation: fn(&mut [U256; N])) -> Option<()> {
    operation(stack.top()?);
    stack.pop(N - 1)
}
