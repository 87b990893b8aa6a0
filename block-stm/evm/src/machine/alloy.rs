//! The machine as an alloy-evm EVM, so that the stock block executor can make its system calls
//! and commit on it.

use super::Machine;
use super::tracking::{EvmError, Reader};
use alloy_evm::precompiles::PrecompilesMap;
use alloy_evm::{Evm, EvmEnv};
use alloy_primitives::{Address, Bytes};
use revm::context::result::{HaltReason, ResultAndState};
use revm::context::{BlockEnv, CfgEnv, TxEnv};
use revm::inspector::NoOpInspector;
use revm::primitives::hardfork::SpecId;
use revm::{ExecuteEvm, SystemCallEvm};

impl<'a> Evm for Machine<'a> {
    type DB = Reader<'a>;
    type Tx = TxEnv;
    type Error = EvmError;
    type HaltReason = HaltReason;
    type Spec = SpecId;
    type BlockEnv = BlockEnv;
    type Precompiles = PrecompilesMap;
    type Inspector = NoOpInspector;

    fn block(&self) -> &BlockEnv {
        &self.evm.ctx.block
    }

    fn cfg_env(&self) -> &CfgEnv {
        &self.evm.ctx.cfg
    }

    fn chain_id(&self) -> u64 {
        self.evm.ctx.cfg.chain_id
    }

    fn transact_raw(&mut self, tx: TxEnv) -> Result<ResultAndState, EvmError> {
        self.evm.transact(tx)
    }

    fn transact_system_call(
        &mut self,
        caller: Address,
        contract: Address,
        data: Bytes,
    ) -> Result<ResultAndState, EvmError> {
        self.evm.system_call_with_caller(caller, contract, data)
    }

    fn finish(self) -> (Reader<'a>, EvmEnv) {
        let context = self.evm.ctx;
        (context.journaled_state.database, EvmEnv::new(context.cfg, context.block))
    }

    /// The only inspector is one that does nothing.
    fn set_inspector_enabled(&mut self, _enabled: bool) {}

    fn components(&self) -> (&Reader<'a>, &NoOpInspector, &PrecompilesMap) {
        (&self.evm.ctx.journaled_state.database, &self.evm.inspector, &self.evm.precompiles.map)
    }

    fn components_mut(&mut self) -> (&mut Reader<'a>, &mut NoOpInspector, &mut PrecompilesMap) {
        let evm = &mut self.evm;
        (&mut evm.ctx.journaled_state.database, &mut evm.inspector, &mut evm.precompiles.map)
    }
}
