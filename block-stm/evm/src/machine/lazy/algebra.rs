//! What an instruction makes of a future: a word that is a lazy slot's value, or its negation,
//! plus a constant.
//!
//! If the slot really holds `d` more than was seen, every future of it is `d` more, or `d` less if
//! negated, modulo 2²⁵⁶. Each rule gives an interval in which a future must stay for the result to
//! be the same constant, or a future with the same offset. Whatever has no rule makes the slot
//! exact.

use super::slots::{SlotFuture, Slots};
use alloy_primitives::U256;
use revm::bytecode::opcode::{
    ADD, AND, DIV, EQ, GT, ISZERO, LT, MUL, NOT, OR, SGT, SHL, SHR, SLT, SUB, XOR,
};

const SIGN_BIT: U256 = U256::from_limbs([0, 0, 0, 1 << 63]);

/// A word on the stack.
#[derive(Clone, Copy)]
pub(super) struct Word {
    pub(super) value: U256,
    pub(super) future: Option<SlotFuture>,
}

/// The result of a one-operand instruction, if that is a future.
pub(super) fn unary(
    slots: &mut Slots,
    opcode: u8,
    value: U256,
    future: SlotFuture,
) -> Option<SlotFuture> {
    match opcode {
        NOT => return Some(future.negated()),
        ISZERO => compare(slots, value, future, U256::ZERO),
        _ => slots.make_exact(future),
    }
    None
}

/// The result of a two-operand instruction, if that is a future. `a` is the top of the stack.
pub(super) fn binary(slots: &mut Slots, opcode: u8, a: Word, b: Word) -> Option<SlotFuture> {
    match opcode {
        LT => less(slots, a, b),
        GT => less(slots, b, a),
        SLT => less(slots, a.biased(), b.biased()),
        SGT => less(slots, b.biased(), a.biased()),
        _ => match (a.future, b.future) {
            (Some(future), None) => return mixed(slots, opcode, a.value, future, b.value, true),
            (None, Some(future)) => return mixed(slots, opcode, b.value, future, a.value, false),
            // The slot's value cancels out.
            (Some(a), Some(b)) if matches!(opcode, SUB | EQ) && a == b => {}
            (Some(a), Some(b)) if opcode == ADD && a == b.negated() => {}
            (a, b) => a.into_iter().chain(b).for_each(|future| slots.make_exact(future)),
        },
    }
    None
}

/// Keeps `value` on its side of `constant`.
pub(super) fn compare(slots: &mut Slots, value: U256, future: SlotFuture, constant: U256) {
    match value.cmp(&constant) {
        std::cmp::Ordering::Less => slots.confine(future, value, U256::ZERO, constant - U256::ONE),
        std::cmp::Ordering::Equal => slots.make_exact(future),
        std::cmp::Ordering::Greater => {
            slots.confine(future, value, constant + U256::ONE, U256::MAX)
        }
    }
}

/// An instruction on a future and a constant. `on_top` says that the future is its first operand.
fn mixed(
    slots: &mut Slots,
    opcode: u8,
    value: U256,
    future: SlotFuture,
    constant: U256,
    on_top: bool,
) -> Option<SlotFuture> {
    // The future may move only within its lowest `bits`. This is how a packed field stays lazy.
    let mut keep_above = |bits: usize| {
        let low = if bits < U256::BITS { !(U256::MAX << bits) } else { U256::MAX };
        slots.confine(future, value, value & !low, value | low);
    };
    let is_future = match opcode {
        ADD => true,
        SUB => return Some(if on_top { future } else { future.negated() }),
        MUL if constant <= U256::ONE => !constant.is_zero(),
        DIV if on_top && constant == U256::ONE => true,
        SHL | SHR if !on_top && constant.is_zero() => true,
        DIV if on_top && constant.is_power_of_two() => {
            keep_above(constant.trailing_zeros());
            false
        }
        SHR if !on_top => {
            keep_above(constant.saturating_to());
            false
        }
        AND if constant.bit(0) => {
            keep_above(constant.trailing_ones());
            true
        }
        AND | OR | XOR => {
            keep_above(constant.trailing_zeros());
            opcode != AND
        }
        EQ => {
            compare(slots, value, future, constant);
            false
        }
        _ => {
            slots.make_exact(future);
            false
        }
    };
    is_future.then_some(future)
}

/// Keeps the answer to `left < right`.
fn less(slots: &mut Slots, left: Word, right: Word) {
    let holds = left.value < right.value;
    match (left.future, right.future) {
        (Some(future), None) if holds => {
            slots.confine(future, left.value, U256::ZERO, right.value - U256::ONE)
        }
        (Some(future), None) => slots.confine(future, left.value, right.value, U256::MAX),
        (None, Some(future)) if holds => {
            slots.confine(future, right.value, left.value + U256::ONE, U256::MAX)
        }
        (None, Some(future)) => slots.confine(future, right.value, U256::ZERO, left.value),
        // An overflow check: the two move together, so only a wrap could change their order.
        (Some(a), Some(b)) if a == b => {
            slots.confine(a, left.value, U256::ZERO, U256::MAX);
            slots.confine(a, right.value, U256::ZERO, U256::MAX);
        }
        (a, b) => a.into_iter().chain(b).for_each(|future| slots.make_exact(future)),
    }
}

impl Word {
    /// Adds 2²⁵⁵, which turns the signed order into the unsigned one.
    fn biased(self) -> Self {
        Self { value: self.value ^ SIGN_BIT, ..self }
    }
}
