//! The parts of revm's frame that the steps read, and its memory.

use revm::bytecode::JumpTable;
use revm::context::{Cfg, CfgEnv};
use revm::interpreter::interpreter_types::InputsTr;
use revm::interpreter::{CallInput, InputsImpl, gas::MemoryGas};

const WORD: usize = 32;

pub(super) struct FrameView<'f> {
    pub(super) code: &'f [u8],
    pub(super) jumps: &'f JumpTable,
    /// revm keeps the memories of all frames end to end. This frame's is the last.
    pub(super) memories: &'f mut Vec<u8>,
    pub(super) memory_start: usize,
    pub(super) memory_gas: &'f mut MemoryGas,
    pub(super) input: &'f InputsImpl,
    pub(super) return_data_size: usize,
    pub(super) cfg: &'f CfgEnv,
    /// The frame's gas beyond the fuel.
    pub(super) reserve: u64,
    /// How many words of the stack reach up to its highest future.
    pub(super) shadow_height: usize,
}

impl FrameView<'_> {
    /// The word at `offset`, if all of it is in the input.
    #[inline(always)]
    pub(super) fn input_word(&self, offset: usize) -> Option<&[u8; WORD]> {
        let input = match self.input.input() {
            CallInput::Bytes(bytes) => bytes,
            CallInput::SharedBuffer(range) => self.memories.get(range.clone())?,
        };
        input.get(offset..)?.first_chunk()
    }

    /// The word at `offset`, if all of it is in the memory that has been paid for.
    #[inline(always)]
    pub(super) fn memory_word(&mut self, offset: usize) -> Option<&mut [u8; WORD]> {
        self.memories.get_mut(self.memory_start.checked_add(offset)?..)?.first_chunk_mut()
    }

    /// Stores `word` at an `offset` at which the memory must grow, and returns the gas for that. If it
    /// is more than `fuel`, or the memory would pass its limit, nothing is changed.
    #[cold]
    #[inline(never)]
    pub(super) fn store_beyond(
        &mut self,
        offset: usize,
        word: &[u8; WORD],
        fuel: u64,
    ) -> Option<u64> {
        let words = offset.checked_add(WORD)?.div_ceil(WORD);
        let end = self.memory_start.checked_add(words.checked_mul(WORD)?)?;
        let total = self.cfg.gas_params.memory_cost(words);
        let gas = total.checked_sub(self.memory_gas.expansion_cost)?;
        if gas > fuel || end as u64 > self.cfg.memory_limit() {
            return None;
        }
        self.memory_gas.set_words_num(words, total);
        if self.memories.len() + WORD == end && offset.is_multiple_of(WORD) {
            self.memories.extend_from_slice(word);
        } else {
            self.memories.resize(end, 0);
            self.memories[self.memory_start + offset..][..WORD].copy_from_slice(word);
        }
        Some(gas)
    }
}
