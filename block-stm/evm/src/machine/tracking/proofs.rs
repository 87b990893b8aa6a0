//! Proofs off the critical path. A KZG or pairing precompile takes milliseconds and nearly always
//! gives its one good answer, so a speculative run assumes that answer and goes on.
//!
//! The assumption becomes a [`Check`] of the engine, which calls the stock precompile and compares
//! its whole output, gas included. So the prices below decide only what is worth assuming. Runs on
//! committed state never assume. They do use the checks that have passed.

use crate::tuning::polling::{MAX_OPEN_GAS, MAX_OPEN_TIME};
use alloy_primitives::{Address, B256, Bytes, map::HashMap};
use block_stm::host::Check;
use revm::precompile::bls12_381_const as bls;
use revm::precompile::bn254::{PAIR_ELEMENT_LEN, pair};
use revm::precompile::{
    Precompile, PrecompileOutput, PrecompileSpecId, Precompiles, kzg_point_evaluation as kzg,
};
use revm::primitives::hardfork::SpecId;
use std::mem;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

const KZG_INPUT_BYTES: usize = 192;
const TRUE: B256 = B256::with_last_byte(1);

/// The checks of one block, by their precompile and input.
#[derive(Default)]
pub(crate) struct Proofs {
    checks: Mutex<HashMap<(Address, Bytes), Check>>,
    /// After one failure nothing more is assumed, so a block of false proofs loses only the runs
    /// that were under way. It only steers work, so `Relaxed` is enough.
    has_failed: Arc<AtomicBool>,
}

/// What one machine's run has assumed.
#[derive(Default)]
pub(crate) struct Assumptions {
    /// `None` if the machine's precompiles may not be the stock ones.
    proofs: Option<Arc<Proofs>>,
    /// The precompiles that the chain has replaced.
    replaced: Vec<Address>,
    open: Vec<Check>,
    open_gas: u64,
    open_since: Option<Instant>,
}

/// A check that the run had assumed has failed.
pub(crate) struct Refuted;

impl Assumptions {
    pub(crate) fn new(proofs: Arc<Proofs>, replaced: Vec<Address>) -> Self {
        Self { proofs: Some(proofs), replaced, ..Self::default() }
    }

    /// Ends the run, and gives the checks that it still rests on.
    #[inline]
    pub(crate) fn take(&mut self) -> Vec<Check> {
        (self.open_gas, self.open_since) = (0, None);
        mem::take(&mut self.open)
    }

    /// The gas and the output of a call with `gas_limit`, if they are known or, with `may_assume`,
    /// can be assumed.
    pub(crate) fn answer(
        &mut self,
        (address, input, gas_limit): (Address, &[u8], u64),
        spec: SpecId,
        may_assume: bool,
    ) -> Result<Option<(u64, Bytes)>, Refuted> {
        let good = good_answer(address, input.len(), spec).filter(|&(gas, _)| gas <= gas_limit);
        let stock = Precompiles::new(PrecompileSpecId::from_spec_id(spec)).get(&address);
        let (Some((gas, output)), Some(stock), Some(proofs)) = (good, stock, &self.proofs) else {
            return Ok(None);
        };
        if self.replaced.contains(&address) {
            return Ok(None);
        }
        let may_assume = may_assume && gas <= MAX_OPEN_GAS && !proofs.has_failed.load(Relaxed);
        let expected = PrecompileOutput::new(gas, output.clone(), 0);
        let Some(check) = proofs.check(stock, input, may_assume.then_some(expected)) else {
            return self.settle().map(|()| None);
        };
        match check.answer() {
            Some(true) => return Ok(Some((gas, output))),
            None if may_assume => {}
            _ => return self.settle().map(|()| None),
        }
        if self.open_gas + gas > MAX_OPEN_GAS {
            self.settle()?;
        }
        self.open_gas += gas;
        self.open_since.get_or_insert_with(Instant::now);
        self.open.push(check);
        Ok(Some((gas, output)))
    }

    pub(crate) fn poll(&mut self) -> Result<(), Refuted> {
        let is_due = self.open_since.is_some_and(|since| since.elapsed() > MAX_OPEN_TIME);
        if is_due { self.settle() } else { Ok(()) }
    }

    fn settle(&mut self) -> Result<(), Refuted> {
        self.take().iter().all(Check::passes).then_some(()).ok_or(Refuted)
    }
}

impl Proofs {
    /// The check of this call, if there is one. With `expected`, a missing one is made, which passes
    /// if the call gives that output.
    fn check(
        &self,
        precompile: &'static Precompile,
        input: &[u8],
        expected: Option<PrecompileOutput>,
    ) -> Option<Check> {
        let key = (*precompile.address(), Bytes::copy_from_slice(input));
        let mut checks = self.checks.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(expected) = expected else { return checks.get(&key).cloned() };
        let check = checks.entry(key).or_insert_with_key(|(_, input)| {
            let (input, has_failed) = (input.clone(), Arc::clone(&self.has_failed));
            Check::new(move || {
                let output = precompile.execute(&input, expected.gas_used, 0);
                let has_passed = output.is_ok_and(|output| output == expected);
                has_failed.fetch_or(!has_passed, Relaxed);
                has_passed
            })
        });
        Some(check.clone())
    }
}

/// Whether the stock precompile at `address` verifies a proof.
#[inline]
pub(crate) fn is_verifier(address: &Address) -> bool {
    [kzg::ADDRESS, pair::ADDRESS, bls::PAIRING_ADDRESS].contains(address)
}

/// What the precompile at `address` charges and returns for a valid proof of `bytes` bytes.
fn good_answer(address: Address, bytes: usize, spec: SpecId) -> Option<(u64, Bytes)> {
    let (pair_bytes, base, each) = match address {
        kzg::ADDRESS if bytes == KZG_INPUT_BYTES => {
            return Some((kzg::GAS_COST, kzg::RETURN_VALUE.into()));
        }
        pair::ADDRESS if spec.is_enabled_in(SpecId::ISTANBUL) => {
            (PAIR_ELEMENT_LEN, pair::ISTANBUL_PAIR_BASE, pair::ISTANBUL_PAIR_PER_POINT)
        }
        pair::ADDRESS => {
            (PAIR_ELEMENT_LEN, pair::BYZANTIUM_PAIR_BASE, pair::BYZANTIUM_PAIR_PER_POINT)
        }
        bls::PAIRING_ADDRESS => {
            (bls::PAIRING_INPUT_LENGTH, bls::PAIRING_OFFSET_BASE, bls::PAIRING_MULTIPLIER_BASE)
        }
        _ => return None,
    };
    let gas = each.checked_mul((bytes / pair_bytes) as u64)?.checked_add(base)?;
    (bytes > 0 && bytes.is_multiple_of(pair_bytes)).then(|| (gas, TRUE.into()))
}
