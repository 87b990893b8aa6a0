//! The wrappers around a node's two factories.

use super::{BlockHint, ParallelEvm, service::SharedEngine};
use crate::FastPaths;
use alloy_evm::block::{BlockExecutorFactory, StateDB};
use alloy_evm::eth::EthEvmContext;
use alloy_evm::precompiles::PrecompilesMap;
use alloy_evm::{Database, EthEvm, EthEvmFactory, Evm, EvmEnv, EvmFactory};
use block_stm::Engine;
use revm::context::result::{EVMError, HaltReason};
use revm::context::{BlockEnv, DBErrorMarker, TxEnv};
use revm::inspector::{Inspector, NoOpInspector};
use revm::primitives::hardfork::SpecId;
use std::any::TypeId;

/// An `EvmFactory` that makes alloy-evm's `EthEvm`, with any precompiles. The engine runs Ethereum's
/// opcodes, so a factory that changes those must not implement this.
pub trait EthEvmSource: 'static {
    /// Does what the factory's `create_evm_with_inspector` does.
    fn create_eth_evm<DB: Database, I: Inspector<EthEvmContext<DB>>>(
        &self,
        db: DB,
        env: EvmEnv,
        inspector: I,
    ) -> EthEvm<DB, I, PrecompilesMap>;
}

impl EthEvmSource for EthEvmFactory {
    fn create_eth_evm<DB: Database, I: Inspector<EthEvmContext<DB>>>(
        &self,
        db: DB,
        env: EvmEnv,
        inspector: I,
    ) -> EthEvm<DB, I, PrecompilesMap> {
        self.create_evm_with_inspector(db, env, inspector)
    }
}

/// Wraps a node's `EvmFactory`. Its EVMs are the node's own until a [`ParallelExecutorFactory`] gives
/// one a hint. Clones share the engine, which serves one executor at a time.
#[derive(Clone, Debug)]
pub struct ParallelEvmFactory<F = EthEvmFactory> {
    inner: F,
    engine: SharedEngine,
}

impl<F: EthEvmSource> ParallelEvmFactory<F> {
    /// The engine's threads include whichever one calls the executor.
    pub fn new(inner: F, engine: Engine) -> Self {
        Self { inner, engine: SharedEngine::new(engine) }
    }

    /// See [`Executor::set_lazy_storage`](crate::Executor::set_lazy_storage).
    pub fn set_lazy_storage(&mut self, enabled: bool) {
        self.engine.options.lazy_storage = enabled;
    }

    /// See [`Executor::set_fast_paths`](crate::Executor::set_fast_paths). Blooms are the receipt
    /// builder's business.
    pub fn set_fast_paths(&mut self, fast_paths: FastPaths) {
        self.engine.options.fast_paths = fast_paths;
    }
}

impl<F: EthEvmSource> EvmFactory for ParallelEvmFactory<F> {
    type Evm<DB: Database, I: Inspector<EthEvmContext<DB>>> = ParallelEvm<DB, I>;
    type Context<DB: Database> = EthEvmContext<DB>;
    type Tx = TxEnv;
    type Error<DBError: DBErrorMarker> = EVMError<DBError>;
    type HaltReason = HaltReason;
    type Spec = SpecId;
    type BlockEnv = BlockEnv;
    type Precompiles = PrecompilesMap;

    fn create_evm<DB: Database>(&self, db: DB, env: EvmEnv) -> ParallelEvm<DB, NoOpInspector> {
        let mut evm = self.create_evm_with_inspector(db, env, NoOpInspector);
        evm.disable_inspector();
        evm
    }

    fn create_evm_with_inspector<DB: Database, I: Inspector<EthEvmContext<DB>>>(
        &self,
        db: DB,
        env: EvmEnv,
        inspector: I,
    ) -> ParallelEvm<DB, I> {
        let is_stock = TypeId::of::<F>() == TypeId::of::<EthEvmFactory>();
        ParallelEvm::new(
            self.inner.create_eth_evm(db, env, inspector),
            self.engine.clone(),
            is_stock,
        )
    }
}

/// The context of a [`ParallelExecutorFactory`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ParallelCtx<C> {
    /// The context of the node's own factory.
    pub inner: C,
    /// Without one, the node's own EVM runs the block.
    pub hint: Option<BlockHint>,
}

impl<C> ParallelCtx<C> {
    /// Puts the parts together.
    pub fn new(inner: C, hint: Option<BlockHint>) -> Self {
        Self { inner, hint }
    }
}

/// Wraps a node's `BlockExecutorFactory`, which must have been made with a [`ParallelEvmFactory`].
/// It hands the context's hint to the EVM, and makes the node's own executor.
#[derive(Clone, Debug)]
pub struct ParallelExecutorFactory<X> {
    inner: X,
}

impl<X> ParallelExecutorFactory<X> {
    /// Wraps `inner`.
    pub fn new(inner: X) -> Self {
        Self { inner }
    }
}

impl<X, F> BlockExecutorFactory for ParallelExecutorFactory<X>
where
    X: BlockExecutorFactory<EvmFactory = ParallelEvmFactory<F>>,
    F: EthEvmSource,
{
    type EvmFactory = ParallelEvmFactory<F>;
    type TxExecutionResult = X::TxExecutionResult;
    type ExecutionCtx<'a> = ParallelCtx<X::ExecutionCtx<'a>>;
    type Transaction = X::Transaction;
    type Receipt = X::Receipt;
    type Executor<'a, DB: StateDB, I: Inspector<EthEvmContext<DB>>> = X::Executor<'a, DB, I>;

    fn evm_factory(&self) -> &ParallelEvmFactory<F> {
        self.inner.evm_factory()
    }

    fn create_executor<'a, DB: StateDB, I: Inspector<EthEvmContext<DB>>>(
        &'a self,
        mut evm: ParallelEvm<DB, I>,
        ctx: Self::ExecutionCtx<'a>,
    ) -> Self::Executor<'a, DB, I> {
        evm.expect(ctx.hint);
        self.inner.create_executor(evm, ctx.inner)
    }
}
