//! Why a schedule is refused.

use crate::StateKey;
use alloy_primitives::B256;

/// What is wrong with a schedule. None of these says anything about its block.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ScheduleError {
    /// The bytes are not a schedule, or are cut off or damaged.
    #[error("{0}")]
    Malformed(String),
    /// A later release wrote it.
    #[error("version {0} is unknown to this release")]
    UnknownVersion(u64),
    /// It names another block.
    #[error("it is for block {found}, not {expected}")]
    WrongBlock {
        /// The hash in the schedule.
        found: B256,
        /// The block's hash.
        expected: B256,
    },
    /// It has another number of transactions than the block.
    #[error("it covers {found} transactions, but the block has {expected}")]
    WrongLength {
        /// The number in the schedule.
        found: u64,
        /// The number in the block.
        expected: usize,
    },
    /// An edge points to the transaction itself or a later index. Every cycle has such an edge.
    #[error("transaction {tx} waits for {dependency}, which is not before it")]
    ForwardEdge {
        /// The transaction that waits.
        tx: usize,
        /// What it waits for.
        dependency: u64,
    },
    /// No path of edges orders two transactions that conflict.
    #[error(
        "transaction {tx} must wait for transaction {dependency} because of {key}, but does not"
    )]
    MissingEdge {
        /// The later transaction.
        tx: usize,
        /// The earlier one.
        dependency: usize,
        /// What they conflict on.
        key: StateKey,
    },
}
