//! The payments that follow the transactions, where `t8n` differs from a chain.

use crate::{
    chain::world::Allocations,
    files::input::t8n::{Env, Ommer},
};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::{Address, U256};
use block_stm_evm::ChainSpec;

/// Pays the miner and the ommers in any fork, and the withdrawals that the executor does not.
pub(super) fn pay(chain: &ChainSpec, env: &Env, reward: Option<u64>, accounts: &mut Allocations) {
    let clears_empty = chain.is_spurious_dragon_active_at_block(env.number);
    // A payment of nothing still touches the account, which creates it or, by EIP-161, removes it.
    let mut credit = |address: Address, amount: U256| {
        let account = accounts.entry(address).or_default();
        account.balance = account.balance.wrapping_add(amount);
        if clears_empty && account.is_empty() {
            accounts.remove(&address);
        }
    };
    if let Some(reward) = reward.map(U256::from) {
        for &Ommer { delta, address } in &env.ommers {
            credit(address, reward * U256::from(8 - delta) / U256::from(8));
        }
        credit(env.coinbase, reward + reward / U256::from(32) * U256::from(env.ommers.len()));
    }
    let already_paid = chain.is_shanghai_active_at_timestamp(env.timestamp);
    for withdrawal in env.withdrawals.iter().flatten() {
        credit(withdrawal.address, if already_paid { U256::ZERO } else { withdrawal.amount_wei() });
    }
}
