//! When each fork begins, from the `config` of a genesis.

use super::{Cause, node::Node};
use crate::chain::rules::{merge_at_block, merge_at_total};
use alloy_consensus::Header;
use alloy_hardforks::{
    EthereumHardfork::{self, *},
    ForkCondition,
};
use alloy_primitives::U256;
use std::ops::Range;

const TOTAL_DIFFICULTY: &str = "terminalTotalDifficulty";

/// geth's key for each fork, and whether the later forks build on it.
const FORKS: [(EthereumHardfork, &str, bool); 24] = [
    (Homestead, "homesteadBlock", true),
    (Dao, "daoForkBlock", false),
    (Tangerine, "eip150Block", true),
    (SpuriousDragon, "eip158Block", true),
    (Byzantium, "byzantiumBlock", true),
    (Constantinople, "constantinopleBlock", true),
    (Petersburg, "petersburgBlock", true),
    (Istanbul, "istanbulBlock", true),
    (MuirGlacier, "muirGlacierBlock", false),
    (Berlin, "berlinBlock", true),
    (London, "londonBlock", true),
    (ArrowGlacier, "arrowGlacierBlock", false),
    (GrayGlacier, "grayGlacierBlock", false),
    (Paris, TOTAL_DIFFICULTY, true),
    (Shanghai, "shanghaiTime", true),
    (Cancun, "cancunTime", true),
    (Prague, "pragueTime", true),
    (Osaka, "osakaTime", true),
    (Bpo1, "bpo1Time", false),
    (Bpo2, "bpo2Time", false),
    (Bpo3, "bpo3Time", false),
    (Bpo4, "bpo4Time", false),
    (Bpo5, "bpo5Time", false),
    (Amsterdam, "amsterdamTime", true),
];

pub(super) fn keys() -> impl Iterator<Item = &'static str> {
    FORKS.into_iter().map(|(_, key, _)| key)
}

/// As in Besu, a fork that `config` omits begins with the next one that it names, if any. A fork by
/// block cannot begin at a later time, and is then left out.
pub(super) fn read(
    config: Node<'_>,
    genesis: &Header,
) -> Result<Vec<(EthereumHardfork, ForkCondition)>, Cause> {
    let at_genesis = |fork, start| start <= if fork > Paris { genesis.timestamp } else { 0 };
    let same_unit = |a: EthereumHardfork, b: EthereumHardfork| (a > Paris) == (b > Paris);
    let mut forks = vec![(Frontier, ForkCondition::ZERO_BLOCK)];
    let mut next: Option<(EthereumHardfork, &str, u64)> = None;
    for (fork, key, needed) in FORKS.into_iter().rev() {
        // No block number stands for this merge, so the forks before it are compared with those after it.
        if fork == Paris
            && let Some(total) = config.optional::<U256>(key)?.filter(|it| *it > genesis.difficulty)
        {
            forks.push((Paris, merge_at_total(total)));
            continue;
        }
        let start = match (start(config, fork, key)?, next) {
            (Some(start), _) => start,
            (None, Some((later, _, start))) if needed && at_genesis(later, start) => 0,
            (None, Some((later, _, start))) if needed && same_unit(fork, later) => start,
            (None, _) if fork == Paris && expects_merge(config)? => {
                forks.push((Paris, merge_at_total(U256::MAX)));
                continue;
            }
            (None, _) => continue,
        };
        if let Some((later, later_key, later_start)) = next {
            let later_first = if same_unit(fork, later) {
                later_start < start
            } else {
                at_genesis(later, later_start)
            };
            if later_first && !at_genesis(fork, start) {
                return Err(config.error(format_args!("`{later_key}` comes before `{key}`")));
            }
        }
        next = Some((fork, key, start));
        forks.push((fork, condition(fork, start)));
    }
    // The stock executor has no rules for Constantinople alone, and Petersburg's are the nearest.
    if let Some(blocks) = eip1283_blocks(config)? {
        let petersburg = forks.iter_mut().filter(|(fork, _)| *fork == Petersburg);
        petersburg.for_each(|(_, start)| *start = ForkCondition::Block(blocks.start));
    }
    Ok(forks)
}

/// Whether `config` speaks of a merge without its total difficulty. The headers then show where it is.
fn expects_merge(config: Node<'_>) -> Result<bool, Cause> {
    Ok(config.or_default("terminalTotalDifficultyPassed")?
        || config.get("mergeNetsplitBlock")?.is_some())
}

/// The blocks that have Constantinople and not yet Petersburg, if there are any.
pub(super) fn eip1283_blocks(config: Node<'_>) -> Result<Option<Range<u64>>, Cause> {
    let ends = config.optional::<u64>("constantinopleBlock")?.zip(petersburg(config)?);
    Ok(ends.map(|(start, end)| start..end).filter(|blocks| !blocks.is_empty()))
}

/// Besu has a second name for it. As in geth, it comes with Constantinople unless it is set apart.
fn petersburg(config: Node<'_>) -> Result<Option<u64>, Cause> {
    match (config.optional("petersburgBlock")?, config.optional("constantinopleFixBlock")?) {
        (Some(one), Some(other)) if one != other => {
            Err(config.error("`petersburgBlock` and `constantinopleFixBlock` differ"))
        }
        (one, other) => Ok(one.or(other).or(config.optional("constantinopleBlock")?)),
    }
}

/// The block, or after the merge the time, at which `fork` begins.
fn start(config: Node<'_>, fork: EthereumHardfork, key: &str) -> Result<Option<u64>, Cause> {
    match fork {
        Dao if !config.or_default::<bool>("daoForkSupport")? => Ok(None),
        Petersburg => petersburg(config),
        Paris => Ok(config.get(key)?.map(|_| 0)),
        _ => config.optional(key),
    }
}

fn condition(fork: EthereumHardfork, start: u64) -> ForkCondition {
    match fork {
        Paris => merge_at_block(start),
        _ if fork > Paris => ForkCondition::Timestamp(start),
        _ => ForkCondition::Block(start),
    }
}
