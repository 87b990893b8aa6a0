//! The ways in which a header or a body can be wrong, and the comparisons that find them.

use alloy_primitives::{Address, B256, Bloom, U256};

/// A rule that a block's header or body breaks. `field` is a name for people, such as `gas limit`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Violation {
    /// A hash or a root is not that of what it stands for.
    #[error("{field} is {found}, but should be {expected}")]
    WrongHash {
        /// The field.
        field: &'static str,
        /// What the block says.
        found: B256,
        /// What the rules give.
        expected: B256,
    },
    /// A number is not the one that the rules give.
    #[error("{field} is {found}, but should be {expected}")]
    WrongNumber {
        /// The field.
        field: &'static str,
        /// What the block says.
        found: U256,
        /// What the rules give, which may be more than the field can hold.
        expected: U256,
    },
    /// The logs bloom is not that of the receipts.
    #[error("logs bloom is {found}, but should be {expected}")]
    WrongBloom {
        /// What the header says.
        found: Box<Bloom>,
        /// What the receipts give.
        expected: Box<Bloom>,
    },
    /// A number is above its limit.
    #[error("{field} is {found}, above the maximum of {max}")]
    TooHigh {
        /// The field.
        field: &'static str,
        /// What the block has.
        found: u64,
        /// The highest valid value.
        max: u64,
    },
    /// A number is below its limit.
    #[error("{field} is {found}, below the minimum of {min}")]
    TooLow {
        /// The field.
        field: &'static str,
        /// What the block has.
        found: u64,
        /// The lowest valid value.
        min: u64,
    },
    /// The block is not later than its parent.
    #[error("timestamp is {found}, but should be after the parent's {parent}")]
    Timestamp {
        /// The block's timestamp.
        found: u64,
        /// The parent's.
        parent: u64,
    },
    /// The block lacks a field that its fork requires.
    #[error("{field} is missing")]
    Missing {
        /// The field.
        field: &'static str,
    },
    /// The block has a field of a later fork.
    #[error("{field} is present before the fork that adds it")]
    Premature {
        /// The field.
        field: &'static str,
    },
    /// The same ommer is listed twice.
    #[error("the same ommer is listed twice")]
    DuplicateOmmer,
    /// A blob transaction is in its network form, which a block must not hold (EIP-4844).
    #[error("transaction {index} carries its blob sidecar")]
    BlobSidecar {
        /// Its position in the block.
        index: usize,
    },
    /// A system contract that the block calls for its requests has no code (EIP-7002, EIP-7251).
    #[error("the system contract {address} has no code")]
    NoRequestContract {
        /// Its address.
        address: Address,
    },
}
