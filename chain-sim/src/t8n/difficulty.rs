//! The difficulty of a proof-of-work block, from its parent's.

use crate::files::input::t8n::Env;
use alloy_consensus::EMPTY_OMMER_ROOT_HASH;
use alloy_hardforks::{
    EthereumHardfork::{self, *},
    EthereumHardforks,
};
use alloy_primitives::U256;
use block_stm_evm::ChainSpec;

const MINIMUM: u64 = 131_072;
/// The difficulty moves in steps of this fraction of the parent's.
const STEP_DIVISOR: u64 = 2048;
const MAX_STEPS_DOWN: u64 = 99;
/// The bomb doubles after this many blocks.
const BOMB_PERIOD: u64 = 100_000;

/// The blocks by which each fork put the bomb off, the latest first.
const BOMB_DELAYS: [(EthereumHardfork, u64); 6] = [
    (GrayGlacier, 11_400_000),   // EIP-5133
    (ArrowGlacier, 10_700_000),  // EIP-4345
    (London, 9_700_000),         // EIP-3554
    (MuirGlacier, 9_000_000),    // EIP-2384
    (Constantinople, 5_000_000), // EIP-1234
    (Byzantium, 3_000_000),      // EIP-649
];

/// The difficulty of a block that comes `seconds` after its parent, unless it outgrows 256 bits.
pub(super) fn after(chain: &ChainSpec, env: &Env, parent: U256, seconds: u64) -> Option<U256> {
    let active = |fork| chain.is_ethereum_fork_active_at_block(fork, env.number);
    let (up, down) = if active(Byzantium) {
        // EIP-100
        let hash = env.parent.ommers_hash;
        let has_ommers = !hash.is_zero() && hash != EMPTY_OMMER_ROOT_HASH;
        (1 + u64::from(has_ommers), seconds / 9)
    } else if active(Homestead) {
        // EIP-2
        (1, seconds / 10)
    } else if seconds < 13 {
        (1, 0)
    } else {
        (0, 1)
    };
    let step = parent / U256::from(STEP_DIVISOR);
    let adjusted = if up > down {
        parent.checked_add(step * U256::from(up - down))?
    } else {
        parent - step * U256::from((down - up).min(MAX_STEPS_DOWN))
    };
    let delay = BOMB_DELAYS.iter().find(|(fork, _)| active(*fork)).map_or(0, |(_, delay)| *delay);
    let bomb = match (env.number.saturating_sub(delay) / BOMB_PERIOD).checked_sub(2) {
        Some(exponent) => U256::ONE.checked_shl(exponent.try_into().ok()?)?,
        None => U256::ZERO,
    };
    adjusted.max(U256::from(MINIMUM)).checked_add(bomb)
}
