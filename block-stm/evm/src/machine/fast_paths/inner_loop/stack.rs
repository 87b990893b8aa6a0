//! revm's stack, moved into a local variable so that its length can stay in a register.

use alloy_primitives::U256;
use revm::interpreter::STACK_LIMIT;
use std::mem::{self, ManuallyDrop};

/// A `depth` counts the words above a place. With `HAS_FLOOR`, those below the floor are out of reach.
pub(super) struct Stack<const HAS_FLOOR: bool> {
    /// Their capacity is the stack limit. Dropping them in a panic would take their address, which
    /// in a build with several codegen units keeps the loop's whole state out of registers.
    words: ManuallyDrop<Vec<U256>>,
    floor: usize,
}

impl<const HAS_FLOOR: bool> Stack<HAS_FLOOR> {
    /// Empties `words`, if they have the capacity that revm gives them.
    #[inline(always)]
    pub(super) fn take(words: &mut Vec<U256>, floor: usize) -> Option<Self> {
        (words.capacity() == STACK_LIMIT)
            .then(|| Self { words: ManuallyDrop::new(mem::take(words)), floor })
    }

    #[inline(always)]
    pub(super) fn into_words(self) -> Vec<U256> {
        ManuallyDrop::into_inner(self.words)
    }

    /// Where the `count` words at the top begin. If there are fewer, that is beyond any index.
    #[inline(always)]
    fn start_of_top(&self, count: usize) -> Option<usize> {
        Some(self.words.len().wrapping_sub(count))
            .filter(|&start| !HAS_FLOOR || start >= self.floor)
    }

    #[inline(always)]
    pub(super) fn get(&self, depth: usize) -> Option<U256> {
        self.words.get(self.start_of_top(depth + 1)?).copied()
    }

    #[inline(always)]
    pub(super) fn set(&mut self, depth: usize, word: U256) -> Option<()> {
        let position = self.start_of_top(depth + 1)?;
        self.words.get_mut(position).map(|place| *place = word)
    }

    /// The `N` words at the top, the uppermost last.
    #[inline(always)]
    pub(super) fn top<const N: usize>(&mut self) -> Option<&mut [U256; N]> {
        self.start_of_top(N)?;
        self.words.last_chunk_mut()
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.words.len() == self.words.capacity()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, word: U256) -> Option<()> {
        (!self.is_full()).then(|| self.words.push(word))
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, count: usize) -> Option<()> {
        self.start_of_top(count)?;
        self.words.len().checked_sub(count).map(|len| self.words.truncate(len))
    }
}
