//! The answers of the stock precompiles, shared by all threads for the length of a block.

use alloy_primitives::{Address, Bytes, map::DefaultHashBuilder};
use block_stm_evm::ChainSpec;
use block_stm_evm::alloy_evm::precompiles::{DynPrecompile, PrecompileInput};
use dashmap::DashMap;
use revm::precompile::{
    Precompile, PrecompileId, PrecompileOutput, PrecompileResult, PrecompileSpecId, Precompiles,
};
use revm::primitives::hardfork::SpecId;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// A call can pass megabytes that the precompile neither reads nor charges for. So the cache takes
/// no longer input than this, and no more calls than `MOST_CALLS` in a block.
const MOST_INPUT_BYTES: usize = 2048;
const MOST_CALLS: usize = 1 << 15;

/// The gas and the output of a call, if it succeeded. A thread that needs one while another computes
/// it waits for that.
type Answer = Arc<OnceLock<Option<(u64, Bytes)>>>;

#[derive(Clone)]
pub(super) struct PrecompileCache {
    stock: &'static Precompiles,
    answers: Arc<DashMap<(Address, Bytes), Answer, DefaultHashBuilder>>,
    calls: Arc<AtomicUsize>,
}

impl PrecompileCache {
    pub(super) fn new(spec: SpecId) -> Self {
        let stock = Precompiles::new(PrecompileSpecId::from_spec_id(spec));
        Self { stock, answers: Arc::default(), calls: Arc::default() }
    }

    /// The fork's precompiles that take longer than a look-up, each behind this cache.
    pub(super) fn all(&self) -> impl Iterator<Item = (Address, DynPrecompile)> {
        self.slow().map(|precompile| (*precompile.address(), self.wrap(precompile)))
    }

    /// `chain`, with `all` in place of its precompiles. Those must be the stock ones.
    pub(super) fn install_in(&self, chain: ChainSpec) -> ChainSpec {
        self.slow().fold(chain, |chain, precompile| {
            let cache = self.clone();
            chain.with_precompile(*precompile.address(), move || cache.wrap(precompile))
        })
    }

    fn slow(&self) -> impl Iterator<Item = &'static Precompile> + use<> {
        let quick = [PrecompileId::Identity, PrecompileId::Sha256, PrecompileId::Ripemd160];
        self.stock.inner().values().filter(move |precompile| !quick.contains(precompile.id()))
    }

    fn wrap(&self, precompile: &'static Precompile) -> DynPrecompile {
        let cache = self.clone();
        DynPrecompile::new(precompile.id().clone(), move |call: PrecompileInput<'_>| {
            cache.call(precompile, call.data, call.gas, call.reservoir)
        })
    }

    fn call(&self, stock: &Precompile, input: &[u8], gas: u64, reservoir: u64) -> PrecompileResult {
        if input.len() > MOST_INPUT_BYTES || self.calls.fetch_add(1, Relaxed) >= MOST_CALLS {
            return stock.execute(input, gas, reservoir);
        }
        let key = (*stock.address(), Bytes::copy_from_slice(input));
        let answer = Arc::clone(&self.answers.entry(key).or_default());
        let mut computed = None;
        let known = answer.get_or_init(|| {
            let output = computed.insert(stock.execute(input, gas, reservoir)).as_ref().ok()?;
            output.is_success().then(|| (output.gas_used, output.bytes.clone()))
        });
        computed.unwrap_or_else(|| match known {
            Some((used, bytes)) if *used <= gas => {
                Ok(PrecompileOutput::new(*used, bytes.clone(), reservoir))
            }
            _ => stock.execute(input, gas, reservoir),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cached_answer_is_the_stock_one_whatever_gas_the_calls_have() {
        for order in [[149, 150, 151, 149], [151, 149, 150, 151]] {
            let cache = PrecompileCache::new(SpecId::OSAKA);
            let add = cache.stock.get(&Address::with_last_byte(6)).unwrap();
            for (gas, input) in order.into_iter().flat_map(|gas| [(gas, [0; 8]), (gas, [1; 8])]) {
                assert_eq!(cache.call(add, &input, gas, 7), add.execute(&input, gas, 7));
            }
            assert_eq!(cache.answers.len(), 2);
        }
    }

    #[test]
    fn long_inputs_and_endless_calls_do_not_fill_the_memory() {
        let cache = PrecompileCache::new(SpecId::OSAKA);
        let add = cache.stock.get(&Address::with_last_byte(6)).unwrap();
        assert!(cache.call(add, &[0; MOST_INPUT_BYTES + 1], 150, 0).unwrap().is_success());
        assert!(cache.answers.is_empty());
        (0..2 * MOST_CALLS).for_each(|call| drop(cache.call(add, &call.to_be_bytes(), 0, 0)));
        assert_eq!(cache.answers.len(), MOST_CALLS);
    }
}
