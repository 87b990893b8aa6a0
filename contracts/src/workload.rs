//! The workloads and their names.

use std::fmt;

/// A kind of block. Each variant says what [`conflict_percent`](crate::Params::conflict_percent)
/// means for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Workload {
    /// Ether transfers. The conflicting ones form a chain, each paid for by the one before.
    P2p,
    /// Token transfers, arranged as in [`P2p`](Self::P2p).
    Erc20,
    /// Votes for one proposal. The conflicting ones come in pairs from a voter who votes twice.
    Ballot,
    /// Withdrawals of lost bids. The conflicting transactions raise the highest bid instead.
    Auction,
    /// Checks that a document exists. The conflicting transactions give it to the contract's
    /// creator instead.
    EtherDoc,
    /// Approvals for the token's owner. The conflicting transactions come in pairs: an approval,
    /// and the owner's `transferFrom` that spends it.
    Token,
    /// Equal parts of `Ballot`, `Auction`, `EtherDoc` and `Token`, interleaved.
    Mixed,
    /// Token transfers from one sender. The conflicting ones also share their recipient.
    Airdrop,
    /// Trades on constant-product pools. The conflicting ones share a pool.
    Swap,
    /// New orders and payments in one warehouse, after TPC-C. The conflicting ones share a district.
    Orders,
}

impl Workload {
    /// Every workload.
    pub const ALL: &[Self] = &[
        Self::P2p,
        Self::Erc20,
        Self::Ballot,
        Self::Auction,
        Self::EtherDoc,
        Self::Token,
        Self::Mixed,
        Self::Airdrop,
        Self::Swap,
        Self::Orders,
    ];

    /// The lower-case name, which [`str::parse`] accepts.
    pub const fn name(self) -> &'static str {
        match self {
            Self::P2p => "p2p",
            Self::Erc20 => "erc20",
            Self::Ballot => "ballot",
            Self::Auction => "auction",
            Self::EtherDoc => "etherdoc",
            Self::Token => "token",
            Self::Mixed => "mixed",
            Self::Airdrop => "airdrop",
            Self::Swap => "swap",
            Self::Orders => "orders",
        }
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
