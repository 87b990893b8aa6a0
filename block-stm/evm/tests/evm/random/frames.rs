//! Generated counters whose futures live across calls, reverts and deep stacks.

use crate::support::asm::{self, Code, op};
use crate::support::*;
use fastrand::Rng;

const SELECTORS: u64 = 5;
/// More than one transaction may track.
const MANY_SLOTS: u64 = 19;

/// Two contracts have the same code, so each can call the other or borrow its code.
pub(crate) fn generate(seed: u64) -> Scenario {
    let rng = &mut Rng::with_seed(seed);
    let mut s = Scenario::new([Fork::Constantinople, Fork::Berlin, Fork::Osaka][rng.usize(..3)]);
    let mut code = Code::default();
    for selector in 0..SELECTORS {
        let body = (0..rng.u8(1..4)).fold(Code::default(), |all, _| all + statement(rng, selector));
        code = code + asm::on(selector, body);
    }
    for contract in [at(0), at(1)] {
        s.world.contract(contract, code.clone());
        for slot in 0..MANY_SLOTS {
            s.world.slots.insert((contract, U256::from(slot)), near_an_edge(rng));
        }
    }
    for sender in 0..rng.u64(4..16) {
        let tx = Tx::call(user(sender), at(rng.u64(..6) / 5)).argument(rng.u64(..SELECTORS));
        // With little gas, the price of a store decides whether the transaction gets to its end.
        s.push(if rng.u8(..6) == 0 { tx.gas(rng.u64(23_000..50_000)) } else { tx });
    }
    s
}

fn near_an_edge(rng: &mut Rng) -> U256 {
    let edges = [U256::ZERO, U256::from(8), U256::from(1_000), U256::ONE << 128_usize];
    edges[rng.usize(..4)].wrapping_add(U256::from(rng.u8(..9))).wrapping_sub(U256::from(3))
}

fn moved(rng: &mut Rng, word: Code) -> Code {
    op!([ADD, SUB][rng.usize(..2)], word, rng.u64(..4))
}

/// Calls only lower selectors, so that the calls end.
fn statement(rng: &mut Rng, selector: u64) -> Code {
    let slot = rng.u64(..3);
    let (load, other) = (op!(SLOAD, slot), op!(SLOAD, rng.u64(..3)));
    let order = [LT, GT, SLT, SGT, EQ][rng.usize(..5)];
    let end =
        [op!(REVERT, 0, 0), op!(REVERT, 0, 0), op!(STOP), op!(INVALID)][rng.usize(..4)].clone();
    match rng.u8(..16) {
        0..=2 => op!(SSTORE, slot, moved(rng, load)),
        3 => asm::when(op!(order, load, near_an_edge(rng)), end),
        4 => asm::when(op!(order, moved(rng, load), other), end),
        5 => op!(SSTORE, slot, moved(rng, load)) + end,
        6 => (0..MANY_SLOTS).fold(Code::default(), |all, slot| all + asm::increment(slot)),
        7 => op!(MSTORE, 32, load) + op!([RETURN, REVERT][rng.usize(..2)], 32, 32),
        8 => {
            let mask = U256::MAX >> 128_usize;
            let field = op!(AND, moved(rng, op!(AND, load.clone(), mask)), mask);
            op!(SSTORE, slot, op!(OR, op!(AND, load, !mask), field))
        }
        9 | 10 => shuffle(rng),
        11 => op!(SSTORE, slot, [Code::from(rng.u64(..2)), other][rng.usize(..2)].clone()),
        // The future waits on the caller's stack while the callee changes the slot, or settles it.
        12 | 13 => {
            let waiting = load + call(rng, selector);
            op!(SSTORE, slot, moved(rng, waiting))
        }
        14 => op!(LOG1, 0, 0, op!(order, load + call(rng, selector), other)),
        _ => call(rng, selector),
    }
}

/// Logs whether the call succeeded, what it returned and the gas that it left.
fn call(rng: &mut Rng, caller: u64) -> Code {
    if caller == 0 {
        return Code::default();
    }
    let (to, gas) = (at(rng.u64(..2)), [200_000, 200_000, rng.u64(..9_000)][rng.usize(..3)]);
    let call = match [CALL, CALLCODE, DELEGATECALL, DELEGATECALL, STATICCALL][rng.usize(..5)] {
        opcode @ (CALL | CALLCODE) => op!(opcode, gas, to, 0, 0, 32, 32, 32),
        opcode => op!(opcode, gas, to, 0, 32, 32, 32),
    };
    op!(MSTORE, 0, rng.u64(..caller)) + op!(LOG2, 32, 32, op!(GAS), call)
}

/// Mixes futures among constants at every depth, and uses a few of the words.
fn shuffle(rng: &mut Rng) -> Code {
    let mut code = Code::default();
    for word in 0..17 {
        code = code + if rng.u8(..3) == 0 { op!(SLOAD, rng.u64(..3)) } else { word.into() };
    }
    for _ in 0..rng.u8(1..12) {
        let swap = op!(SWAP1 + rng.u8(..16));
        code = code + if rng.bool() { swap } else { op!(DUP1 + rng.u8(..16)) + swap + op!(POP) };
    }
    (0..17).fold(code, |code, _| match rng.u8(..12) {
        0 => code + op!(LOG1, 0, 0),
        1 => code + op!(LOG1, 0, 0, op!(LT, near_an_edge(rng))),
        2 => code + op!(SSTORE, rng.u64(..3)),
        _ => code + op!(POP),
    })
}
