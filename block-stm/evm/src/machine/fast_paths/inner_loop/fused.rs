//! Steps that take several instructions at once, where compilers emit those together. Each pays for
//! all of them, and is taken only if all would succeed. None but the first may reach a future.

use super::arithmetic::{flag, is_zero};
use super::cost::cost;
use super::cursor::{Cursor, Lookahead};
use super::frame::FrameView;
use super::stack::Stack;
use alloy_primitives::U256;
use revm::bytecode::opcode::*;
use revm::primitives::hardfork::SpecId;

/// The words whose lowest bits are ones, by the number of those.
static MASKS: [U256; 256] = {
    let (mut masks, mut bits) = ([U256::ZERO; 256], 0);
    while bits < masks.len() {
        masks[bits] = U256::ONE.wrapping_shl(bits).wrapping_sub(U256::ONE);
        bits += 1;
    }
    masks
};

/// `PUSH1 1 PUSH1 1 PUSH1 n SHL SUB`, which is how solc writes the mask of an address or a packed field.
#[inline(always)]
pub(super) fn push_mask<'f>(
    (cursor, ahead): (Cursor<'f>, Lookahead),
    stack: &mut Stack,
    frame: &FrameView<'f>,
) -> Option<Cursor<'f>> {
    const REST: [Option<u8>; 8] =
        [Some(1), Some(PUSH1), Some(1), Some(PUSH1), None, Some(SHL), Some(SUB), None];
    if !(ahead.matches(REST)
        && stack.has_room(3)
        && frame.cfg.spec.is_enabled_in(SpecId::PETERSBURG))
    {
        return None;
    }
    let cursor = cursor.pay(2 * cost(PUSH1) + cost(SHL) + cost(SUB))?;
    stack.push(MASKS[usize::from(ahead.byte(4))]).map(|()| cursor.pass(ahead, 7))
}

/// Takes up to seven `POP`s behind a step that is done, or none if one would fail or drop a future. It
/// counts them without a branch.
#[inline(always)]
pub(super) fn drop_following<'f>(
    (cursor, ahead): (Cursor<'f>, Lookahead),
    stack: &mut Stack,
    frame: &FrameView<'f>,
) -> Option<Cursor<'f>> {
    let count = ahead.count_leading(POP);
    let cursor = cursor.pay(u64::from(count) * cost(POP))?;
    stack.words().len().checked_sub(count as usize).filter(|&left| left >= frame.shadow_height)?;
    stack.pop(count as usize).map(|()| cursor.pass(ahead, count))
}

/// A push of fewer than eight bytes.
#[inline(always)]
pub(super) fn push_short<'f>(
    (cursor, ahead): (Cursor<'f>, Lookahead),
    stack: &mut Stack,
    width: u32,
) -> Option<Cursor<'f>> {
    stack.push(U256::from(ahead.number(0, width)))?;
    Some(cursor.pass(ahead, width))
}

/// `PUSH2`. Most often a jump follows, which is then part of this step.
#[inline(always)]
pub(super) fn push_or_jump<'f>(
    (cursor, ahead): (Cursor<'f>, Lookahead),
    stack: &mut Stack,
    frame: &FrameView<'f>,
) -> Option<Cursor<'f>> {
    let target = ahead.number(0, 2) as usize;
    match ahead.byte(2) {
        _ if !stack.has_room(1) => None,
        // A jump whose condition is a future is a step of its own, which the futures follow.
        JUMPI if stack.words().len() > frame.shadow_height => {
            let cursor = cursor.pay(cost(JUMPI))?;
            match is_zero(stack.get(0)?) {
                true => stack.pop(1).map(|()| cursor.pass(ahead, 3)),
                false => jump(cursor, target, 1, stack, frame),
            }
        }
        JUMP => jump(cursor.pay(cost(JUMP))?, target, 0, stack, frame),
        _ => push_short((cursor, ahead), stack, 2),
    }
}

/// Replaces the `operands` by `is_true`. Most often `PUSH2` and `JUMPI` follow, which are then part
/// of this step.
#[inline(always)]
pub(super) fn condition<'f>(
    (cursor, ahead): (Cursor<'f>, Lookahead),
    is_true: bool,
    operands: usize,
    stack: &mut Stack,
    frame: &FrameView<'f>,
) -> Option<Cursor<'f>> {
    if (ahead.byte(0), ahead.byte(3)) == (PUSH2, JUMPI) && stack.has_room(1) {
        let cursor = cursor.pay(cost(PUSH2) + cost(JUMPI))?;
        return match is_true {
            true => jump(cursor, ahead.number(1, 2) as usize, operands, stack, frame),
            false => stack.pop(operands).map(|()| cursor.pass(ahead, 4)),
        };
    }
    stack.set(operands - 1, flag(is_true))?;
    stack.pop(operands - 1).map(|()| cursor.pass(ahead, 0))
}

/// Pays for the jump destination at `target`, goes on behind it, and pops the `operands`.
#[inline(always)]
pub(super) fn jump<'f>(
    cursor: Cursor<'f>,
    target: usize,
    operands: usize,
    stack: &mut Stack,
    frame: &FrameView<'f>,
) -> Option<Cursor<'f>> {
    let fuel = cursor.pay(cost(JUMPDEST))?.fuel;
    let next = Cursor::at(frame.code, target.wrapping_add(1), fuel)?;
    frame.jumps.is_valid(target).then_some(())?;
    stack.pop(operands).map(|()| next)
}
