//! Calls to the precompiles that verify proofs.

use super::asm::{Code, op};
use super::*;
use alloy_primitives::uint;
use revm::precompile::kzg_point_evaluation::kzg_to_versioned_hash;

/// Where the input is put together, and the output lands. Other code uses the memory below.
const INPUT: u64 = 1_024;
const OUTPUT: u64 = 992;

/// The generator of BN254's second group, as EIP-197 gives it.
const G2: [U256; 4] = uint!([
    0x198e9393920d483a7260bfb731fb5d25f1aa493335a9e71297e485b7aef312c2_U256,
    0x1800deef121f1e76426a00665e5c4479674322d4f75edadd46debd5cd992f6ed_U256,
    0x090689d0585ff075ec9e99ad690c3395bc4b313370b38ef355acdadcd122975b_U256,
    0x12c85ea5db8c6deb4aab71808dcb408fe3d1e7690c43d37b4ce6cc0166fa7daa_U256,
]);

/// The modulus of BN254's field.
const MODULUS: U256 =
    uint!(0x30644e72e131a029b85045b68181585d97816a916871ca8d3c208c16d87cfd47_U256);

pub(crate) const MULTIPLICATION: Address = Address::with_last_byte(7);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verifier {
    Kzg,
    Bn254,
    Bls,
}

impl Verifier {
    pub(crate) const ALL: [Self; 3] = [Self::Kzg, Self::Bn254, Self::Bls];

    pub(crate) fn address(self) -> Address {
        Address::with_last_byte([0x0a, 0x08, 0x0f][self as usize])
    }

    pub(crate) fn input_bytes(self) -> u64 {
        [192, 192, 384][self as usize]
    }

    /// What one proof costs from Istanbul on.
    pub(crate) fn gas(self) -> u64 {
        [50_000, 79_000, 70_300][self as usize]
    }

    /// Writes an input that is valid if `flaw` is 0. With 1, a BN254 pairing is false, and every
    /// other call fails. Only a KZG input depends on `salt`.
    pub(crate) fn input(self, flaw: impl Into<Code>, salt: impl Into<Code>) -> Code {
        let flaw = flaw.into();
        let words: Vec<Code> = match self {
            // The zero polynomial, whose commitment and proofs are the point at infinity.
            Self::Kzg => {
                let mut infinity = [0; 48];
                infinity[0] = 0xc0;
                let hash = U256::from_be_bytes(kzg_to_versioned_hash(&infinity));
                let [first, second] = [248_usize, 120].map(|bits| U256::from(0xc0) << bits);
                vec![hash.into(), salt.into(), flaw, first.into(), second.into(), 0.into()]
            }
            // The first point is at infinity, the generator (1, 2), or off the curve.
            Self::Bn254 => {
                let first = [flaw.clone(), op!(MUL, flaw, 2)];
                first.into_iter().chain(G2.map(Code::from)).collect()
            }
            Self::Bls => [flaw].into_iter().chain([0; 11].map(Code::from)).collect(),
        };
        write_input(words)
    }

    /// Calls the verifier on the first `bytes` of the input. Leaves 0 if the call failed, 1 if it
    /// returned zero, and otherwise 2.
    pub(crate) fn call(self, gas: u64, bytes: u64) -> Code {
        let succeeded = op!(CALL, gas, self.address(), 0, INPUT, bytes, OUTPUT, 32);
        op!(MSTORE, OUTPUT, 0) + succeeded + op!(ADD, op!(GT, op!(MLOAD, OUTPUT), 0))
    }

    /// `input`, and a `call` with enough gas.
    pub(crate) fn verify(self, flaw: impl Into<Code>, salt: impl Into<Code>) -> Code {
        self.input(flaw, salt) + self.call(200_000, self.input_bytes())
    }
}

/// The words go onto the stack first, since their code may itself write to the memory.
fn write_input(words: Vec<Code>) -> Code {
    let stores = (0..words.len() as u64).rev().map(|word| op!(MSTORE, INPUT + 32 * word));
    words.into_iter().chain(stores).fold(Code::default(), |code, piece| code + piece)
}

/// Like `Verifier::verify` for BN254, with the first generator's negative and then a point that
/// cancels it if `flaw` is 0. With 1 that point is at infinity, and with more it is off the curve.
pub(crate) fn verify_two_pairs(flaw: impl Into<Code>) -> Code {
    let x = op!(SUB, 1, flaw.into());
    let points = [[1.into(), (MODULUS - U256::from(2)).into()], [x.clone(), op!(MUL, x, 2)]];
    let words = points.into_iter().flat_map(|point| point.into_iter().chain(G2.map(Code::from)));
    write_input(words.collect()) + Verifier::Bn254.call(270_000, 384)
}

/// Multiplies BN254's first generator, which any `flaw` moves off the curve. Leaves the product's
/// first coordinate, or 0 if the call failed.
pub(crate) fn multiply_generator(flaw: impl Into<Code>, scalar: impl Into<Code>, gas: u64) -> Code {
    write_input(vec![1.into(), op!(ADD, flaw.into(), 2), scalar.into()])
        + op!(MSTORE, OUTPUT, 0)
        + op!(POP, op!(CALL, gas, MULTIPLICATION, 0, INPUT, 96, OUTPUT, 32))
        + op!(MLOAD, OUTPUT)
}
