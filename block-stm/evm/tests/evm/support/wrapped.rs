//! Runs a scenario through the wrappers for a node, and holds it to the stock executor's output.

use super::{Driver, Output, Scenario, World};
use alloy_evm::EthEvmFactory;
use block_stm_evm::node::{BlockHint, ParallelEvmFactory};
use block_stm_evm::{RecoveredBlock, Stats, stock};
use revm::database::{BundleState, State};
use std::sync::Arc;

impl World {
    /// A hint whose threads see this world with `bundle` on top.
    pub(crate) fn hint(&self, bundle: &BundleState, block: &RecoveredBlock) -> BlockHint {
        let (world, bundle) = (Arc::new(self.clone()), bundle.clone());
        BlockHint::new(block.body.transactions.iter().cloned(), move || {
            let builder = State::builder().with_database_ref(Arc::clone(&world));
            Ok(builder.with_bundle_prestate(bundle.clone()).build())
        })
    }
}

impl Scenario {
    pub(crate) fn wrapped_evms(&self, driver: Driver) -> ParallelEvmFactory {
        let mut evms = ParallelEvmFactory::new(EthEvmFactory::default(), driver.engine());
        evms.set_lazy_storage(self.lazy_storage);
        evms.set_fast_paths(self.fast_paths);
        evms
    }

    /// Every transaction of a valid block must be served. The other threads see `shown`, or else the
    /// true state of each block's parent. Gives the counts of the blocks.
    #[track_caller]
    pub(crate) fn compare_wrapped(
        &self,
        stock: &Output,
        driver: Driver,
        shown: Option<&World>,
        run: &str,
    ) -> Vec<Stats> {
        let (evms, mut stats) = (self.wrapped_evms(driver), Vec::new());
        let output = self.observe(|state, _, block| {
            let hint = match shown {
                Some(world) => world.hint(&BundleState::default(), block),
                None => self.world.hint(&state.bundle_state, block),
            };
            let (result, report) = stock::execute_wrapped(&evms, &self.chain, state, hint, block)?;
            assert_eq!((report.served, report.fallback), (result.receipts.len(), None), "{run}");
            stats.push(report.stats);
            Ok(result)
        });
        output.assert_same(stock, &format!("{run}, wrapped"));
        stats
    }
}
