//! A small table of recent hashes.

use crate::tuning::sizes::MEMO_PLACES;

/// Recent hashes of inputs of 1 to `N` bytes. An input has one place, and takes it from any other,
/// so a collision only costs the hash that would have been computed anyway.
///
/// A place is four bytes and points to an entry. So a block writes only the entries that it uses, and
/// most misses are found without loading an entry.
#[derive(Debug, Default)]
pub(crate) struct Memo<const N: usize, H> {
    places: Vec<Place>,
    entries: Vec<(Padded<N>, H)>,
}

/// An input with zeros behind it, and its length.
type Padded<const N: usize> = ([u8; N], u8);

#[derive(Clone, Copy, Debug)]
struct Place {
    /// More bits of the number that gave the input this place.
    tag: u16,
    /// In a vacant place, it is beyond all entries.
    entry: u16,
}

impl<const N: usize, H: Copy> Memo<N, H> {
    #[inline(always)]
    pub(crate) fn get(&self, input: &[u8]) -> Option<H> {
        let (padded, position, tag) = Self::locate(input);
        let place = self.places.get(position).filter(|place| place.tag == tag)?;
        let (held, hash) = self.entries.get(usize::from(place.entry))?;
        (*held == padded).then_some(*hash)
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, input: &[u8], hash: H) {
        if self.places.is_empty() {
            self.places = vec![Place { tag: 0, entry: u16::MAX }; MEMO_PLACES.into()];
            self.entries.reserve_exact(MEMO_PLACES.into());
        }
        let (padded, position, tag) = Self::locate(input);
        let place = &mut self.places[position];
        place.tag = tag;
        match self.entries.get_mut(usize::from(place.entry)) {
            Some(entry) => *entry = (padded, hash),
            None => {
                place.entry = self.entries.len() as u16;
                self.entries.push((padded, hash));
            }
        }
    }

    /// The padded input, the position of its place, and its tag.
    #[inline(always)]
    fn locate(input: &[u8]) -> (Padded<N>, usize, u16) {
        let mut bytes = [0; N];
        bytes[..input.len()].copy_from_slice(input);
        let words = bytes.as_chunks().0.iter().map(|word| u64::from_be_bytes(*word));
        let mixed = words.fold(0, |mixed: u64, word| mixed.rotate_left(11) ^ word);
        let mixed = mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let position = mixed >> (u64::BITS - MEMO_PLACES.ilog2());
        ((bytes, input.len() as u8), position as usize, (mixed >> u32::BITS) as u16)
    }
}
