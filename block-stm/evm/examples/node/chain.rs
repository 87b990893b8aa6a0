//! The chain's rules, its precompile and its genesis.

use crate::{Result, root::Accounts, traffic};
use alloy_consensus::{EMPTY_ROOT_HASH, Header};
use alloy_evm::precompiles::{DynPrecompile, PrecompileInput};
use alloy_hardforks::EthereumHardfork;
use alloy_primitives::{Address, B256, Bytes, U256, bytes};
use block_stm_evm::ChainSpec;
use revm::precompile::{
    PrecompileError, PrecompileHalt, PrecompileId, PrecompileOutput, PrecompileResult,
};
use std::collections::BTreeMap;

pub(crate) const CHAIN_ID: u64 = 1337;

/// Adds the value that it is sent to slot 0.
pub(crate) const COUNTER: Address = Address::repeat_byte(0xc0);
/// The precompile. It returns slot 0 of [`COUNTER`].
pub(crate) const PEEK: Address = Address::repeat_byte(0xc1);
/// Stores what [`PEEK`] returns under its caller's address.
pub(crate) const WITNESS: Address = Address::repeat_byte(0xc2);
/// Has storage. Called without a value it destroys itself, and otherwise it stores the value.
pub(crate) const DOOMED: Address = Address::repeat_byte(0xc3);

/// Shanghai is the last fork in which a contract can lose its storage, the hard case for reverts.
pub(crate) fn spec() -> ChainSpec {
    ChainSpec::at_fork(CHAIN_ID, EthereumHardfork::Shanghai)
        .with_precompile(PEEK, || DynPrecompile::new_stateful(PrecompileId::custom("peek"), peek))
}

/// It reads through `internals`, so the engine sees the read and orders it among the writes.
fn peek(mut input: PrecompileInput<'_>) -> PrecompileResult {
    const GAS: u64 = 2_100;
    if input.gas < GAS {
        return Ok(PrecompileOutput::halt(PrecompileHalt::OutOfGas, input.reservoir));
    }
    let slot = input.internals.sload(COUNTER, U256::ZERO);
    let value = slot.map_err(|error| PrecompileError::Fatal(error.to_string()))?.data;
    Ok(PrecompileOutput::new(GAS, B256::from(value).into(), input.reservoir))
}

/// The first header, its state, and the code of that state's contracts.
pub(crate) fn genesis() -> Result<(Header, Accounts, Vec<Bytes>)> {
    // sstore(0, add(sload(0), callvalue()))
    let counter = bytes!("5f5434015f55");
    // staticcall(gas(), PEEK, 0, 0, 0, 32), then sstore(caller(), mload(0))
    let witness = [&bytes!("60205f5f5f73")[..], PEEK.as_slice(), &bytes!("5afa5f513355")].concat();
    // if callvalue() { sstore(0, callvalue()) } else { selfdestruct(caller()) }
    let doomed = bytes!("3460065733ff5b345f55");
    let contracts = [(COUNTER, counter), (WITNESS, witness.into()), (DOOMED, doomed)];

    let mut accounts = Accounts::default();
    for user in 0..traffic::USERS {
        accounts.entry(traffic::address(user)?).balance = U256::from(u128::MAX);
    }
    for (address, code) in &contracts {
        let account = accounts.entry(*address);
        (account.nonce, account.code_hash) = (1, alloy_primitives::keccak256(code));
    }
    let slots = (0..3).map(|slot| (U256::from(slot), U256::from(slot + 7)));
    accounts.entry(DOOMED).storage = BTreeMap::from_iter(slots);
    let header = Header {
        state_root: accounts.root(),
        gas_limit: 30_000_000,
        base_fee_per_gas: Some(1_000_000_000),
        withdrawals_root: Some(EMPTY_ROOT_HASH),
        ..Header::default()
    };
    Ok((header, accounts, contracts.into_iter().map(|(_, code)| code).collect()))
}
