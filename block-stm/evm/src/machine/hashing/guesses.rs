//! Fills the spare lanes of one hash with those that the run will probably want next.
//!
//! A contract that looks up an address in a mapping often looks up a second one there, and then names
//! both in a log. A wrong guess only takes a place among the remembered hashes.

use super::{bloom::Blooms, lanes, memo::Memo};
use alloy_primitives::{Address, B256};

type Word = [u8; 32];

const SELECTOR_BYTES: usize = 4;
/// How many of a call's arguments are searched for an address.
const SEARCHED_ARGUMENTS: usize = 2;

/// The first argument in a frame's `input` that looks like an address and is not `key`, or else the
/// frame's `caller`. An amount has more leading zeros than an address.
pub(crate) fn other_key(key: &Word, input: &[u8], caller: Address) -> Word {
    let (arguments, _) = input.get(SELECTOR_BYTES..).unwrap_or_default().as_chunks();
    let is_other = |word: &&Word| *word != key && word[..12] == [0; 12] && word[12..16] != [0; 4];
    let argument = arguments.iter().take(SEARCHED_ARGUMENTS).find(is_other);
    argument.copied().unwrap_or_else(|| caller.into_word().0)
}

/// The hash of `entry`, which is a key and the slot of its mapping. It is remembered in `hashes`, with
/// that of `other` in the same mapping. `blooms` gets both keys as topics.
#[inline(never)]
pub(crate) fn hash_entry(
    entry @ [key, mapping]: [Word; 2],
    other: Word,
    hashes: &mut Memo<64, B256>,
    blooms: &mut Blooms,
) -> B256 {
    let (guess, mut first) = ([other, mapping], None);
    let inputs = [entry.as_flattened(), guess.as_flattened(), &key, &other];
    lanes::hash_each(&inputs, |input, hash| {
        first.get_or_insert(hash);
        match <&Word>::try_from(input) {
            Ok(topic) => _ = blooms.remember(topic, hash),
            Err(_) => hashes.insert(&input[..2 * size_of::<Word>()], hash),
        }
    });
    first.expect("every input is hashed")
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloy_primitives::{Bloom, Bytes, Log, keccak256, logs_bloom};

    const CALLER: Address = Address::repeat_byte(0xca);

    fn word(byte: u8) -> Word {
        Address::repeat_byte(byte).into_word().0
    }

    #[test]
    fn the_guess_is_an_argument_that_looks_like_another_address_or_else_the_caller() {
        let (amount, hash) = (B256::with_last_byte(9).0, [0xff; 32]);
        let guess = |arguments: &[Word]| {
            other_key(&word(1), &[&[0; 4], arguments.as_flattened()].concat(), CALLER)
        };
        assert_eq!(guess(&[word(2), amount]), word(2));
        assert_eq!(guess(&[word(1), word(3), amount]), word(3));
        for arguments in [&[][..], &[word(1), amount], &[hash, amount, word(2)]] {
            assert_eq!(guess(arguments), word(0xca));
        }
        assert_eq!(other_key(&word(1), &[1, 2], CALLER), word(0xca));
    }

    #[test]
    fn the_hash_and_all_that_is_remembered_beside_it_are_alloys() {
        let (mut hashes, mut blooms) = (Memo::default(), Blooms::default());
        let [entry, guess] = [1, 2].map(|key| [word(key), B256::with_last_byte(7).0]);
        let hash = hash_entry(entry, word(2), &mut hashes, &mut blooms);
        assert_eq!(hash, keccak256(entry.as_flattened()));
        for input in [entry.as_flattened(), guess.as_flattened()] {
            assert_eq!(hashes.get(input), Some(keccak256(input)));
        }
        let topics = vec![word(1).into(), word(2).into()];
        let (logs, mut bloom) = ([Log::new_unchecked(CALLER, topics, Bytes::new())], Bloom::ZERO);
        blooms.accrue(&logs, &mut bloom);
        assert_eq!(bloom, logs_bloom(&logs));
    }
}
