//! The `blobSchedule` of a chain's configuration (EIP-7840).

use super::{Cause, node::Node};
use alloy_eips::{eip7840::BlobParams, eip7892::BlobScheduleBlobParams};
use alloy_hardforks::{EthereumHardfork, EthereumHardforks};
use block_stm_evm::ChainSpec;

/// The schedule in `config`, for the forks of `chain`. A fork that it omits has the numbers that
/// `chain` gives it.
pub(super) fn read(config: Node<'_>, chain: &ChainSpec) -> Result<BlobScheduleBlobParams, Cause> {
    let schedule = config.get("blobSchedule")?;
    let entry = |name: &str| schedule.map_or(Ok(None), |schedule| schedule.get(name));
    let or_mainnet = |name, mainnet| entry(name)?.map_or(Ok(mainnet), |n| params(n, mainnet));
    let cancun = or_mainnet("cancun", BlobParams::cancun())?;
    let prague = or_mainnet("prague", BlobParams::prague())?;
    // Osaka changes the rules for blobs but not their number, so it needs no entry of its own.
    let osaka = entry("osaka")?.or(entry("prague")?);
    let osaka = osaka.map_or(Ok(BlobParams::osaka()), |n| params(n, BlobParams::osaka()))?;

    let mut scheduled = Vec::new();
    for (name, fork) in [
        ("bpo1", EthereumHardfork::Bpo1),
        ("bpo2", EthereumHardfork::Bpo2),
        ("bpo3", EthereumHardfork::Bpo3),
        ("bpo4", EthereumHardfork::Bpo4),
        ("bpo5", EthereumHardfork::Bpo5),
        ("amsterdam", EthereumHardfork::Amsterdam),
    ] {
        if let Some(time) = chain.ethereum_fork_activation(fork).as_timestamp() {
            let given = entry(name)?.map(|node| params(node, BlobParams::osaka())).transpose()?;
            // Amsterdam keeps the numbers of the fork before it.
            let known = || chain.blob_params(time).filter(|_| fork != EthereumHardfork::Amsterdam);
            scheduled.extend(given.or_else(known).map(|params| (time, params)));
        }
    }
    Ok(BlobScheduleBlobParams { cancun, prague, osaka, scheduled })
}

/// The numbers in `node`, under the `rules` of a fork.
fn params(node: Node<'_>, rules: BlobParams) -> Result<BlobParams, Cause> {
    // 32 bits keep the blob gas of a block well within 64.
    let target_blob_count = node.required::<u32>("target")?.into();
    let max_blob_count = node.required::<u32>("max")?.into();
    let update_fraction = node.required::<u64>("baseFeeUpdateFraction")?.into();
    if target_blob_count > max_blob_count {
        return Err(node.error("`target` is above `max`"));
    }
    if max_blob_count == 0 || update_fraction == 0 {
        return Err(node.error("`max` and `baseFeeUpdateFraction` must be above zero"));
    }
    // Until Osaka (EIP-7594), one transaction may fill the block.
    let capped = rules.max_blobs_per_tx < rules.max_blob_count;
    let max_blobs_per_tx = if capped { rules.max_blobs_per_tx } else { max_blob_count };
    Ok(BlobParams { target_blob_count, max_blob_count, update_fraction, max_blobs_per_tx, ..rules })
}
