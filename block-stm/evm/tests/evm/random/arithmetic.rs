//! Generated arithmetic on a few contended slots, with values near every edge that lazy storage
//! has a rule for.

use crate::support::asm::{self, Code, op};
use crate::support::*;
use fastrand::Rng;

const SLOTS: u64 = 2;
const SELECTORS: u64 = 4;
const BINARY: [u8; 20] = [
    ADD, ADD, SUB, SUB, MUL, DIV, MOD, LT, GT, SLT, SGT, EQ, AND, AND, OR, XOR, SHL, SHR, SAR, BYTE,
];

pub(crate) fn generate(seed: u64) -> Scenario {
    let rng = &mut Rng::with_seed(seed);
    let mut s = Scenario::new([Fork::Petersburg, Fork::Istanbul, Fork::Osaka][rng.usize(..3)]);
    // The first two selectors only move a slot, so that the others meet many values.
    let mut code = Code::default();
    for selector in 0..SELECTORS {
        let body = match selector {
            0 | 1 => nudge(rng),
            _ => (0..rng.u8(1..4)).fold(Code::default(), |body, _| body + statement(rng)),
        };
        code = code + asm::on(selector, body);
    }
    s.world.contract(at(0), code);
    for slot in 0..SLOTS {
        s.world.slots.insert((at(0), U256::from(slot)), constant(rng));
    }
    for sender in 0..rng.u64(4..20) {
        s.push(Tx::call(user(sender), at(0)).argument(rng.u64(..SELECTORS)));
    }
    s
}

fn constant(rng: &mut Rng) -> U256 {
    let edge = match rng.u8(..6) {
        0 | 1 => return U256::from(rng.u8(..9)),
        2 => U256::ZERO,
        3 => U256::MAX << [1, 3, 128][rng.usize(..3)],
        _ => U256::ONE << [3, 4, 128, 255][rng.usize(..4)],
    };
    edge.wrapping_add(U256::from(rng.u8(..4))).wrapping_sub(U256::from(2))
}

fn nudge(rng: &mut Rng) -> Code {
    let (slot, opcode) = (rng.u64(..SLOTS), [ADD, SUB][rng.usize(..2)]);
    op!(SSTORE, slot, op!(opcode, op!(SLOAD, slot), rng.u64(1..4)))
}

fn statement(rng: &mut Rng) -> Code {
    match rng.u8(..12) {
        0 | 1 => nudge(rng),
        2 | 3 => op!(SSTORE, rng.u64(..SLOTS), expression(rng, 3)),
        4 => op!(LOG1, 0, 0, expression(rng, 3)),
        5 => op!(SSTORE, op!(AND, expression(rng, 2), 1), expression(rng, 1)),
        6 => asm::when(expression(rng, 3), op!(REVERT, 0, 0)),
        7 => {
            // The slot's value stays on the stack across a call that may change the slot.
            let (slot, selector) = (rng.u64(..SLOTS), op!(MSTORE, 0, rng.u64(..SELECTORS)));
            let inner = op!(POP, op!(CALL, 60_000, op!(ADDRESS), 0, 0, 32, 0, 0));
            op!(SSTORE, slot, op!(SLOAD, slot) + selector + inner)
        }
        _ => asm::when(expression(rng, 3), statement(rng)),
    }
}

fn expression(rng: &mut Rng, depth: u8) -> Code {
    let Some(depth) = depth.checked_sub(1) else { return op!(SLOAD, rng.u64(..SLOTS)) };
    let (opcode, operand) = (BINARY[rng.usize(..BINARY.len())], expression(rng, depth));
    match rng.u8(..12) {
        0..=2 => operand,
        3 => op!([NOT, ISZERO][rng.usize(..2)], operand),
        4 => op!(opcode, operand, expression(rng, depth)),
        5 => operand + op!(ADD, constant(rng), op!(DUP1)) + op!(SWAP1) + op!(opcode),
        6..=8 => op!(opcode, operand, constant(rng)),
        _ => op!(opcode, constant(rng), operand),
    }
}
