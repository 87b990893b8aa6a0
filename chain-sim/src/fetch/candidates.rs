//! The rules that a fetched block may have run under. JSON-RPC does not say.

use crate::chain::rules::Rules;
use alloy_consensus::Header;
use alloy_eips::eip6110::MAINNET_DEPOSIT_CONTRACT_ADDRESS;
use alloy_hardforks::EthereumHardfork::{self, *};
use block_stm_evm::ChainSpec;
use block_stm_evm::alloy_evm::eth::spec::{EthExecutorSpec, EthSpec};

const SEPOLIA: u64 = 11_155_111;
const HOLESKY: u64 = 17_000;

/// The likeliest first. Most forks added a field to the header, which leaves few to try.
pub(super) fn for_block(
    given: Option<Rules>,
    chain_id: u64,
    header: &Header,
) -> Result<Vec<ChainSpec>, String> {
    if let Some(mut rules) = given {
        if rules.chain.chain_id() != chain_id {
            return Err(format!("the node is on chain {chain_id}, and the genesis is not"));
        }
        rules.expect(header)?;
        return Ok(vec![rules.chain]);
    }
    let forks: &[EthereumHardfork] = match header {
        Header { block_access_list_hash: Some(_), .. } => &[Amsterdam],
        Header { requests_hash: Some(_), .. } => &[Bpo2, Bpo1, Osaka, Prague],
        Header { parent_beacon_block_root: Some(_), .. } => &[Cancun],
        Header { withdrawals_root: Some(_), .. } => &[Shanghai],
        Header { base_fee_per_gas: Some(_), difficulty, .. } if difficulty.is_zero() => {
            &[Paris, London]
        }
        Header { base_fee_per_gas: Some(_), .. } => &[London],
        _ => &[
            Berlin,
            Istanbul,
            Petersburg,
            Byzantium,
            SpuriousDragon,
            Tangerine,
            Homestead,
            Frontier,
        ],
    };
    let known = (chain_id == 1).then(ChainSpec::mainnet);
    let deposits = match chain_id {
        SEPOLIA => EthSpec::sepolia().deposit_contract_address(),
        HOLESKY => EthSpec::holesky().deposit_contract_address(),
        _ => None,
    };
    let deposits = deposits.unwrap_or(MAINNET_DEPOSIT_CONTRACT_ADDRESS);
    let guess = |&fork| ChainSpec::at_fork(chain_id, fork).with_deposit_contract(deposits);
    Ok(known.into_iter().chain(forks.iter().map(guess)).collect())
}
