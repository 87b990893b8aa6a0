//! The choice between the two miners.

use block_stm_evm::{ChainSpec, Draft, Error, Executor, RecoveredTx, Template};
use revm::{Database, database::State};
use serde::Serialize;

/// A way to choose the order of a block's transactions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Miner {
    /// Block-STM, with the highest tip first and each sender's transactions in order of nonce
    Ordered,
    /// Abstract locks, with the transactions in the order in which they pass the locks on
    Locking,
}

impl Miner {
    /// [`Executor::mine`] or [`Executor::mine_locking`].
    pub(crate) fn draft<DB: Database, D: Database>(
        self,
        executor: &mut Executor,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        template: &Template,
        candidates: Vec<RecoveredTx>,
    ) -> Result<Draft, Error> {
        match self {
            Self::Ordered => executor.mine(chain, state, open, template, candidates),
            Self::Locking => executor.mine_locking(chain, state, open, template, candidates),
        }
    }
}
