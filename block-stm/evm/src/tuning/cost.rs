//! How long a transaction is expected to take. It decides what is shared and what starts first.

use alloy_consensus::Transaction;

/// About what a plain transfer takes, in nanoseconds.
const TRANSFER_COST: u64 = 1_000;
pub(crate) const TRANSFER_GAS: u64 = 21_000;
/// On the high side, since a gas limit is seldom used up.
const GAS_PER_NANOSECOND: u64 = 8;

/// About what a commit costs, in gas. A replay ranks its transactions with it.
pub(crate) const COMMIT_GAS: u64 = 5_000;

/// Verifying a proof takes as long as this much gas of ordinary work, but is charged far less.
const PROOF_WORK: u64 = 10_000_000;
/// What a transaction needs for a check of two pairs, which is the least that a proof has.
const LEAST_PROOF_GAS: u64 = 134_000;
/// The shortest proof, that of Groth16, has this many coordinates.
const PROOF_WORDS: usize = 8;
/// How many words of a transaction's input are searched for one.
const SEARCHED_WORDS: usize = 128;
/// The first byte of the BN254 field's modulus.
const MODULUS_TOP: u8 = 0x30;

/// About how many nanoseconds `tx` takes. `gas` is what a schedule says that it uses.
#[inline]
pub(crate) fn cost(tx: &(impl Transaction + ?Sized), gas: Option<u64>) -> u64 {
    match gas {
        Some(TRANSFER_GAS) => TRANSFER_COST,
        None if tx.input().is_empty() => TRANSFER_COST,
        _ => work(tx, gas.unwrap_or_else(|| tx.gas_limit())) / GAS_PER_NANOSECOND,
    }
}

/// The gas of ordinary work that takes as long as `tx`, if that uses `gas`.
#[inline]
pub(crate) fn work(tx: &(impl Transaction + ?Sized), gas: u64) -> u64 {
    let has_proof = gas >= LEAST_PROOF_GAS && seems_to_hold_proof(tx.input());
    gas.saturating_add(if has_proof { PROOF_WORK } else { 0 })
}

/// Whether the arguments have consecutive words that look like random elements of the BN254 field.
/// Addresses and amounts are shorter, and four in five hashes are above the modulus.
pub(crate) fn seems_to_hold_proof(input: &[u8]) -> bool {
    let (words, _) = input.get(4..).unwrap_or_default().as_chunks::<32>();
    let words = &words[..words.len().min(SEARCHED_WORDS)];
    let is_other =
        |word: &[u8; 32]| word[0] > MODULUS_TOP || word[..3] == [0; 3] || word[29..] == [0; 3];
    let mut start = 0;
    while let Some(window) = words.get(start..start + PROOF_WORDS) {
        match window.iter().rposition(is_other) {
            Some(other) => start += other + 1,
            None => return true,
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloy_primitives::{B256, keccak256};

    #[test]
    fn eight_field_elements_in_a_row_look_like_a_proof_and_hashes_do_not() {
        let hash = |number: u8| keccak256([number]);
        let element = |number| {
            hash(number) & (B256::repeat_byte(0xff).bit_xor(B256::right_padding_from(&[0xe0])))
        };
        let input = |words: Vec<B256>| {
            [&[1; 4][..], &words.iter().flat_map(|word| word.0).collect::<Vec<_>>()].concat()
        };
        let behind_amounts =
            |count| (0..11).map(B256::with_last_byte).chain((0..count).map(element)).collect();
        assert!(seems_to_hold_proof(&input(behind_amounts(8))));
        assert!(!seems_to_hold_proof(&input(behind_amounts(7))));
        assert!(!seems_to_hold_proof(&input((0..100).map(hash).collect())));
        assert!(!seems_to_hold_proof(&[]));
    }
}
