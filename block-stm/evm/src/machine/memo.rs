//! A small table of recent hashes.

use crate::tuning::sizes::MEMO_ENTRIES;

/// Recent hashes of inputs of 1 to `N` bytes. An input has one place, and takes it from any other,
/// so a collision only costs the hash that would have been computed anyway.
#[derive(Debug, Default)]
pub(crate) struct Memo<const N: usize, H>(Vec<(Padded<N>, H)>);

/// An input with zeros behind it, and its length.
type Padded<const N: usize> = ([u8; N], usize);

impl<const N: usize, H: Copy + Default> Memo<N, H> {
    #[inline(always)]
    pub(super) fn get(&self, input: &[u8]) -> Option<H> {
        let (padded, place) = Self::locate(input);
        self.0.get(place).filter(|(held, _)| *held == padded).map(|&(_, hash)| hash)
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, input: &[u8], hash: H) {
        if self.0.is_empty() {
            self.0 = vec![(([0; N], 0), H::default()); MEMO_ENTRIES];
        }
        let (padded, place) = Self::locate(input);
        self.0[place] = (padded, hash);
    }

    #[inline(always)]
    fn locate(input: &[u8]) -> (Padded<N>, usize) {
        let mut bytes = [0; N];
        bytes[..input.len()].copy_from_slice(input);
        let words = bytes.as_chunks().0.iter().map(|word| u64::from_be_bytes(*word));
        let mixed = words.fold(0, |mixed: u64, word| mixed.rotate_left(11) ^ word);
        let place = mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - MEMO_ENTRIES.ilog2());
        ((bytes, input.len()), place as usize)
    }
}
