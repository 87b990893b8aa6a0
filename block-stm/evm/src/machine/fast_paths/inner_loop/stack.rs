//! revm's stack, moved into a local variable so that its length can stay in a register.

use alloy_primitives::U256;
use revm::interpreter::STACK_LIMIT;
use std::mem;

/// Its capacity is the stack limit. A `depth` counts the words above a place.
pub(super) struct Stack(Vec<U256>);

impl Stack {
    /// Empties `words`, if they have the capacity that revm gives them.
    #[inline(always)]
    pub(super) fn take(words: &mut Vec<U256>) -> Option<Self> {
        (words.capacity() == STACK_LIMIT).then(|| Self(mem::take(words)))
    }

    #[inline(always)]
    pub(super) fn into_words(self) -> Vec<U256> {
        self.0
    }

    #[inline(always)]
    pub(super) fn get(&self, depth: usize) -> Option<U256> {
        self.0.get(self.0.len().wrapping_sub(depth + 1)).copied()
    }

    #[inline(always)]
    pub(super) fn set(&mut self, depth: usize, word: U256) -> Option<()> {
        let position = self.0.len().wrapping_sub(depth + 1);
        self.0.get_mut(position).map(|place| *place = word)
    }

    /// The `N` words at the top, the uppermost last.
    #[inline(always)]
    pub(super) fn top<const N: usize>(&mut self) -> Option<&mut [U256; N]> {
        self.0.last_chunk_mut()
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.0.len() == self.0.capacity()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, word: U256) -> Option<()> {
        (!self.is_full()).then(|| self.0.push(word))
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, count: usize) -> Option<()> {
        self.0.len().checked_sub(count).map(|len| self.0.truncate(len))
    }
}
