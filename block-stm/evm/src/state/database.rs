//! The node's database behind one type, so that the EVM is compiled once and not for each node.

use alloy_primitives::{Address, B256, U256};
use revm::database_interface::DBErrorMarker;
use revm::state::{AccountInfo, Bytecode};

/// An error of the caller's, such as its database's. Downcast it to get the original back.
pub type BoxedError = Box<dyn std::error::Error + Send + Sync>;

/// A read failed or was interrupted. The reason is kept by whoever reported it.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the state could not be read")]
pub(crate) struct Failed;

impl DBErrorMarker for Failed {}

impl From<block_stm::host::Interrupt> for Failed {
    fn from(_: block_stm::host::Interrupt) -> Self {
        Self
    }
}

/// Opens a handle for the calling thread.
pub(crate) trait OpenDatabase: Sync {
    fn open(&self) -> Option<Box<dyn AnyDatabase + '_>>;
}

impl<F, D> OpenDatabase for (F, std::marker::PhantomData<fn() -> D>)
where
    F: Fn() -> Result<D, D::Error> + Sync,
    D: revm::Database,
{
    fn open(&self) -> Option<Box<dyn AnyDatabase + '_>> {
        let warn = |error: &D::Error| tracing::warn!(%error, "no database handle, so a thread runs nothing");
        Some(Box::new((self.0)().inspect_err(warn).ok()?))
    }
}

pub(crate) trait AnyDatabase {
    /// An empty account comes back in the one form that revm's `State` gives it.
    fn account(&mut self, address: Address) -> Result<Option<AccountInfo>, BoxedError>;
    fn code(&mut self, hash: B256) -> Result<Bytecode, BoxedError>;
    fn slot(&mut self, address: Address, slot: U256) -> Result<U256, BoxedError>;
    fn ancestor_hash(&mut self, number: u64) -> Result<B256, BoxedError>;
}

impl<D: revm::Database> AnyDatabase for D {
    fn account(&mut self, address: Address) -> Result<Option<AccountInfo>, BoxedError> {
        let info = self.basic(address)?;
        Ok(info.map(|info| if info.is_empty() { AccountInfo::default() } else { info }))
    }

    fn code(&mut self, hash: B256) -> Result<Bytecode, BoxedError> {
        Ok(self.code_by_hash(hash)?)
    }

    fn slot(&mut self, address: Address, slot: U256) -> Result<U256, BoxedError> {
        Ok(self.storage(address, slot)?)
    }

    fn ancestor_hash(&mut self, number: u64) -> Result<B256, BoxedError> {
        Ok(self.block_hash(number)?)
    }
}
