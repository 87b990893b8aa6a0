//! The header that an environment describes, as far as execution reads it.

use super::{Error, difficulty};
use crate::{chain::world::World, files::input::t8n::Env};
use alloy_consensus::Header;
use alloy_eips::{
    eip1559::{
        DEFAULT_BASE_FEE_MAX_CHANGE_DENOMINATOR, DEFAULT_ELASTICITY_MULTIPLIER, INITIAL_BASE_FEE,
    },
    eip2935::{HISTORY_SERVE_WINDOW, HISTORY_STORAGE_ADDRESS},
};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::{B256, U256};
use block_stm_evm::ChainSpec;
use revm::DatabaseRef;

pub(super) fn build(chain: &ChainSpec, env: &Env, world: &World) -> Result<Header, Error> {
    let mut header = Header {
        parent_hash: parent_hash(env, world),
        beneficiary: env.coinbase,
        number: env.number,
        gas_limit: env.gas_limit,
        timestamp: env.timestamp,
        ..Header::default()
    };
    if chain.is_london_active_at_block(env.number) {
        header.base_fee_per_gas = Some(env.base_fee.map_or_else(|| base_fee(chain, env), Ok)?);
    }
    if chain.is_shanghai_active_at_timestamp(env.timestamp) && env.withdrawals.is_none() {
        return Err(problem("`withdrawals` is needed from Shanghai on"));
    }
    if !chain.is_paris_active_at_block(env.number) {
        header.difficulty = env.difficulty.map_or_else(|| difficulty(chain, env), Ok)?;
    } else if env.difficulty.is_some_and(|difficulty| !difficulty.is_zero()) {
        return Err(problem("`currentDifficulty` must be zero or left out after the merge"));
    } else {
        let missing = || problem("`currentRandom` is needed after the merge");
        header.mix_hash = env.random.ok_or_else(missing)?.into();
    }
    if chain.is_cancun_active_at_timestamp(env.timestamp) {
        let missing = || problem("`parentBeaconBlockRoot` is needed from Cancun on");
        header.parent_beacon_block_root = Some(env.beacon_root.ok_or_else(missing)?);
        header.excess_blob_gas = Some(excess_blob_gas(chain, env).unwrap_or(0));
    }
    if chain.is_amsterdam_active_at_timestamp(env.timestamp) {
        header.slot_number = Some(env.slot_number);
    }
    Ok(header)
}

/// `None` before Cancun, or if the environment gives neither it nor the parent's values.
pub(super) fn excess_blob_gas(chain: &ChainSpec, env: &Env) -> Option<u64> {
    let (params, parent) = (chain.blob_params(env.timestamp)?, &env.parent);
    env.excess_blob_gas.or_else(|| {
        let (excess, used) = (parent.excess_blob_gas?, parent.blob_gas_used?);
        Some(params.next_block_excess_blob_gas_osaka(excess, used, parent.base_fee.unwrap_or(0)))
    })
}

/// Only EIP-2935's system call reads it. Without `blockHashes` geth makes no such call, and giving
/// the contract the hash that it already holds comes to the same.
fn parent_hash(env: &Env, world: &World) -> B256 {
    let parent = env.number.saturating_sub(1);
    match &env.block_hashes {
        Some(hashes) => hashes.get(&parent).copied().unwrap_or_default(),
        None => {
            let slot = U256::from(parent % HISTORY_SERVE_WINDOW as u64);
            world.storage_ref(HISTORY_STORAGE_ADDRESS, slot).unwrap_or_default().into()
        }
    }
}

/// EIP-1559. alloy's formula overflows near `u64::MAX`.
fn base_fee(chain: &ChainSpec, env: &Env) -> Result<u64, Error> {
    let Some(fee) = env.parent.base_fee.filter(|_| env.number > 0) else {
        return Err(problem("`currentBaseFee`, or after block 0 `parentBaseFee`, is needed"));
    };
    if !chain.is_london_active_at_block(env.number - 1) {
        return Ok(INITIAL_BASE_FEE);
    }
    let (used, target) =
        (env.parent.gas_used, env.parent.gas_limit / DEFAULT_ELASTICITY_MULTIPLIER);
    if used == target {
        return Ok(fee);
    }
    let fee = u128::from(fee);
    let change = (fee * u128::from(used.abs_diff(target)))
        .checked_div(u128::from(target) * u128::from(DEFAULT_BASE_FEE_MAX_CHANGE_DENOMINATOR))
        .ok_or_else(|| problem("`parentGasLimit` is needed to work out the base fee"))?;
    let fee = if used > target { fee + change.max(1) } else { fee - change };
    fee.try_into().map_err(|_| problem("the base fee does not fit into 64 bits"))
}

fn difficulty(chain: &ChainSpec, env: &Env) -> Result<U256, Error> {
    let Some(parent) = env.parent.difficulty.filter(|_| env.number > 0) else {
        return Err(problem("`currentDifficulty`, or after block 0 `parentDifficulty`, is needed"));
    };
    if env.timestamp <= env.parent.timestamp {
        return Err(problem("`currentTimestamp` must be after `parentTimestamp`"));
    }
    difficulty::after(chain, env, parent, env.timestamp - env.parent.timestamp)
        .ok_or_else(|| problem("the difficulty does not fit into 256 bits"))
}

fn problem(text: &str) -> Error {
    Error::Config(format!("env: {text}"))
}
