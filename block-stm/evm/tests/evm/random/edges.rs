//! Generated blocks in which payments overflow inside frames that revert, and nonces cross the limit
//! up to which a run need not know them.

use crate::support::asm::{Code, argument, create2, created2, op, pay, when};
use crate::support::*;
use fastrand::Rng;

/// Contracts call only those with higher numbers, so no call is endless.
const CONTRACTS: u64 = 4;
const RICH: [u64; 2] = [20, 21];

pub(super) fn generate(seed: u64) -> Scenario {
    let mut rng = Rng::with_seed(seed);
    // Without fees, a sender's nonce can change while its balance does not.
    let is_free = rng.bool();
    let mut s =
        Scenario::new(if is_free { Fork::Berlin } else { FORKS[rng.usize(4..FORKS.len())] });
    s.is_artificial = true;
    for number in RICH {
        let edge = [U256::MAX, U256::MAX, U256::ONE << 224][rng.usize(..3)];
        s.world.account(at(number)).balance = edge - U256::from(rng.u64(..20));
    }
    for number in 0..CONTRACTS {
        let body = if is_free && rng.bool() {
            let payee = at(rng.u64(number + 1..=CONTRACTS));
            op!(POP, op!(BALANCE, op!(ORIGIN))) + pay(payee, rng.u64(..2))
        } else {
            (0..rng.u8(1..5)).fold(Code::default(), |all, _| all + step(&mut rng, number))
        };
        let ending = if rng.u8(..3) == 0 { op!(REVERT, 0, 0) } else { op!(STOP) };
        s.world.contract(at(number), when(op!(ISZERO, argument()), body + ending));
        s.world.fund(at(number), rng.u64(..100));
        s.world.fund(child(number), rng.u64(..100));
    }
    for sender in (0..3).map(user) {
        s.world.fund(sender, FUNDS);
        s.world.account(sender).nonce = [0, (1 << 63) - rng.u64(..3)][rng.usize(..2)];
    }
    for _ in 0..rng.u8(4..12) {
        let (from, to) = (user(rng.u64(..3)), at(rng.u64(..CONTRACTS)));
        let tx = match rng.u8(..5) {
            0 => Tx::transfer(from, [user(rng.u64(..3)), rich(&mut rng)][rng.usize(..2)], 9),
            1 => Tx::call(from, to).argument(1).value(5),
            _ => Tx::call(from, to).value(rng.u64(..4) / 3),
        };
        s.push(if is_free { tx.tip(0) } else { tx });
    }
    s
}

fn rich(rng: &mut Rng) -> Address {
    at(RICH[rng.usize(..RICH.len())])
}

/// Init code that pays from the funds which its account had before it was created.
fn spender() -> Code {
    op!(POP, op!(SLOAD, 0)) + pay(at(RICH[0]), 7)
}

fn child(contract: u64) -> Address {
    created2(at(contract), &spender())
}

fn step(rng: &mut Rng, contract: u64) -> Code {
    let later = at(rng.u64(contract + 1..=CONTRACTS));
    match rng.u8(..9) {
        0 | 1 => pay(rich(rng), rng.u64(1..15)),
        2 | 3 => pay(later, rng.u64(..2)),
        4 => op!(POP, op!(CALL, 50_000, later, 0, 0, 0, 0, 0)),
        5 => op!(SSTORE, 0, op!(BALANCE, [later, user(rng.u64(..3))][rng.usize(..2)])),
        6 => op!(POP, create2(&spender(), 0)),
        7 => pay(child(rng.u64(..CONTRACTS)), 1),
        _ => op!(SSTORE, 1, op!(BALANCE, op!(ORIGIN))),
    }
}
