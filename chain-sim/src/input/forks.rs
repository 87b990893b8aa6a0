//! When each fork begins, from the `config` of a genesis.

use super::{Cause, node::Node};
use alloy_consensus::Header;
use alloy_hardforks::{
    EthereumHardfork::{self, *},
    ForkCondition,
};
use alloy_primitives::U256;

const TOTAL_DIFFICULTY: &str = "terminalTotalDifficulty";

/// geth's key for each fork, and whether the later forks build on it.
const FORKS: [(EthereumHardfork, &str, bool); 23] = [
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
];

/// A fork that `config` omits is active from the start if a later one is, and otherwise never.
pub(super) fn read(
    config: Node<'_>,
    genesis: &Header,
) -> Result<Vec<(EthereumHardfork, ForkCondition)>, Cause> {
    if let Some(time) = config.get("amsterdamTime")? {
        return Err(time.error("forks after Osaka are not supported"));
    }
    let at_genesis = |fork, start| start <= if fork > Paris { genesis.timestamp } else { 0 };
    let mut forks = vec![(Frontier, ForkCondition::ZERO_BLOCK)];
    let mut next: Option<(EthereumHardfork, &str, u64)> = None;
    for (fork, key, needed) in FORKS.into_iter().rev() {
        let start = match (start(config, genesis, fork, key)?, next) {
            (Some(start), _) => start,
            (None, Some((later, _, start))) if needed && at_genesis(later, start) => 0,
            (None, Some((_, later, _))) if needed => {
                return Err(config.error(format_args!("`{later}` is set, but `{key}` is missing")));
            }
            (None, _) => continue,
        };
        if let Some((later, later_key, later_start)) = next {
            let same_unit = (fork > Paris) == (later > Paris);
            let later_first =
                if same_unit { later_start < start } else { at_genesis(later, later_start) };
            if later_first && !at_genesis(fork, start) {
                return Err(config.error(format_args!("`{later_key}` comes before `{key}`")));
            }
        }
        next = Some((fork, key, start));
        forks.push((fork, condition(fork, start)));
    }
    Ok(forks)
}

/// The block, or after the merge the time, at which `fork` begins.
fn start(
    config: Node<'_>,
    genesis: &Header,
    fork: EthereumHardfork,
    key: &str,
) -> Result<Option<u64>, Cause> {
    match fork {
        Dao if !config.or_default::<bool>("daoForkSupport")? => Ok(None),
        // As in geth, Petersburg comes with Constantinople unless it is set apart.
        Petersburg => Ok(config.optional(key)?.or(config.optional("constantinopleBlock")?)),
        Paris => match config.optional::<U256>(TOTAL_DIFFICULTY)? {
            None => Ok(None),
            Some(total) if total <= genesis.difficulty => Ok(Some(0)),
            Some(_) => config.optional("mergeNetsplitBlock")?.map(Some).ok_or_else(|| {
                config.error(format_args!(
                    "cannot tell the block of the merge; \
                     set `{TOTAL_DIFFICULTY}` to 0, or give `mergeNetsplitBlock`"
                ))
            }),
        },
        _ => config.optional(key),
    }
}

fn condition(fork: EthereumHardfork, start: u64) -> ForkCondition {
    match fork {
        Paris => ForkCondition::TTD {
            activation_block_number: start,
            fork_block: None,
            total_difficulty: U256::ZERO,
        },
        _ if fork > Paris => ForkCondition::Timestamp(start),
        _ => ForkCondition::Block(start),
    }
}
