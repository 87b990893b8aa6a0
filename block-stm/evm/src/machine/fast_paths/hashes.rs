//! The hashes behind Solidity's mappings. A contract hashes the same two words to read an entry
//! and again to write it, so each thread keeps the latest for the length of a block.

use crate::machine::instructions::Call;
use alloy_primitives::{B256, U256, keccak256};
use revm::interpreter::instructions::system;
use revm::interpreter::{InstructionExecResult, Interpreter};

/// How many hashes a `Memo` has room for.
const ENTRIES: usize = 512;

/// Recent hashes of inputs of 1 to `N` bytes. An input has one place, and takes it from any other,
/// so a collision only costs the hash that would have been computed anyway.
#[derive(Debug, Default)]
pub(crate) struct Memo<const N: usize, H>(Vec<(Padded<N>, H)>);

/// An input with zeros behind it, and its length.
type Padded<const N: usize> = ([u8; N], usize);

pub(crate) type Hashes = Memo<64, B256>;

impl<const N: usize, H: Copy + Default> Memo<N, H> {
    #[inline(always)]
    pub(super) fn get(&self, input: &[u8]) -> Option<H> {
        let (padded, place) = Self::locate(input);
        self.0.get(place).filter(|(held, _)| *held == padded).map(|&(_, hash)| hash)
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, input: &[u8], hash: H) {
        if self.0.is_empty() {
            self.0 = vec![(([0; N], 0), H::default()); ENTRIES];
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
        let place = mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - ENTRIES.ilog2());
        ((bytes, input.len()), place as usize)
    }
}

/// `KECCAK256`. Anything but one or two words in memory that is already paid for is left to revm.
pub(crate) fn keccak(mut call: Call<'_, '_>) -> InstructionExecResult {
    remembering::<64>(&mut call)
        .or_else(|| remembering::<32>(&mut call))
        .map_or_else(|| system::keccak256(call), Ok)
}

/// Takes the step if it hashes `N` bytes and succeeds.
#[inline(always)]
fn remembering<const N: usize>(call: &mut Call<'_, '_>) -> Option<()> {
    let Interpreter { stack, memory, gas, .. } = &mut *call.interpreter;
    let [length, offset] = stack.data_mut().last_chunk_mut()?;
    let offset = usize::try_from(*offset).ok().filter(|_| *length == U256::from(N))?;
    let memory = memory.context_memory();
    let input: &[u8; N] = memory.get(offset..)?.first_chunk()?;
    gas.record_regular_cost(call.host.cfg.gas_params.keccak256_cost(N)).then_some(())?;
    let hashes = &mut call.host.journaled_state.database.hashes;
    let hash = hashes.get(input).unwrap_or_else(|| {
        let hash = keccak256(input);
        hashes.insert(input, hash);
        hash
    });
    *length = hash.into();
    stack.data_mut().pop().map(drop)
}
