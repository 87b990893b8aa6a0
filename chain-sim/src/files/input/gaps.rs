//! The keys of a genesis `config` that change the rules in ways that are not supported. The keys are
//! those of geth's `ChainConfig` and of Besu's `JsonGenesisConfigOptions`.

use super::{Cause, error::excerpt, forks, node::Node};
use crate::chain::rules::{Gap, Reach};
use alloy_eips::{eip7002, eip7251};
use alloy_hardforks::{EthereumHardfork::*, EthereumHardforks, ForkCondition};
use alloy_primitives::Address;
use block_stm_evm::ChainSpec;

const EVERY_BLOCK: Reach = Reach::Blocks(0..u64::MAX);

/// The keys besides the forks' that are honoured, or say nothing about the validity of a block.
const UNDERSTOOD: [&str; 16] = [
    "chainId",
    "eip155Block",
    "daoForkSupport",
    "constantinopleFixBlock",
    "depositContractAddress",
    "blobSchedule",
    "ethash",
    "eip150Hash",
    "mergeNetsplitBlock",
    "mergeForkBlock",
    "terminalTotalDifficultyPassed",
    "terminalBlockHash",
    "terminalBlockNumber",
    "discovery",
    "checkpoint",
    "comment",
];

pub(super) fn read(config: Node<'_>, chain: &ChainSpec) -> Result<Vec<Gap>, Cause> {
    let mut gaps = Vec::new();
    for (key, node) in config.entries()?.filter(|(_, node)| !node.is_null()) {
        if !UNDERSTOOD.into_iter().chain(forks::keys()).any(|known| known.eq_ignore_ascii_case(key))
        {
            gaps.extend(of_key(config, chain, key, node)?);
        }
    }
    if let Some(blocks) = forks::eip1283_blocks(config)? {
        let reason = "EIP-1283, which holds from `constantinopleBlock` to `petersburgBlock`, is not supported";
        gaps.push(Gap { reason: reason.to_owned(), reach: Reach::Blocks(blocks), is_slight: true });
    }
    // Without a block for Petersburg, geth begins it with Constantinople and Besu with the next fork.
    let petersburg = config.get("petersburgBlock")?.or(config.get("constantinopleFixBlock")?);
    if let (Some(start), None) = (config.optional("constantinopleBlock")?, petersburg) {
        let end = chain.ethereum_fork_activation(Istanbul).block_number().unwrap_or(u64::MAX);
        let reason = "`constantinopleBlock` without `petersburgBlock` means EIP-1283 in Besu, which is not supported";
        gaps.push(Gap {
            reason: reason.to_owned(),
            reach: Reach::Blocks(start..end),
            is_slight: true,
        });
    }
    let lacks = |fork| chain.ethereum_fork_activation(fork) == ForkCondition::Never;
    if let Some(time) = chain.ethereum_fork_activation(Shanghai).as_timestamp()
        && let Some((_, key)) = [(London, "londonBlock"), (Paris, "terminalTotalDifficulty")]
            .into_iter()
            .find(|&(fork, _)| lacks(fork))
    {
        let reason = format!("a fork by time has begun, but `{key}` is missing");
        gaps.push(Gap { reason, reach: Reach::FromTime(time), is_slight: false });
    }
    if let (Some(block @ 1..), None) =
        (config.optional::<u64>("daoForkBlock")?, config.get("daoForkSupport")?)
    {
        let reason = "`daoForkBlock` is read as geth does, which also needs `daoForkSupport`";
        let reach = Reach::Blocks(block..block.saturating_add(1));
        gaps.push(Gap { reason: reason.to_owned(), reach, is_slight: true });
    }
    for name in ["bpo3", "bpo4", "bpo5"] {
        let entry = config.get("blobSchedule")?.map(|all| all.get(name)).transpose()?.flatten();
        if let (Some(time), None) = (config.optional(&format!("{name}Time"))?, entry) {
            let reason = format!("`blobSchedule` has no `{name}`");
            gaps.push(Gap { reason, reach: Reach::FromTime(time), is_slight: false });
        }
    }
    Ok(gaps)
}

fn of_key(
    config: Node<'_>,
    chain: &ChainSpec,
    key: &str,
    node: Node<'_>,
) -> Result<Option<Gap>, Cause> {
    let moved = |standard: Address| -> Result<_, Cause> {
        let prague = config.optional("pragueTime")?.unwrap_or(0);
        Ok((node.parse::<Address>()? != standard).then_some(Reach::FromTime(prague)))
    };
    let (lower, mut what, mut is_slight) = (key.to_ascii_lowercase(), "", false);
    let reach = match &*lower {
        "clique" | "ibft" | "ibft2" | "qbft" | "istanbul" | "aura" => {
            what = "proof of authority: ";
            Some(Reach::BeforeMerge)
        }
        "zerobasefee" | "fixedbasefee" => {
            let london = chain.ethereum_fork_activation(London).block_number();
            london
                .filter(|_| node.parse().unwrap_or(true))
                .map(|first| Reach::Blocks(first..u64::MAX))
        }
        "enableubtatgenesis" | "enableverkleatgenesis" => {
            node.parse::<bool>()?.then_some(EVERY_BLOCK)
        }
        "eccurve" => (!node.text()?.eq_ignore_ascii_case("secp256k1")).then_some(EVERY_BLOCK),
        "withdrawalrequestcontractaddress" => moved(eip7002::WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS)?,
        "consolidationrequestcontractaddress" => {
            moved(eip7251::CONSOLIDATION_REQUEST_PREDEPLOY_ADDRESS)?
        }
        "contractsizelimit" | "evmstacksize" => {
            let standard = if lower == "evmstacksize" { 1024 } else { 24_576 };
            is_slight = true;
            (node.parse::<u64>()? != standard).then_some(EVERY_BLOCK)
        }
        // A later fork of Ethereum, or a fork of another chain. `blockTime` is neither.
        _ if lower.ends_with("time")
            && !lower.contains("block")
            && let Ok(time) = node.parse() =>
        {
            Some(Reach::FromTime(time))
        }
        _ if lower.ends_with("block")
            && let Ok(block) = node.parse() =>
        {
            Some(Reach::Blocks(block..u64::MAX))
        }
        _ => {
            is_slight = true;
            (!key.starts_with('_')).then_some(EVERY_BLOCK)
        }
    };
    let reason = format!("{what}`{}` in the genesis is not supported", excerpt(key));
    Ok(reach.map(|reach| Gap { reason, reach, is_slight }))
}
