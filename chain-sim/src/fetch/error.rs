//! Why a block was not fetched. Text from the node or the network has been through `Secrets`.

use std::path::PathBuf;

#[derive(Debug, thiserror::Error)]
pub(crate) enum FetchError {
    #[error("--rpc is not an address that starts with http:// or https://")]
    Url,
    #[error("{} already exists and is not an empty folder", .0.display())]
    Occupied(PathBuf),
    #[error("the node does not have block {0}; it may still be syncing")]
    UnknownBlock(String),
    #[error("block 0 is the genesis, which is not executed")]
    Genesis,
    #[error("the node no longer has the data for this block; use an archive node ({0}: {1})")]
    Pruned(&'static str, String),
    #[error("the node does not offer the `debug` API; enable it or use another node ({0}: {1})")]
    NoDebugApi(&'static str, String),
    #[error("the node refused {0}: {1}")]
    Refused(&'static str, String),
    #[error("{method} failed on try {tries}: {reason}")]
    GaveUp { method: &'static str, tries: u32, reason: String },
    #[error("the node's reply to {0} is not usable: {1}")]
    Malformed(&'static str, String),
    #[error("the node's block does not match its own hashes: {0}")]
    Altered(String),
    #[error("the block does not replay on the node's state: {0}")]
    NoReplay(String),
    #[error("the chain was reorganised while block {0} was being fetched; try again")]
    Reorganised(u64),
}

impl FetchError {
    /// Sorts a node's refusal. Clients agree on no code but -32601, so the words have to tell.
    pub(super) fn refusal(
        method: &'static str,
        code: Option<i64>,
        message: &str,
        shown: String,
    ) -> Self {
        const PRUNED: [&str; 8] = [
            "prun",
            "no state available",
            "missingtrienode",
            "missing trie node",
            "historical state",
            "archive",
            "state is not available",
            "state unavailable",
        ];
        const NOT_OFFERED: [&str; 8] = [
            "method not found",
            "does not exist",
            "not available",
            "not supported",
            "unsupported",
            "not allowed",
            "not enabled",
            "not whitelisted",
        ];
        let lower = message.to_lowercase();
        let says = |phrases: &[&str]| phrases.iter().any(|phrase| lower.contains(phrase));
        let unknown_method = code == Some(-32601);
        if says(&PRUNED) && !unknown_method {
            Self::Pruned(method, shown)
        } else if method.starts_with("debug_") && (unknown_method || says(&NOT_OFFERED)) {
            Self::NoDebugApi(method, shown)
        } else {
            Self::Refused(method, shown)
        }
    }
}
