//! The choices that a user can make. None changes a result.

/// Which of the fast paths are taken. By default all are. Results, and the schedules made, are the
/// same with any choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FastPaths {
    /// A loop of our own runs the stack, jump and memory instructions.
    pub inner_loop: bool,
    /// A plain transfer is run without an EVM frame.
    pub transfers: bool,
    /// `KECCAK256` remembers recent hashes of one or two words. With AVX-512 it also computes likely
    /// ones ahead, beside the one that is asked for.
    pub hashes: bool,
    /// Blooms remember recent hashes, and compute the others side by side.
    pub blooms: bool,
    /// A speculative run assumes that a KZG or pairing check succeeds, and any thread checks it. On
    /// four or more threads, a BN254 pairing may be made in parts by arkworks, and not by revm's `Crypto`.
    pub deferred_proofs: bool,
    /// BN254's multiplication precompile uses the curve's endomorphism, which halves its doublings.
    /// The product then comes from arkworks, whichever `Crypto` revm has been given.
    pub curve_multiplication: bool,
    /// The zero bytes of a call's input, on which its intrinsic gas depends, are counted in vectors.
    pub intrinsic_gas: bool,
}

impl Default for FastPaths {
    fn default() -> Self {
        Self {
            inner_loop: true,
            transfers: true,
            hashes: true,
            blooms: true,
            deferred_proofs: true,
            curve_multiplication: true,
            intrinsic_gas: true,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    /// Whether Block-STM follows contended slots as futures.
    pub(crate) lazy_storage: bool,
    pub(crate) fast_paths: FastPaths,
}

impl Default for Options {
    fn default() -> Self {
        Self { lazy_storage: true, fast_paths: FastPaths::default() }
    }
}
