//! Proofs off the critical path. A KZG or pairing precompile takes milliseconds and nearly always
//! gives its one good answer, so a speculative run assumes that answer and goes on.
//!
//! The assumption becomes a [`Check`] of the engine, which calls the stock precompile and compares
//! its whole output, gas included. So the prices below decide only what is worth assuming. Runs on
//! committed state never assume. They do use the checks that have passed.
//!
//! A block's first BN254 pairings become two checks for each pair, up to one check for each thread.
//! One of the two is a Miller loop, which is computed without the stock precompile.

use crate::machine::bn254::SplitPairing;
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
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

const KZG_INPUT_BYTES: usize = 192;
const TRUE: B256 = B256::with_last_byte(1);

/// A call gives the good answer if all of these pass.
type Checks = Arc<[Check]>;

/// The checks of one block, by their precompile and input.
pub(crate) struct Proofs {
    checks: Mutex<HashMap<(Address, Bytes), Checks>>,
    /// How many more checks may be parts of a pairing. Splitting one adds about a quarter to its work,
    /// so a block gets no more parts than it has threads.
    parts_left: AtomicUsize,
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
        let Some(checks) = proofs.checks(stock, input, may_assume.then_some(expected)) else {
            return self.settle().map(|()| None);
        };
        if checks.iter().all(|check| check.answer() == Some(true)) {
            return Ok(Some((gas, output)));
        }
        if !may_assume || checks.iter().any(|check| check.answer() == Some(false)) {
            return self.settle().map(|()| None);
        }
        if self.open_gas + gas > MAX_OPEN_GAS {
            self.settle()?;
        }
        self.open_gas += gas;
        self.open_since.get_or_insert_with(Instant::now);
        self.open.extend_from_slice(&checks);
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
    /// For a block that runs on `threads` threads.
    pub(crate) fn new(threads: usize) -> Self {
        Self { checks: Mutex::default(), parts_left: threads.into(), has_failed: Arc::default() }
    }

    /// The checks of this call, if it has any. With `expected`, missing ones are made, which pass if
    /// the call gives that output.
    fn checks(
        &self,
        precompile: &'static Precompile,
        input: &[u8],
        expected: Option<PrecompileOutput>,
    ) -> Option<Checks> {
        let key = (*precompile.address(), Bytes::copy_from_slice(input));
        let mut checks = self.checks.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(expected) = expected else { return checks.get(&key).cloned() };
        let calling = |input: Bytes| {
            let expected = expected.clone();
            self.check(move || {
                precompile.execute(&input, expected.gas_used, 0).is_ok_and(|it| it == expected)
            })
        };
        let make = |(address, input): &(Address, Bytes)| -> Checks {
            let Some(split) = self.split(address, input) else {
                return [calling(input.clone())].into();
            };
            let miller_loop = |pair| {
                let split = Arc::clone(&split);
                self.check(move || split.miller_loop(pair))
            };
            // The loops take longer, so they come first.
            let validations =
                (0..split.pairs()).map(|pair| calling(split.lone_points(pair).into()));
            (0..split.pairs()).map(miller_loop).chain(validations).collect()
        };
        Some(Arc::clone(checks.entry(key).or_insert_with_key(make)))
    }

    /// The call in parts, if it is a BN254 pairing and the block has room for them.
    fn split(&self, address: &Address, input: &[u8]) -> Option<Arc<SplitPairing>> {
        let split = (*address == pair::ADDRESS).then(|| SplitPairing::new(input))??;
        let take = |left: usize| left.checked_sub(2 * split.pairs());
        self.parts_left.try_update(Relaxed, Relaxed, take).ok().map(|_| Arc::new(split))
    }

    fn check(&self, test: impl Fn() -> bool + Send + Sync + 'static) -> Check {
        let has_failed = Arc::clone(&self.has_failed);
        Check::new(move || {
            let has_passed = test();
            has_failed.fetch_or(!has_passed, Relaxed);
            has_passed
        })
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
