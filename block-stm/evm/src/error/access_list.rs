//! Why an access list is refused.

use alloy_primitives::Address;

/// An entry of an access list is wrong. That says nothing about its block.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("account {address} {problem}")]
#[non_exhaustive]
pub struct AccessListError {
    /// The account that the entry belongs to.
    pub address: Address,
    /// Which entry, and what it should be.
    pub problem: String,
}
