//! Everyday traffic around a scenario's transactions, so that the default configuration shares its
//! blocks and commits them in stretches.

use super::asm::{Code, argument, increment, op, when};
use super::*;
use fastrand::Rng;
use std::mem;

/// Where the crowd's accounts are numbered from, clear of those of any scenario.
const FIRST: u64 = 1 << 40;
const HOLDERS: u64 = 200;
/// The most that one of the crowd's transactions may use.
const GAS: u64 = 100_000;

/// Moves one unit from the caller to the argument, if the caller has one.
fn token() -> Code {
    let held = || op!(SLOAD, op!(CALLER));
    let debit = op!(SSTORE, op!(CALLER), op!(SUB, held(), 1));
    when(held(), debit + increment(argument()) + op!(LOG1, 0, 0, op!(CALLER)))
}

fn word(address: Address) -> U256 {
    address.into_word().into()
}

impl Scenario {
    /// The same transactions in the same order, with about `size` more in each block.
    pub(crate) fn crowded(&self, size: usize, seed: u64) -> Self {
        let (mut s, mut rng) = (self.clone(), Rng::with_seed(seed));
        s.world.contract(at(FIRST), token());
        s.world.contract(at(FIRST + 1), increment(0));
        s.world.contract(at(FIRST + 2), op!(LOG1, 0, 0, op!(BALANCE, op!(COINBASE))));
        for holder in (FIRST..FIRST + HOLDERS).map(user) {
            s.world.slots.insert((at(FIRST), word(holder)), U256::from(rng.u8(1..4)));
        }
        for position in 0..s.blocks.len() {
            let own = mem::take(&mut s.blocks[position].body.transactions);
            // The crowd stands in a few long rows, since a short one is committed singly.
            let mut places = Vec::from_iter((0..3).map(|_| rng.usize(..=own.len())));
            places.push(0);
            let (mut own, mut all) = (own.into_iter(), Vec::new());
            for place in 0..=own.len() {
                let rows = places.iter().filter(|&&it| it == place).count();
                all.extend((0..rows * size / 4).map(|_| s.prepare(everyday(&mut rng))));
                all.extend(own.next());
            }
            s.blocks[position].body.transactions = all;
            s.blocks[position].header.gas_limit += size as u64 * GAS;
        }
        s
    }
}

fn everyday(rng: &mut Rng) -> Tx {
    let [from, to] = [(); 2].map(|()| user(FIRST + rng.u64(..HOLDERS)));
    match rng.u8(..100) {
        0 => Tx::call(from, at(FIRST + 2)).argument(0).gas(GAS),
        1..10 => Tx::call(from, at(FIRST + 1)).argument(0).gas(GAS),
        10..20 => Tx::transfer(from, at(FIRST + 3 + rng.u64(..HOLDERS)), rng.u64(..2)),
        20..50 => Tx::transfer(from, to, rng.u64(..100)),
        _ => Tx { input: to.into_word().into(), ..Tx::call(from, at(FIRST)).gas(GAS) },
    }
}
