//! Precompiles that a chain adds to Ethereum's, or puts in their place.

use alloy_evm::precompiles::{DynPrecompile, PrecompilesMap};
use alloy_primitives::Address;
use std::{fmt, sync::Arc};

/// A `DynPrecompile` cannot cross threads, so each thread makes its own from a factory.
type Factory = Arc<dyn Fn() -> DynPrecompile + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct CustomPrecompiles(Vec<(Address, Factory)>);

impl CustomPrecompiles {
    pub(crate) fn insert(&mut self, address: Address, factory: Factory) {
        self.0.push((address, factory));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn contains(&self, address: &Address) -> bool {
        self.0.iter().any(|(custom, _)| custom == address)
    }

    pub(crate) fn addresses(&self) -> impl Iterator<Item = Address> {
        self.0.iter().map(|&(address, _)| address)
    }

    pub(crate) fn install(&self, precompiles: &mut PrecompilesMap) {
        precompiles.extend_precompiles(self.0.iter().map(|(address, make)| (*address, make())));
    }
}

impl fmt::Debug for CustomPrecompiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.addresses()).finish()
    }
}
