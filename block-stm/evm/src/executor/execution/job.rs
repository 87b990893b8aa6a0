//! One call of the executor.

use crate::access_list::IndexedList;
use crate::state::OpenDatabase;
use crate::tuning::{Options, TRANSFER_GAS};
use crate::{CancelToken, ChainSpec, RecoveredBlock, Schedule};

/// What is known of a block's dependencies beforehand.
#[derive(Clone, Copy)]
pub(crate) enum Guide<'a> {
    /// Block-STM finds them.
    Nothing,
    /// Abstract locks find them, and the order of the transactions with them.
    Locks,
    Schedule(&'a Schedule),
    AccessList(&'a IndexedList<'a>),
}

pub(crate) struct BlockJob<'a> {
    pub(crate) chain: &'a ChainSpec,
    pub(crate) block: &'a RecoveredBlock,
    pub(crate) databases: &'a dyn OpenDatabase,
    pub(crate) guide: Guide<'a>,
    pub(crate) options: Options,
    pub(crate) cancel: Option<&'a CancelToken>,
}

impl BlockJob<'_> {
    /// How many transactions to make room for. A block that is far over its gas limit gets none
    /// for those that cannot fit.
    pub(super) fn expected(&self) -> usize {
        let most = usize::try_from(self.block.header.gas_limit / TRANSFER_GAS);
        self.block.body.transactions.len().min(most.unwrap_or(usize::MAX))
    }

    /// Whether the `UnpublishedAdds` are kept out of the multi-version memory. Only Block-STM
    /// on a chain without custom precompiles does that. A replay, or a precompile that reads exact
    /// balances, would miss them and run again.
    pub(super) fn has_unpublished_adds(&self) -> bool {
        matches!(self.guide, Guide::Nothing) && self.chain.precompiles.is_empty()
    }
}
