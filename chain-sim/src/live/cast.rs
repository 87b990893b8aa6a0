//! The actors of a live chain.

use super::{auditor::StockChecker, client::TxClient, miner::LiveMiner, validator::Validator};

/// Everyone who takes part, before their threads start.
pub(super) struct Cast<'a> {
    pub(super) clients: Vec<TxClient<'a>>,
    pub(super) honest: Vec<LiveMiner>,
    pub(super) cheaters: Vec<LiveMiner>,
    pub(super) validators: Vec<Validator<'a>>,
    pub(super) auditor: StockChecker,
}
