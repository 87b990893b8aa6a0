//! What the engine did for a node's block.

use crate::Stats;

/// How much of a block the engine answered.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The transactions that the node asked for.
    pub transactions: usize,
    /// Those that the engine answered: the first ones. The node's own EVM ran the rest.
    pub served: usize,
    /// Why the node's own EVM ran the rest, if there was any.
    pub fallback: Option<Fallback>,
    /// The engine's counts. `speculative_commits` are the answers that had been run ahead. With few
    /// of them in a large block, the hint's database probably shows another state than the node's.
    pub stats: Stats,
}

/// Why the node's own EVM ran a transaction, and all after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fallback {
    /// The executor's context had no [`BlockHint`](super::BlockHint), as when a block is built.
    #[error("the context has no hint")]
    NoHint,
    /// Another executor of the same factory had the engine.
    #[error("another executor has the engine")]
    Busy,
    /// An inspector was enabled.
    #[error("an inspector is enabled")]
    Inspector,
    /// The `CfgEnv` switches a rule of its fork on or off, or changes its gas costs.
    #[error("the configuration changes the rules of its fork")]
    Configuration,
    /// The precompiles were borrowed mutably after the EVM's first transaction.
    #[error("the precompiles may have changed since the first transaction")]
    Precompiles,
    /// The transaction was not the next one of the hint.
    #[error("the transaction is not the next one of the hint")]
    UnexpectedTransaction,
    /// The transaction was invalid, or the node's database or a precompile failed. The node's own
    /// EVM then gives the error, in its own type.
    #[error("the transaction failed")]
    Failed,
}
