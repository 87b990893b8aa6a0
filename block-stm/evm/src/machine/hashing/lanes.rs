//! Keccak-256 of several short inputs side by side, in the lanes of a vector register.

use alloy_primitives::B256;
use keccak::{Backend, BackendClosure, Keccak, ParState1600};

/// How many inputs a vector register of 256 bits takes.
pub(super) const LANES: usize = 4;
/// The last of the 17 words that Keccak-256 fills with a block of its input.
const LAST_WORD: usize = 16;

struct Batch<'a, F> {
    inputs: &'a [&'a [u8]],
    hashed: F,
}

/// Whether hashing `LANES` inputs takes no longer than hashing one without the vector registers.
#[inline]
pub(crate) fn are_spare_lanes_free() -> bool {
    cfg_select! {
        target_arch = "x86_64" => is_x86_feature_detected!("avx512vl"),
        _ => false,
    }
}

/// Calls `hashed` with each of `inputs` in order, and its hash. An input has at most 64 bytes.
#[inline]
pub(crate) fn hash_each(inputs: &[&[u8]], hashed: impl FnMut(&[u8], B256)) {
    Keccak::new().with_backend(Batch { inputs, hashed });
}

impl<F: FnMut(&[u8], B256)> BackendClosure for Batch<'_, F> {
    fn call_once<B: Backend>(mut self) {
        let mut inputs = self.inputs;
        while !inputs.is_empty() {
            let (mut states, batch) = (ParState1600::<B>::default(), inputs);
            inputs = inputs.get(states.len()..).unwrap_or_default();
            for (state, input) in states.iter_mut().zip(batch) {
                // Keccak pads with a one bit behind the input, and another at the block's end.
                let (words, tail) = input.as_chunks();
                for (word, bytes) in state.iter_mut().zip(words) {
                    *word = u64::from_le_bytes(*bytes);
                }
                state[words.len()] =
                    tail.iter().rfold(1, |word, &byte| word << 8 | u64::from(byte));
                state[LAST_WORD] = 1 << 63;
            }
            B::get_par_f1600()(&mut states);
            for (state, input) in states.iter().zip(batch) {
                let words = [0, 1, 2, 3].map(|word| state[word].to_le_bytes());
                (self.hashed)(input, B256::from_slice(words.as_flattened()));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloy_primitives::keccak256;

    #[test]
    fn every_length_in_every_lane_gives_alloys_hash() {
        let bytes = Vec::from_iter(1..=u8::MAX);
        for count in 1..=2 * LANES + 1 {
            for length in 0..=64 {
                let inputs =
                    Vec::from_iter((0..count).map(|at| &bytes[at..][..(length + at) % 65]));
                let mut hashes = Vec::new();
                hash_each(&inputs, |input, hash| hashes.push((input.to_vec(), hash)));
                assert_eq!(
                    hashes,
                    Vec::from_iter(inputs.iter().map(|it| (it.to_vec(), keccak256(it))))
                );
            }
        }
    }
}
