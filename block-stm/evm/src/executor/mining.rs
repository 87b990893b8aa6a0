//! The two miners' calls.

use super::{Executor, execution::Guide};
use crate::miner::{self, Draft, Template};
use crate::{ChainSpec, Error, RecoveredTx, access_list, schedule::Recorder};
use alloy_hardforks::EthereumHardforks;
use revm::{Database, database::State};

impl Executor {
    /// Builds a block from `candidates` with Block-STM: the highest tip first, each sender's in
    /// nonce order, and equals in the order given. [`Draft::seal`] completes it.
    pub fn mine<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        template: &Template,
        candidates: Vec<RecoveredTx>,
    ) -> Result<Draft, Error> {
        self.draft(chain, state, open, template, candidates, Guide::Nothing)
    }

    /// Like [`mine`](Self::mine), but discovers the order: the candidates start in `mine`'s order,
    /// run at once under abstract locks, and enter the block as they pass the locks on. Each
    /// sender's stay in nonce order. The block depends on timing, and so does the choice among the
    /// last candidates that fit. At most 32 threads take part.
    pub fn mine_locking<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        template: &Template,
        candidates: Vec<RecoveredTx>,
    ) -> Result<Draft, Error> {
        self.draft(chain, state, open, template, candidates, Guide::Locks)
    }

    fn draft<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        template: &Template,
        candidates: Vec<RecoveredTx>,
        guide: Guide<'_>,
    ) -> Result<Draft, Error> {
        let recorder = Recorder::new(self.options.lazy_storage);
        let has_list =
            template.with_access_list || chain.is_amsterdam_active_at_timestamp(template.timestamp);
        miner::mine(
            chain,
            template,
            candidates,
            recorder,
            Box::new(|block, policy| {
                let run = |state: &mut State<DB>| {
                    let executed = self.run(chain, state, open, block, guide, policy)?;
                    crate::verify::request_contracts(chain, &block.header, state).map(|()| executed)
                };
                if has_list {
                    let (executed, list) = access_list::building(state, None, run)?;
                    Ok((executed, Some(list.into_owned())))
                } else {
                    Ok((run(state)?, None))
                }
            }),
        )
    }
}
