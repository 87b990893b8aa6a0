//! A call's intrinsic gas. revm goes over the input twice to count its zero bytes, a few bytes at a
//! time. Here it prices the call without its input, and the input is counted once, in vectors.

use crate::machine::tracking::{EvmError, RevmEvm};
use revm::context::Cfg;
use revm::handler::{EthFrame, Handler, MainnetHandler};
use revm::interpreter::InitialAndFloorGas;
use std::mem;

/// The intrinsic gas of the EVM's transaction, as revm computes and checks it.
pub(crate) fn by_revm(evm: &mut RevmEvm<'_>) -> Result<InitialAndFloorGas, EvmError> {
    MainnetHandler::<_, EvmError, EthFrame>::default().validate_initial_tx_gas(evm)
}

/// What [`by_revm`] gives for a call whose gas limit covers it. With `None` it is left to revm.
pub(crate) fn of_call(evm: &mut RevmEvm<'_>) -> Option<InitialAndFloorGas> {
    let cfg = &evm.ctx.cfg;
    let per_nonzero_byte = cfg.gas_params.tx_token_non_zero_byte_multiplier();
    // Under EIP-7976 the floor counts other tokens, and EIP-8037 puts a second limit on the sum.
    let is_ordinary = evm.ctx.tx.kind.is_call()
        && cfg.gas_params.tx_floor_token_zero_byte_multiplier() != per_nonzero_byte
        && !(cfg.is_amsterdam_eip8037_enabled() || cfg.is_eip7623_disabled());
    if !is_ordinary {
        return None;
    }
    let input = mem::take(&mut evm.ctx.tx.data);
    let without_input = by_revm(evm);
    evm.ctx.tx.data = input;

    let (gas, tx, prices) = (without_input.ok()?, &evm.ctx.tx, &evm.ctx.cfg.gas_params);
    let zeros = memchr::memchr_iter(0, &tx.data).count() as u64;
    let tokens = zeros + (tx.data.len() as u64 - zeros) * per_nonzero_byte;
    let gas = gas
        .with_initial_regular_gas(gas.initial_regular_gas() + tokens * prices.tx_token_cost())
        .with_floor_gas(gas.floor_gas() + tokens * prices.tx_floor_cost_per_token());
    (gas.initial_total_gas().max(gas.floor_gas()) <= tx.gas_limit).then_some(gas)
}
