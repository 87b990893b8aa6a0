//! The names in a chain's folder.

/// The chain's rules and first state, in geth's format.
pub const GENESIS: &str = "genesis.json";
/// Signed transactions in hex, one a line.
pub const TRANSACTIONS: &str = "txs.hex";
/// Blocks in RLP, end to end, from block 1.
pub const BLOCKS: &str = "chain.rlp";
/// A folder with a schedule for each block.
pub const SCHEDULES: &str = "schedules";
