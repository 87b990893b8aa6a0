//! The wrappers for a node against alloy-evm's own factory, under the calls that reth makes.

mod driver;
mod hints;
mod lifetimes;
mod order;
mod paths;
mod proofs;
mod rules;

use crate::support::asm::{argument, increment, op};
use crate::support::*;

/// The transactions in each block of `busy`.
const TXS: usize = 12;

/// Blocks of counters, logs, payments and one sender's nonces, with a withdrawal at the end.
fn busy(blocks: usize) -> Scenario {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), increment(argument()) + op!(LOG1, 0, 0, op!(CALLER)));
    s.world.contract(at(1), op!(SSTORE, 0, op!(BALANCE, at(9))) + op!(RETURN, 0, 32));
    s.world.contract(at(2), op!(MSTORE, 0, op!(SLOAD, 0)) + op!(REVERT, 0, 32));
    for block in 0..blocks {
        if block > 0 {
            s.next_block();
        }
        s.extend((0..TXS as u64).map(|tx| match tx % 6 {
            0 => Tx::transfer(user(100), at(9), 5),
            1 => Tx::call(user(tx), at(0)).argument(0),
            2 => Tx::call(user(tx), at(1)).kind(Kind::DynamicFee),
            3 => Tx::call(user(tx), at(2)),
            _ => Tx::call(user(tx), at(0)).argument(tx),
        }));
        s.withdraw(at(9), 1);
    }
    s
}
