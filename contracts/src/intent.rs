//! Transactions as a workload states them, and their nonces, fees and signatures.

use crate::{Error, genesis::CHAIN_ID, sandbox::Sandbox, signer::Signer};
use alloy_consensus::{SignableTransaction, TxEip1559, constants::GWEI_TO_WEI};
use alloy_primitives::{Address, Bytes, U256, map::AddressMap};
use alloy_sol_types::SolCall;
use block_stm_evm::RecoveredTx;
use rayon::prelude::*;

/// The same for all, so that a miner who orders by tip and then by position keeps the order.
const TIP: u128 = GWEI_TO_WEI as u128;
/// Outlasts 70 full blocks in a row, yet keeps every fee under geth's RPC cap of one ether.
pub(crate) const MAX_FEE: u128 = 5000 * GWEI_TO_WEI as u128;
pub(crate) const TRANSFER_GAS: u64 = 21_000;

#[derive(Clone, Debug)]
pub(crate) struct Intent {
    pub(crate) from: Signer,
    pub(crate) to: Address,
    value: u128,
    pub(crate) input: Bytes,
    pub(crate) gas_limit: u64,
}

impl Intent {
    pub(crate) fn transfer(from: Signer, to: Address, value: u128) -> Self {
        Self { from, to, value, input: Bytes::new(), gas_limit: TRANSFER_GAS }
    }

    pub(crate) fn call(from: Signer, to: Address, call: impl SolCall, gas_limit: u64) -> Self {
        Self { from, to, value: 0, input: call.abi_encode().into(), gas_limit }
    }

    pub(crate) fn with_value(self, value: u128) -> Self {
        Self { value, ..self }
    }

    pub(crate) fn sign(self, nonce: u64, tip: u128, max_fee: u128) -> Result<RecoveredTx, Error> {
        let tx = TxEip1559 {
            chain_id: CHAIN_ID,
            nonce,
            gas_limit: self.gas_limit,
            max_fee_per_gas: max_fee,
            max_priority_fee_per_gas: tip,
            to: self.to.into(),
            value: U256::from(self.value),
            input: self.input,
            access_list: Default::default(),
        };
        let signature = self.from.sign(tx.signature_hash())?;
        Ok(RecoveredTx::new_unchecked(tx.into_signed(signature).into(), self.from.address))
    }
}

/// Signs `intents`, with each sender's nonces going on from where the setup left them.
pub(crate) fn sign_all(intents: Vec<Intent>, setup: &Sandbox) -> Result<Vec<RecoveredTx>, Error> {
    let mut next = AddressMap::default();
    let nonces: Vec<u64> = intents
        .iter()
        .map(|Intent { from, .. }| {
            let next = next.entry(from.address).or_insert_with(|| setup.nonce(from.address));
            std::mem::replace(next, *next + 1)
        })
        .collect();
    intents
        .into_par_iter()
        .zip(nonces)
        .map(|(intent, nonce)| intent.sign(nonce, TIP, MAX_FEE))
        .collect()
}

/// A workload's calls, in a valid order.
pub(crate) type Intents = Result<Vec<Intent>, crate::Error>;
