//! What a miner decides about a block before any transaction.

use crate::{ChainSpec, InvalidBlock, RecoveredBlock, verify};
use alloy_consensus::{BlockBody, Header};
use alloy_eips::eip4895::Withdrawal;
use alloy_primitives::{Address, B256, Bytes, U256};
use std::time::Instant;

/// The choices for a new block. Fields that its fork lacks are ignored.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Template {
    /// The header of the block that the state is at.
    pub parent: Header,
    /// The block's time.
    pub timestamp: u64,
    /// Who gets the tips.
    pub beneficiary: Address,
    /// The gas limit; the parent's if `None`.
    pub gas_limit: Option<u64>,
    /// At most 32 bytes of the miner's choice.
    pub extra_data: Bytes,
    /// The beacon chain's randomness, or the mix hash before the merge.
    pub prev_randao: B256,
    /// The difficulty before the merge. Finding the proof of work is left to the caller.
    pub difficulty: U256,
    /// The withdrawals, from Shanghai on.
    pub withdrawals: Vec<Withdrawal>,
    /// The parent beacon block's root, from Cancun on.
    pub parent_beacon_block_root: B256,
    /// The beacon chain's slot, from Amsterdam on.
    pub slot_number: u64,
    /// Whether to build the EIP-7928 access list even before Amsterdam.
    pub with_access_list: bool,
    /// The most transactions to include.
    pub max_transactions: Option<usize>,
    /// No transaction is included after this moment.
    pub deadline: Option<Instant>,
}

impl Template {
    /// A child of `parent` at `timestamp`, with its difficulty and zero for all else.
    pub fn new(parent: Header, timestamp: u64) -> Self {
        Self {
            difficulty: parent.difficulty,
            parent,
            timestamp,
            beneficiary: Address::ZERO,
            gas_limit: None,
            extra_data: Bytes::new(),
            prev_randao: B256::ZERO,
            withdrawals: Vec::new(),
            parent_beacon_block_root: B256::ZERO,
            slot_number: 0,
            with_access_list: false,
            max_transactions: None,
            deadline: None,
        }
    }

    /// The block's base fee, by which a pool ranks its transactions; `None` before London.
    pub fn base_fee(&self, chain: &ChainSpec) -> Option<u64> {
        verify::next_header(chain, &self.parent, self.timestamp).base_fee_per_gas
    }

    /// The block without transactions, if these choices make a valid child.
    pub(super) fn empty_block(&self, chain: &ChainSpec) -> Result<RecoveredBlock, InvalidBlock> {
        use alloy_hardforks::EthereumHardforks;
        let next = verify::next_header(chain, &self.parent, self.timestamp);
        let withdrawals = next.withdrawals_root.map(|_| self.withdrawals.clone().into());
        let body = BlockBody { transactions: Vec::new(), ommers: Vec::new(), withdrawals };
        let is_merged = chain.is_paris_active_at_block(next.number);
        let header = Header {
            beneficiary: self.beneficiary,
            gas_limit: self.gas_limit.unwrap_or(next.gas_limit),
            extra_data: self.extra_data.clone(),
            mix_hash: self.prev_randao,
            difficulty: if is_merged { U256::ZERO } else { self.difficulty },
            withdrawals_root: body.calculate_withdrawals_root(),
            parent_beacon_block_root: next
                .parent_beacon_block_root
                .map(|_| self.parent_beacon_block_root),
            slot_number: next.slot_number.map(|_| self.slot_number),
            ..next
        };
        verify::header(chain, &self.parent, &header)?;
        Ok(RecoveredBlock { header, body })
    }
}
