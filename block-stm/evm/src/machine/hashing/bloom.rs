//! Receipt blooms. A block names the same addresses and topics again and again, so each thread
//! remembers their hashes for the length of a block. It computes the others side by side, in the
//! lanes of a vector register.

use crate::machine::memo::Memo;
use alloy_primitives::{B256, Bloom, Log, keccak256};
use keccak::{Backend, BackendClosure, Keccak, ParState1600};
use smallvec::SmallVec;

/// How many inputs are gathered before they are hashed.
const BATCH: usize = 4;
/// The last of the 17 lanes that Keccak-256 fills with a block of its input.
const LAST_LANE: usize = 16;

/// A bloom takes its bits from the first bytes of a hash.
type Prefix = [u8; 8];

#[derive(Debug, Default)]
pub(crate) struct Blooms(Memo<32, Prefix>);

/// Hashes inputs of at most 32 bytes, and calls `hashed` with each.
struct HashBatch<'a, F> {
    inputs: &'a [&'a [u8]],
    hashed: F,
}

impl Blooms {
    pub(crate) fn accrue(&mut self, logs: &[Log], bloom: &mut Bloom) {
        let mut unknown = SmallVec::<[&[u8]; BATCH]>::new();
        for log in logs {
            self.accrue_one(&log.address.0.0, &mut unknown, bloom);
            log.topics().iter().for_each(|topic| self.accrue_one(&topic.0, &mut unknown, bloom));
        }
        self.hash_all(&unknown, bloom);
    }

    #[inline(always)]
    fn accrue_one<'a, const N: usize>(
        &mut self,
        input: &'a [u8; N],
        unknown: &mut SmallVec<[&'a [u8]; BATCH]>,
        bloom: &mut Bloom,
    ) {
        match self.0.get(input) {
            Some(prefix) => set_bits(bloom, prefix),
            None if unknown.contains(&&input[..]) => {}
            None => {
                unknown.push(input);
                if unknown.len() == BATCH {
                    self.hash_all(unknown, bloom);
                    unknown.clear();
                }
            }
        }
    }

    fn hash_all(&mut self, inputs: &[&[u8]], bloom: &mut Bloom) {
        let mut hashed = |input: &[u8], prefix: Prefix| {
            self.0.insert(input, prefix);
            set_bits(bloom, prefix);
        };
        match inputs {
            [] => {}
            [input] => hashed(input, keccak256(input).as_chunks().0[0]),
            _ => Keccak::new().with_backend(HashBatch { inputs, hashed }),
        }
    }
}

#[inline(always)]
fn set_bits(bloom: &mut Bloom, prefix: Prefix) {
    bloom.m3_2048_hashed(&B256::right_padding_from(&prefix));
}

impl<F: FnMut(&[u8], Prefix)> BackendClosure for HashBatch<'_, F> {
    fn call_once<B: Backend>(mut self) {
        let blank = ParState1600::<B>::default();
        for inputs in self.inputs.chunks(blank.len()) {
            let mut states = blank.clone();
            for (state, input) in states.iter_mut().zip(inputs) {
                // Keccak pads with a one bit behind the input, and another at the block's end.
                let mut padded = [0; 40];
                padded[..input.len()].copy_from_slice(input);
                padded[input.len()] = 1;
                for (lane, bytes) in state.iter_mut().zip(padded.as_chunks().0) {
                    *lane = u64::from_le_bytes(*bytes);
                }
                state[LAST_LANE] = 1 << 63;
            }
            B::get_par_f1600()(&mut states);
            for (state, input) in states.iter().zip(inputs) {
                (self.hashed)(input, state[0].to_le_bytes());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloy_primitives::{Address, Bytes, logs_bloom};

    #[test]
    fn blooms_are_alloys_whatever_is_remembered_or_batched() {
        let (mut rng, mut blooms) = (fastrand::Rng::with_seed(1), Blooms::default());
        for _ in 0..5_000 {
            // An address and a topic often have the same bytes, and differ only in their length.
            let mut word = || {
                let mut word = B256::ZERO;
                word[[0, 19, 31][rng.usize(..3)]] = rng.u8(..);
                word[rng.usize(..2)] ^= rng.u8(..3);
                word
            };
            let count = usize::from(word().iter().fold(0, |sum, byte| sum ^ byte) % 5);
            let log = |topics| {
                let address = Address::from_slice(&word()[..20]);
                Log::new_unchecked(address, (0..topics).map(|_| word()).collect(), Bytes::new())
            };
            let logs: Vec<Log> = (0..=count).rev().map(log).collect();
            let mut bloom = Bloom::ZERO;
            blooms.accrue(&logs, &mut bloom);
            assert_eq!(bloom, logs_bloom(&logs));
        }
    }
}
