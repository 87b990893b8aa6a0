//! How long each transaction spends in the precompiles whose checks the engine defers.

use crate::measure::replay::Passed;
use alloy_primitives::Address;
use block_stm_evm::alloy_evm::precompiles::{DynPrecompile, PrecompileInput};
use block_stm_evm::alloy_evm::spec;
use block_stm_evm::{Error, stock};
use revm::precompile::{
    PrecompileSpecId, Precompiles, bls12_381_const, bn254::pair, kzg_point_evaluation,
};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Instant;

const VERIFIERS: [Address; 3] =
    [kzg_point_evaluation::ADDRESS, pair::ADDRESS, bls12_381_const::PAIRING_ADDRESS];

/// The nanoseconds of each check, by its transaction, in one run of the stock executor.
pub(super) fn time_checks(
    Passed { chain, world, block, .. }: Passed<'_>,
) -> Result<BTreeMap<usize, Vec<u64>>, Error> {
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
                _ = sender.send((current.load(Relaxed), start.elapsed().as_nanos() as u64));
                output
            })
        });
    }
    stock::execute_with_progress(&timed, &mut world.state(), block, |tx| {
        current.store(tx, Relaxed)
    })?;
    let mut checks = BTreeMap::<usize, Vec<u64>>::new();
    receiver.try_iter().for_each(|(tx, took)| checks.entry(tx).or_default().push(took));
    Ok(checks)
}
