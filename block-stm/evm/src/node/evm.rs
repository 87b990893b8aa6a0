//! A node's EVM, whose transactions the engine answers where it can vouch for the answer.

use super::service::{Service, SharedEngine};
use super::{BlockHint, Fallback, Report, serving::EvmRules};
use alloy_evm::eth::EthEvmContext;
use alloy_evm::precompiles::PrecompilesMap;
use alloy_evm::{Database, EthEvm, Evm, EvmEnv};
use alloy_primitives::{Address, Bytes, map::AddressSet};
use revm::Inspector;
use revm::context::result::{EVMError, HaltReason, ResultAndState};
use revm::context::{BlockEnv, CfgEnv, JournalTr, TxEnv};
use revm::primitives::hardfork::SpecId;
use std::fmt;

type NodeRevmEvm<DB, I> = EthEvm<DB, I, PrecompilesMap>;

/// The EVM of a [`ParallelEvmFactory`](super::ParallelEvmFactory). It keeps the engine from its
/// first transaction until it falls back, is dropped or finished, or its report is taken. By then
/// the engine's threads have left the block.
pub struct ParallelEvm<DB: Database, I> {
    inner: NodeRevmEvm<DB, I>,
    service: Service,
    is_inspected: bool,
    has_stock_precompiles: bool,
}

impl<DB: Database, I: Inspector<EthEvmContext<DB>>> ParallelEvm<DB, I> {
    /// `inner` must have its inspector enabled.
    pub(super) fn new(
        inner: NodeRevmEvm<DB, I>,
        engine: SharedEngine,
        has_stock_precompiles: bool,
    ) -> Self {
        Self { inner, service: Service::new(engine), is_inspected: true, has_stock_precompiles }
    }

    /// Ends the engine's part in the block, and says what it did. The same figures go into a
    /// `tracing` event at the debug level, also if the EVM is simply dropped.
    pub fn take_report(&mut self) -> Report {
        self.service.take_report()
    }

    pub(super) fn expect(&mut self, hint: Option<BlockHint>) {
        self.service.expect(hint);
    }

    fn serve(&mut self, tx: &TxEnv) -> Result<ResultAndState, Fallback> {
        if self.is_inspected {
            return Err(Fallback::Inspector);
        }
        let serving = self.service.serving(|| rules(&self.inner, self.has_stock_precompiles))?;
        let (database, _, precompiles) = self.inner.components_mut();
        let outcome = serving.serve(tx, database, precompiles)?;
        // An EVM's first transaction warms the precompiles, for later system calls too.
        if self.inner.journaled_state.precompile_addresses().is_empty() {
            let addresses = precompile_addresses(&self.inner);
            self.inner.journaled_state.warm_precompiles(&addresses);
        }
        Ok(outcome)
    }
}

fn precompile_addresses(evm: &impl Evm<Precompiles = PrecompilesMap>) -> AddressSet {
    evm.precompiles().addresses().copied().collect()
}

/// What the engine's machines need to run as `evm` does, if they can.
fn rules<DB: Database, I: Inspector<EthEvmContext<DB>>>(
    evm: &NodeRevmEvm<DB, I>,
    has_stock_precompiles: bool,
) -> Result<EvmRules, Fallback> {
    if !has_stock_rules(evm.cfg_env()) {
        return Err(Fallback::Configuration);
    }
    let foreign_precompiles = (!has_stock_precompiles).then(|| precompile_addresses(evm));
    let warm = evm.journaled_state.precompile_addresses();
    if foreign_precompiles.as_ref().is_some_and(|listed| !warm.is_empty() && listed != warm) {
        return Err(Fallback::Precompiles);
    }
    Ok(EvmRules {
        env: EvmEnv::new(evm.cfg_env().clone(), evm.block().clone()),
        foreign_precompiles,
    })
}

/// Whether `config` differs from that of its fork only in limits that revm's own code applies in
/// our machines too. Any other field, also one that a later revm adds, must have its stock value.
fn has_stock_rules(config: &CfgEnv) -> bool {
    let mut stock = CfgEnv::new_with_spec(config.spec).with_chain_id(config.chain_id);
    stock.max_blobs_per_tx = config.max_blobs_per_tx;
    stock.blob_base_fee_update_fraction = config.blob_base_fee_update_fraction;
    stock.tx_gas_limit_cap = config.tx_gas_limit_cap;
    stock.limit_contract_code_size = config.limit_contract_code_size;
    stock.limit_contract_initcode_size = config.limit_contract_initcode_size;
    stock == *config
}

impl<DB: Database, I: Inspector<EthEvmContext<DB>>> Evm for ParallelEvm<DB, I> {
    type DB = DB;
    type Tx = TxEnv;
    type Error = EVMError<DB::Error>;
    type HaltReason = HaltReason;
    type Spec = SpecId;
    type BlockEnv = BlockEnv;
    type Precompiles = PrecompilesMap;
    type Inspector = I;

    fn block(&self) -> &BlockEnv {
        self.inner.block()
    }

    fn cfg_env(&self) -> &CfgEnv {
        self.inner.cfg_env()
    }

    fn chain_id(&self) -> u64 {
        self.inner.chain_id()
    }

    fn transact_raw(&mut self, tx: TxEnv) -> Result<ResultAndState, Self::Error> {
        let served = self.serve(&tx);
        self.service.count(served.as_ref().err().copied());
        served.or_else(|_| self.inner.transact_raw(tx))
    }

    fn transact_system_call(
        &mut self,
        caller: Address,
        contract: Address,
        data: Bytes,
    ) -> Result<ResultAndState, Self::Error> {
        self.inner.transact_system_call(caller, contract, data)
    }

    fn finish(self) -> (DB, EvmEnv) {
        self.inner.finish()
    }

    fn set_inspector_enabled(&mut self, enabled: bool) {
        self.is_inspected = enabled;
        self.inner.set_inspector_enabled(enabled);
    }

    fn components(&self) -> (&DB, &I, &PrecompilesMap) {
        self.inner.components()
    }

    /// Whoever can change the precompiles is taken to have done so.
    fn components_mut(&mut self) -> (&mut DB, &mut I, &mut PrecompilesMap) {
        self.has_stock_precompiles = false;
        if self.service.is_serving() {
            self.service.stop(Fallback::Precompiles);
        }
        self.inner.components_mut()
    }

    fn db_mut(&mut self) -> &mut DB {
        self.inner.db_mut()
    }

    fn inspector_mut(&mut self) -> &mut I {
        self.inner.inspector_mut()
    }
}

impl<DB: Database, I> fmt::Debug for ParallelEvm<DB, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ParallelEvm").finish_non_exhaustive()
    }
}
