//! What the miner returns.

use crate::schedule::Recorder;
use crate::{Executed, RecoveredBlock, RecoveredTx, Schedule};
use alloy_consensus::proofs::{calculate_receipt_root, calculate_transaction_root};
use alloy_eips::eip7928::BlockAccessList;
use alloy_primitives::B256;
use revm::context::result::InvalidTransaction;
use std::fmt;

/// Something that a block can hold only so much of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The gas limit.
    Gas,
    /// The fork's limit on blobs.
    Blobs,
    /// EIP-7934's limit on bytes.
    Size,
    /// [`Template::max_transactions`](crate::Template::max_transactions).
    Transactions,
    /// [`Template::deadline`](crate::Template::deadline).
    Deadline,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gas => "gas limit",
            Self::Blobs => "blob limit",
            Self::Size => "size limit",
            Self::Transactions => "transaction limit",
            Self::Deadline => "deadline",
        })
    }
}

/// Why a candidate was left out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Exclusion {
    /// It was invalid at its turn.
    #[error("{0}")]
    Invalid(InvalidTransaction),
    /// It would not fit into an empty block.
    #[error("it exceeds the block's {0} by itself")]
    Exceeds(Limit),
    /// It is in the network form of EIP-4844, which a block may not hold.
    #[error("it carries its blobs")]
    BlobSidecar,
}

/// A candidate that was left out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LeftOut {
    /// Its position among the candidates given.
    pub index: usize,
    /// The candidate.
    pub transaction: RecoveredTx,
    /// The reason.
    pub reason: Exclusion,
}

/// A block that has been executed and lacks only its roots. Its changes are in the `State`'s
/// bundle, from which the node works out the state root.
#[non_exhaustive]
pub struct Draft {
    /// The receipts, requests and gas, and what the engine did.
    pub executed: Executed,
    /// The candidates that were tried and left out.
    pub left_out: Vec<LeftOut>,
    /// The candidates that were not tried, in the order given.
    pub pending: Vec<RecoveredTx>,
    /// Why they were not; `None` if there are none.
    pub stopped_at: Option<Limit>,
    /// The EIP-7928 access list, from Amsterdam on or if the template asks for it.
    pub access_list: Option<BlockAccessList>,
    pub(super) block: RecoveredBlock,
    pub(super) recorder: Recorder,
}

/// A complete block, its schedule, and the rest of its [`Draft`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mined {
    /// An ordinary Ethereum block.
    pub block: RecoveredBlock,
    /// Its schedule.
    pub schedule: Schedule,
    /// As in the draft.
    pub executed: Executed,
    /// As in the draft.
    pub left_out: Vec<LeftOut>,
    /// As in the draft.
    pub pending: Vec<RecoveredTx>,
    /// As in the draft.
    pub stopped_at: Option<Limit>,
    /// As in the draft.
    pub access_list: Option<BlockAccessList>,
}

impl Draft {
    /// Completes the header with `state_root` and the roots of the body and the receipts.
    ///
    /// Before Byzantium a receipt holds the state root after its transaction, which execution does
    /// not compute. There the receipts root is that of receipts with a status.
    pub fn seal(self, state_root: B256) -> Mined {
        let Self { executed, left_out, pending, stopped_at, access_list, mut block, recorder } =
            self;
        let (header, result) = (&mut block.header, &executed.result);
        header.state_root = state_root;
        header.transactions_root = calculate_transaction_root(&block.body.transactions);
        header.receipts_root = calculate_receipt_root(&result.receipts);
        result
            .receipts
            .iter()
            .for_each(|receipt| header.logs_bloom.accrue_bloom(receipt.logs_bloom()));
        header.gas_used = result.gas_used;
        header.blob_gas_used = header.blob_gas_used.map(|_| result.blob_gas_used);
        header.requests_hash = header.requests_hash.map(|_| result.requests.requests_hash());
        let schedule = recorder.into_schedule(header.hash_slow());
        Mined { block, schedule, executed, left_out, pending, stopped_at, access_list }
    }
}

impl fmt::Debug for Draft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Draft").field("block", &self.block).finish_non_exhaustive()
    }
}
