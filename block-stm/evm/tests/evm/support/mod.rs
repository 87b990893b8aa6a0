//! What the tests share: an assembler, a database, a block builder and the comparison.

pub(crate) mod asm;
mod compare;
mod crowd;
mod output;
mod proofs;
mod scenario;
mod sync;
mod tx;
mod world;
mod wrapped;

pub(crate) use alloy_hardforks::EthereumHardfork as Fork;
pub(crate) use alloy_primitives::{Address, B256, U256};
pub(crate) use compare::{CROWD, Driver, Report, edges, rows};
pub(crate) use output::Output;
pub(crate) use proofs::{MULTIPLICATION, Verifier, multiply_generator, verify_two_pairs};
pub(crate) use revm::bytecode::opcode::*;
pub(crate) use scenario::{BASE_FEE, FORKS, MINER, Scenario};
pub(crate) use sync::{Gate, Watchdog};
pub(crate) use tx::{Authority, Kind, TIP, Tx};
pub(crate) use world::{CodeAccess, FUNDS, Outage, Query, World, at, user};

/// A number from the environment, for the tests that can be made to run longer.
pub(crate) fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect("a whole number"))
}
