//! How long each transaction spends in the precompiles whose checks the engine defers.

use crate::measure::replay::Passed;
use alloy_primitives::Address;
use block_stm_evm::alloy_evm::precompiles::{DynPrecompile, PrecompileInput};
use block_stm_evm::alloy_evm::spec;
use block_stm_evm::{Error, stock};
use revm::precompile::bn254::{PAIR_ELEMENT_LEN, pair};
use revm::precompile::{PrecompileSpecId, Precompiles, bls12_381_const, kzg_point_evaluation};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Instant;

const VERIFIERS: [Address; 3] =
    [kzg_point_evaluation::ADDRESS, pair::ADDRESS, bls12_381_const::PAIRING_ADDRESS];

/// One call of a verifier.
pub(super) struct TimedCheck {
    pub(super) nanoseconds: u64,
    /// How many threads the engine can share it among.
    parts: u64,
}

impl TimedCheck {
    /// The least time in which any number of cores could make it.
    pub(super) fn least_nanoseconds(&self) -> u64 {
        self.nanoseconds / self.parts
    }
}

/// A BN254 pairing of several pairs has two parts for each. No other check is split.
fn parts(verifier: &Address, input: &[u8]) -> u64 {
    match input.len() / PAIR_ELEMENT_LEN {
        pairs @ 2.. if *verifier == pair::ADDRESS => 2 * pairs as u64,
        _ => 1,
    }
}

/// Each transaction's checks, in one run of the stock executor.
pub(super) fn time_checks(
    Passed { chain, world, block, .. }: Passed<'_>,
) -> Result<BTreeMap<usize, Vec<TimedCheck>>, Error> {
    let stock = Precompiles::new(PrecompileSpecId::from_spec_id(spec(chain, &block.header)));
    let (current, (sender, receiver)) = (Arc::new(AtomicUsize::new(0)), mpsc::channel());
    let mut timed = chain.clone();
    for verifier in VERIFIERS.iter().filter_map(|address| stock.get(address)) {
        let (current, sender) = (Arc::clone(&current), sender.clone());
        timed = timed.with_precompile(*verifier.address(), move || {
            let (current, sender) = (Arc::clone(&current), sender.clone());
            DynPrecompile::new(verifier.id().clone(), move |call: PrecompileInput<'_>| {
                let start = Instant::now();
                let output = verifier.execute(call.data, call.gas, call.reservoir);
                let nanoseconds = start.elapsed().as_nanos() as u64;
                let check = TimedCheck { nanoseconds, parts: parts(verifier.address(), call.data) };
                _ = sender.send((current.load(Relaxed), check));
                output
            })
        });
    }
    stock::execute_with_progress(&timed, &mut world.state(), block, |tx| {
        current.store(tx, Relaxed)
    })?;
    let mut checks = BTreeMap::<usize, Vec<TimedCheck>>::new();
    receiver.try_iter().for_each(|(tx, check)| checks.entry(tx).or_default().push(check));
    Ok(checks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bn254_pairing_of_several_pairs_is_shared_among_threads() {
        let of = |bytes| VERIFIERS.map(|verifier| parts(&verifier, &vec![0; bytes]));
        assert_eq!([0, 192, 384, 768].map(of), [[1; 3], [1; 3], [1, 4, 1], [1, 8, 1]]);
    }
}
