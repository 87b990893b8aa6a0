//! revm's stack, moved into a local variable so that its length can stay in a register.

use alloy_primitives::U256;
use revm::interpreter::STACK_LIMIT;
use std::mem::{self, ManuallyDrop};

/// A `depth` counts the words above a place.
pub(super) struct Stack {
    /// Their capacity is the stack limit. Dropping them in a panic would take their address, which
    /// in a build with several codegen units keeps the loop's whole state out of registers.
    words: ManuallyDrop<Vec<U256>>,
}

impl Stack {
    /// Empties `words`, if they have the capacity that revm gives them.
    #[inline(always)]
    pub(super) fn take(words: &mut Vec<U256>) -> Option<Self> {
        (words.capacity() == STACK_LIMIT)
            .then(|| Self { words: ManuallyDrop::new(mem::take(words)) })
    }

    /// `words` must be as `take` left them, so that there is nothing to free.
    #[inline(always)]
    pub(super) fn give_back(self, words: &mut Vec<U256>) {
        mem::forget(mem::replace(words, ManuallyDrop::into_inner(self.words)));
    }

    #[inline(always)]
    pub(super) fn words(&self) -> &[U256] {
        &self.words
    }

    /// If the stack is not that deep, the position is beyond any index.
    #[inline(always)]
    fn position(&self, depth: usize) -> usize {
        self.words.len().wrapping_sub(depth + 1)
    }

    #[inline(always)]
    pub(super) fn get(&self, depth: usize) -> Option<U256> {
        self.words.get(self.position(depth)).copied()
    }

    #[inline(always)]
    pub(super) fn set(&mut self, depth: usize, word: U256) -> Option<()> {
        let position = self.position(depth);
        self.words.get_mut(position).map(|place| *place = word)
    }

    /// Exchanges the top with the word at `depth`, which is not zero.
    #[inline(always)]
    pub(super) fn swap(&mut self, depth: usize) -> Option<()> {
        let position = self.position(depth);
        let (top, lower) = self.words.split_last_mut()?;
        lower.get_mut(position).map(|word| mem::swap(word, top))
    }

    /// The `N` words at the top, the uppermost last.
    #[inline(always)]
    pub(super) fn top<const N: usize>(&mut self) -> Option<&mut [U256; N]> {
        self.words.last_chunk_mut()
    }

    #[inline(always)]
    pub(super) fn has_room(&self, words: usize) -> bool {
        self.words.len() + words <= self.words.capacity()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, word: U256) -> Option<()> {
        self.has_room(1).then(|| self.words.push(word))
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, count: usize) -> Option<()> {
        self.words.len().checked_sub(count).map(|len| self.words.truncate(len))
    }
}
