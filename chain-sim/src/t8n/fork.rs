//! The rules that `--state.fork` names.

use super::Error;
use crate::input::networks::{self, named};
use alloy_hardforks::{
    EthereumHardfork::{self, Dao, Paris},
    EthereumHardforks, ForkCondition,
};
use block_stm_evm::ChainSpec;

/// A fork such as `London`, or a change of fork such as `BerlinToLondonAt5`.
pub(crate) fn chain(name: &str, chain_id: u64) -> Result<ChainSpec, Error> {
    let chain = match named(name) {
        Some(fork) => Some(ChainSpec::at_fork(chain_id, fork)),
        None => transition(name, chain_id),
    };
    chain.ok_or_else(|| {
        Error::Config(format!(
            "the fork `{}` is not supported; use one of {}, or a change such as \
             BerlinToLondonAt5 or CancunToPragueAtTime15k",
            name.escape_debug(),
            networks::listed(),
        ))
    })
}

fn transition(name: &str, chain_id: u64) -> Option<ChainSpec> {
    let (forks, start, by_time) = match name.strip_suffix("AtTime15k") {
        Some(forks) => (forks, ForkCondition::Timestamp(15_000), true),
        None => (name.strip_suffix("At5")?, ForkCondition::Block(5), false),
    };
    let (old, new) = forks.split_once("To")?;
    let (old, new) = (named(old)?, named(new)?);
    // Forks begin at a block before the merge, and at a time after it.
    if old >= new || if by_time { old < Paris } else { new >= Paris } {
        return None;
    }
    let before = ChainSpec::at_fork(chain_id, old);
    let forks = EthereumHardfork::VARIANTS.iter().filter(|&&fork| fork <= new && fork != Dao);
    let start_of = |fork| if fork <= old { before.ethereum_fork_activation(fork) } else { start };
    Some(ChainSpec::new(chain_id, forks.map(|&fork| (fork, start_of(fork)))))
}
