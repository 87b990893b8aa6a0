//! The price of a call's input, which the engine counts in its own way.

use crate::support::asm::*;
use crate::support::*;
use alloy_eips::eip2930::{AccessList, AccessListItem};
use alloy_primitives::B256;
use block_stm_evm::{Error, InvalidBlock};

/// A call that stores the gas left to it, with `zeros` zero bytes and `others` other bytes as its input.
fn run(fork: Fork, (zeros, others): (u64, u64), kind: Kind, gas: u64) -> Report {
    let mut input = [vec![0; zeros as usize], vec![0x80; others as usize]].concat();
    fastrand::Rng::with_seed(zeros).shuffle(&mut input);
    let mut s = Scenario::new(fork);
    s.world.contract(at(0), op!(SSTORE, 0, op!(GAS)));
    s.push(Tx { input: input.into(), ..Tx::call(user(0), at(0)).kind(kind).gas(gas) });
    s.compare([Driver::Threads(1), Driver::Interleaved(1)], &format!("{zeros} + {others}, {gas}"))
}

fn is_refused(report: &Report) -> bool {
    matches!(report.error, Some(Error::InvalidBlock(InvalidBlock::Transaction { index: 0, .. })))
}

#[test]
fn the_least_gas_limit_of_a_call_is_the_one_that_its_fork_prescribes() {
    // The prices of a zero byte and of any other are those of the yellow paper, EIP-2028 and EIP-7623.
    for (fork, per_zero, per_other) in
        [(Fork::Frontier, 4, 68), (Fork::Istanbul, 4, 16), (Fork::Prague, 10, 40)]
    {
        for input @ (zeros, others) in [(1, 0), (0, 1), (7, 8), (31, 34), (700, 0), (300, 421)] {
            let least = 21_000 + zeros * per_zero + others * per_other;
            assert!(is_refused(&run(fork, input, Kind::Legacy, least - 1)), "{fork}, {input:?}");
            assert_eq!(run(fork, input, Kind::Legacy, least).gas(0), least, "{fork}, {input:?}");
        }
    }
}

#[test]
fn an_access_list_can_cost_more_than_the_floor_of_the_input() {
    let item = AccessListItem { address: at(0), storage_keys: vec![B256::ZERO] };
    let kind = || Kind::AccessList(AccessList(vec![item.clone()]));
    let least = 21_000 + 2_400 + 1_900 + 5 * 4 + 9 * 16;
    assert!(is_refused(&run(Fork::Osaka, (5, 9), kind(), least - 1)));
    assert_eq!(run(Fork::Osaka, (5, 9), kind(), least).gas(0), least);
}

#[test]
fn a_call_starts_with_the_stock_gas_and_pays_the_stock_floor_at_every_fork() {
    for fork in FORKS.into_iter().chain([Fork::Amsterdam]) {
        for input in [(3, 5), (900, 2_000)] {
            assert_eq!(run(fork, input, Kind::Legacy, 1_000_000).statuses(), [true], "{fork}");
        }
    }
}
