//! The `blobSchedule` of a chain's configuration (EIP-7840).

use super::{Cause, node::Node};
use alloy_eips::{eip7840::BlobParams, eip7892::BlobScheduleBlobParams};
use alloy_hardforks::{EthereumHardfork, EthereumHardforks};
use block_stm_evm::ChainSpec;

/// The schedule in `config`, for the forks of `chain`. A fork that it omits has mainnet's numbers.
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
    for (name, fork, mainnet) in [
        ("bpo1", EthereumHardfork::Bpo1, Some(BlobParams::bpo1())),
        ("bpo2", EthereumHardfork::Bpo2, Some(BlobParams::bpo2())),
        ("bpo3", EthereumHardfork::Bpo3, None),
        ("bpo4", EthereumHardfork::Bpo4, None),
        ("bpo5", EthereumHardfork::Bpo5, None),
    ] {
        if let Some(time) = chain.ethereum_fork_activation(fork).as_timestamp() {
            let given = entry(name)?.map(|node| params(node, BlobParams::osaka())).transpose()?;
            let missing = || config.error(format_args!("`blobSchedule` has no `{name}`"));
            scheduled.push((time, given.or(mainnet).ok_or_else(missing)?));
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
