//! Faster ways to two of BN254's precompiles, on the arkworks crates that revm uses for them.
//!
//! A proof's transaction is often the longest of its block. Most of its time goes into curve
//! multiplications, and its pairing check follows them.

use alloy_primitives::U256;
use ark_bn254::{Bn254, Fq, Fq2, Fq12, Fr, G1Affine, G2Affine, g1};
use ark_ec::pairing::{MillerLoopOutput, Pairing};
use ark_ec::{AffineRepr, scalar_mul::glv::GLVConfig};
use ark_ff::{BigInt, One, PrimeField};
use revm::precompile::bn254::{MUL_INPUT_LEN, PAIR_ELEMENT_LEN};
use revm::precompile::utilities::right_pad;
use std::sync::{Mutex, PoisonError};

/// A pair is a point of the first group, of this many bytes, and then a point of the second.
const G1_BYTES: usize = 64;

/// What the multiplication precompile returns for `input`, unless it fails. revm doubles and adds
/// over the whole scalar. The method of Gallant, Lambert and Vanstone needs half of the doublings.
pub(crate) fn multiply(input: &[u8]) -> Option<[u8; G1_BYTES]> {
    let input = right_pad::<MUL_INPUT_LEN>(input);
    let (point, scalar) = input.split_at(G1_BYTES);
    let product = g1::Config::glv_mul_affine(read_g1(point)?, Fr::from_be_bytes_mod_order(scalar));
    let mut output = [0; G1_BYTES];
    let coordinates = product.xy().into_iter().flat_map(|(x, y)| [x, y]);
    for (word, coordinate) in output.as_chunks_mut::<32>().0.iter_mut().zip(coordinates) {
        *word = U256::from_limbs(coordinate.into_bigint().0).to_be_bytes();
    }
    Some(output)
}

/// A pairing check in parts that different threads can make. The precompile returns true if and only
/// if, for each pair, it returns true for the [`lone_points`](Self::lone_points) and
/// [`miller_loop`](Self::miller_loop) does.
pub(crate) struct SplitPairing {
    pairs: Vec<[u8; PAIR_ELEMENT_LEN]>,
    /// The value of each pair's Miller loop, once it is known.
    loops: Mutex<Vec<Option<Fq12>>>,
}

impl SplitPairing {
    /// `None` unless `input` is two or more whole pairs.
    pub(crate) fn new(input: &[u8]) -> Option<Self> {
        let (pairs @ [_, _, ..], []) = input.as_chunks() else { return None };
        Some(Self { pairs: pairs.to_vec(), loops: Mutex::new(vec![None; pairs.len()]) })
    }

    pub(crate) fn pairs(&self) -> usize {
        self.pairs.len()
    }

    /// An input of the same price, in which each point of `pair` is paired with the point at
    /// infinity. The precompile has nothing to compute for it, but it validates both points.
    pub(crate) fn lone_points(&self, pair: usize) -> Vec<u8> {
        let mut pairs = vec![[0; PAIR_ELEMENT_LEN]; self.pairs()];
        let (g1, g2) = self.pairs[pair].split_at(G1_BYTES);
        pairs[0][..G1_BYTES].copy_from_slice(g1);
        pairs[1][G1_BYTES..].copy_from_slice(g2);
        pairs.into_flattened()
    }

    /// Computes the Miller loop of `pair`. Every call for the pair that is the last to be done finds
    /// all loops, and returns whether their product gives one. Until then there is nothing to refute.
    pub(crate) fn miller_loop(&self, pair: usize) -> bool {
        let (g1, g2) = self.pairs[pair].split_at(G1_BYTES);
        let (Some(g1), Some(g2)) = (read_g1(g1), read_g2(g2)) else { return false };
        let is_trivial = g1.is_zero() || g2.is_zero();
        let value = if is_trivial { Fq12::one() } else { Bn254::miller_loop(g1, g2).0 };
        let mut loops = self.loops.lock().unwrap_or_else(PoisonError::into_inner);
        loops[pair] = Some(value);
        let all: Option<Vec<Fq12>> = loops.iter().copied().collect();
        drop(loops);
        all.is_none_or(|all| {
            let product = MillerLoopOutput(all.into_iter().product());
            Bn254::final_exponentiation(product).is_some_and(|result| result.0.is_one())
        })
    }
}

/// The first `N` words of `bytes`, if each is below the field's modulus.
fn read_coordinates<const N: usize>(bytes: &[u8]) -> Option<[Fq; N]> {
    let mut coordinates = [Fq::default(); N];
    for (coordinate, word) in coordinates.iter_mut().zip(bytes.as_chunks().0.first_chunk::<N>()?) {
        *coordinate = Fq::from_bigint(BigInt(U256::from_be_bytes::<32>(*word).into_limbs()))?;
    }
    Some(coordinates)
}

/// Every point on this curve is in the group. Zeros stand for the point at infinity.
fn read_g1(bytes: &[u8]) -> Option<G1Affine> {
    let [x, y] = read_coordinates(bytes)?;
    if [x, y] == [Fq::default(); 2] {
        return Some(G1Affine::zero());
    }
    Some(G1Affine::new_unchecked(x, y)).filter(G1Affine::is_on_curve)
}

/// The point is on the curve, but may be outside the group. EIP-197 puts each imaginary part first.
fn read_g2(bytes: &[u8]) -> Option<G2Affine> {
    let coordinates @ [x_imaginary, x_real, y_imaginary, y_real] = read_coordinates(bytes)?;
    if coordinates == [Fq::default(); 4] {
        return Some(G2Affine::zero());
    }
    let (x, y) = (Fq2::new(x_real, x_imaginary), Fq2::new(y_real, y_imaginary));
    Some(G2Affine::new_unchecked(x, y)).filter(G2Affine::is_on_curve)
}

#[cfg(test)]
mod tests;
