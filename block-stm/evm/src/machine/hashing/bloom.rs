//! Receipt blooms. A block names the same addresses and topics again and again, so each thread
//! remembers their hashes for the length of a block. It computes the others side by side, in the
//! lanes of a vector register.

use super::lanes::{self, LANES};
use super::memo::Memo;
use alloy_primitives::{B256, Bloom, Log, keccak256};
use smallvec::SmallVec;

/// A bloom takes its bits from the first bytes of a hash.
type Prefix = [u8; 8];

#[derive(Debug, Default)]
pub(crate) struct Blooms(Memo<32, Prefix>);

impl Blooms {
    pub(crate) fn accrue(&mut self, logs: &[Log], bloom: &mut Bloom) {
        let mut unknown = SmallVec::<[&[u8]; LANES]>::new();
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
        unknown: &mut SmallVec<[&'a [u8]; LANES]>,
        bloom: &mut Bloom,
    ) {
        match self.0.get(input) {
            Some(prefix) => set_bits(bloom, prefix),
            None if unknown.contains(&&input[..]) => {}
            None => {
                unknown.push(input);
                if unknown.len() == LANES {
                    self.hash_all(unknown, bloom);
                    unknown.clear();
                }
            }
        }
    }

    fn hash_all(&mut self, inputs: &[&[u8]], bloom: &mut Bloom) {
        let mut hashed = |input: &[u8], hash: B256| set_bits(bloom, self.remember(input, hash));
        match inputs {
            [input] if !lanes::are_spare_lanes_free() => hashed(input, keccak256(input)),
            _ => lanes::hash_each(inputs, hashed),
        }
    }

    /// Keeps the `hash` of an address or a topic, and returns the part of it that a bloom needs.
    #[inline(always)]
    pub(crate) fn remember(&mut self, input: &[u8], hash: B256) -> Prefix {
        let prefix = hash.as_chunks().0[0];
        self.0.insert(input, prefix);
        prefix
    }
}

#[inline(always)]
fn set_bits(bloom: &mut Bloom, prefix: Prefix) {
    bloom.m3_2048_hashed(&B256::right_padding_from(&prefix));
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
