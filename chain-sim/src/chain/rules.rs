//! A chain's rules as a genesis gives them: with a merge whose block is still to be found, and with
//! the parts that this program cannot follow.

use alloy_consensus::Header;
use alloy_hardforks::{EthereumHardfork::Paris, EthereumHardforks, ForkCondition};
use alloy_primitives::U256;
use block_stm_evm::ChainSpec;
use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub(crate) chain: ChainSpec,
    pub(crate) gaps: Vec<Gap>,
}

/// A setting that changes the rules of some blocks, in a way that is not supported.
#[derive(Clone, Debug)]
pub(crate) struct Gap {
    /// It names the setting.
    pub(crate) reason: String,
    pub(crate) reach: Reach,
    /// Whether most blocks are the same without it. Such a block is run, and gets no verdict only if
    /// it does not match its header.
    pub(crate) is_slight: bool,
}

/// The blocks that a setting applies to.
#[derive(Clone, Debug)]
pub(crate) enum Reach {
    Blocks(Range<u64>),
    FromTime(u64),
    BeforeMerge,
}

/// The start of a merge that follows the block which reaches `total_difficulty` (EIP-3675).
pub(crate) fn merge_at_total(total_difficulty: U256) -> ForkCondition {
    ForkCondition::TTD { activation_block_number: u64::MAX, fork_block: None, total_difficulty }
}

pub(crate) fn merge_at_block(number: u64) -> ForkCondition {
    let total_difficulty = U256::ZERO;
    ForkCondition::TTD { activation_block_number: number, fork_block: None, total_difficulty }
}

impl From<ChainSpec> for Rules {
    fn from(chain: ChainSpec) -> Self {
        Self { chain, gaps: Vec::new() }
    }
}

impl Rules {
    /// The total difficulty that ends proof of work, while the block of the merge is not known.
    pub(crate) fn pending_merge(&self) -> Option<U256> {
        match self.chain.ethereum_fork_activation(Paris) {
            ForkCondition::TTD { activation_block_number: u64::MAX, total_difficulty, .. } => {
                Some(total_difficulty)
            }
            _ => None,
        }
    }

    /// Has a pending merge begin with block `number`.
    pub(crate) fn merge_at(&mut self, number: u64) {
        if self.pending_merge().is_some() {
            self.chain = self.chain.clone().with_fork(Paris, merge_at_block(number));
        }
    }

    /// Prepares for the block of `header`, or says why it cannot be run. As in geth, a difficulty of
    /// zero shows that the merge has happened.
    pub(crate) fn expect(&mut self, header: &Header) -> Result<(), String> {
        if header.difficulty.is_zero() {
            self.merge_at(header.number);
        }
        self.gap(header, false).map_or(Ok(()), Err)
    }

    /// Why a mismatch in the block of `header` may be this program's fault.
    pub(crate) fn doubt(&self, header: &Header) -> Option<String> {
        self.gap(header, true)
    }

    fn gap(&self, header: &Header, is_slight: bool) -> Option<String> {
        let applies = |gap: &&Gap| match &gap.reach {
            Reach::Blocks(blocks) => blocks.contains(&header.number),
            Reach::FromTime(time) => header.timestamp >= *time,
            Reach::BeforeMerge => !self.chain.is_paris_active_at_block(header.number),
        };
        let gaps = self.gaps.iter().filter(|gap| gap.is_slight == is_slight).filter(applies);
        gaps.map(|gap| gap.reason.clone()).reduce(|all, next| format!("{all}; {next}"))
    }
}
