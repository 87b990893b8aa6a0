//! The engine's stream for one block, from the node's first transaction on.

use super::ledger::{CarriedOver, NodeLedger};
use super::{BlockHint, Fallback, hint::Listed, speculator::HintedBlock};
use crate::Stats;
use crate::machine::{Effects, Machine, Proofs, StateSource, UnpublishedAdds};
use crate::state::{Frozen, Generations, Watched};
use crate::tuning::{Options, work};
use alloy_evm::{EvmEnv, precompiles::PrecompilesMap};
use alloy_primitives::map::{AddressSet, B256Map};
use block_stm::{Engine, Stream};
use revm::Database;
use revm::context::{TxEnv, result::ResultAndState};
use std::{cell::Cell, sync::Arc};

/// How the node's EVM runs transactions.
pub(super) struct EvmRules {
    pub(super) env: EvmEnv,
    /// The addresses of its precompiles, unless they are known to be the stock ones.
    pub(super) foreign_precompiles: Option<AddressSet>,
}

pub(super) struct Serving {
    stream: Stream<HintedBlock>,
    carried: CarriedOver,
    transactions: Arc<dyn Listed>,
    next: usize,
}

impl Serving {
    pub(super) fn start(
        engine: Engine,
        mut hint: BlockHint,
        rules: EvmRules,
        options: Options,
    ) -> Self {
        let EvmRules { env, foreign_precompiles } = rules;
        let transactions = Arc::clone(&hint.transactions);
        let graph = hint.schedule.as_ref().and_then(|schedule| {
            let warn = |error: &_| tracing::warn!(%error, "the hint's schedule is passed over");
            let work = |tx, gas| transactions.get(tx).map_or(gas, |tx| work(tx, gas));
            schedule.graph(transactions.len(), work).inspect_err(warn).ok()
        });
        hint.schedule.take_if(|_| graph.is_none());
        let unpublished = (graph.is_none() && transactions.given_sender(0).is_some()).then(|| {
            let transactions = Arc::clone(&transactions);
            let ends = move |tx| Some((transactions.given_sender(tx)?, transactions.get(tx)?.to()));
            UnpublishedAdds::new(ends, env.block_env.beneficiary)
        });
        let mut machine = Machine::in_node(
            env.clone(),
            StateSource::Lent(Generations::default()),
            options.fast_paths,
        );
        let proofs = Arc::new(Proofs::new(engine.threads()));
        if foreign_precompiles.is_none() {
            machine.share_proofs(&proofs);
        }
        let carried = CarriedOver {
            machine,
            effects: Effects::default(),
            codes: B256Map::default(),
            foreign_precompiles: foreign_precompiles.clone(),
            holds_back_adds: unpublished.is_some(),
        };
        let frozen = Frozen::default();
        let block =
            HintedBlock { hint, env, foreign_precompiles, unpublished, proofs, options, frozen };
        Self { stream: engine.stream(block, graph), carried, transactions, next: 0 }
    }

    /// What the node's EVM would make of `tx` on `database`.
    pub(super) fn serve(
        &mut self,
        tx: &TxEnv,
        database: &mut impl Database,
        precompiles: &mut PrecompilesMap,
    ) -> Result<ResultAndState, Fallback> {
        if !self.transactions.expects(self.next, tx) {
            return Err(Fallback::UnexpectedTransaction);
        }
        self.next += 1;
        let has_failed = &Cell::new(false);
        let (carried, database) = (&mut self.carried, &mut Watched { database, has_failed });
        let mut ledger = NodeLedger {
            carried,
            tx,
            database,
            has_failed,
            precompiles,
            has_odd_account: false,
            outcome: None,
        };
        self.stream.commit_next(&mut ledger).ok().and(ledger.outcome).ok_or(Fallback::Failed)
    }

    pub(super) fn finish(self) -> (Engine, Stats) {
        let (engine, stats) = self.stream.finish();
        let warn = |_: &_| tracing::warn!("a thread panicked while it ran ahead");
        (engine, stats.inspect_err(warn).unwrap_or_default())
    }
}
