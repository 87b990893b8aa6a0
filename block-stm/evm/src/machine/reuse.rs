//! What a machine keeps from one run to the next, so that a frame seldom waits for memory. None of it
//! holds any state.

use crate::prefetch::prefetch_whole;
use crate::tuning::sizes::{MAX_KEPT_JOURNAL, MAX_KEPT_SLOTS};
use alloy_primitives::map::HashSet;
use revm::interpreter::Interpreter;
use revm::state::{EvmState, EvmStorage};
use std::mem;

#[derive(Default)]
pub(super) struct Reuse {
    /// Empty maps for the slots of the journal's accounts. revm's would start with no room, and grow
    /// several times in each run.
    storage_maps: Vec<EvmStorage>,
    /// Where the code lies that this machine has run, and that its core has therefore loaded.
    code_addresses: HashSet<usize>,
}

impl Reuse {
    /// Prepares for a frame that is about to start. The first time that it meets some code, all of
    /// that is prefetched, since otherwise nearly every jump would wait for a cache line.
    pub(super) fn prepare(&mut self, frame: &Interpreter, journal: &mut EvmState) {
        let code = frame.bytecode.bytes_slice();
        if self.code_addresses.insert(code.as_ptr().addr()) {
            frame.bytecode.legacy_jump_table().inspect(|jumps| prefetch_whole(jumps.as_slice()));
            prefetch_whole(code);
        }
        if !self.storage_maps.is_empty()
            && let Some(account) = journal.get_mut(&frame.input.target_address)
            && account.storage.capacity() == 0
            && let Some(map) = self.storage_maps.pop()
        {
            account.storage = map;
        }
    }

    /// Takes the accounts of a run that is over. Returns an empty map for those of the next run.
    pub(super) fn recycle(&mut self, mut journal: EvmState) -> EvmState {
        if journal.capacity() > MAX_KEPT_JOURNAL {
            return EvmState::default();
        }
        for account in journal.values_mut() {
            if (1..=MAX_KEPT_SLOTS).contains(&account.storage.capacity())
                && self.storage_maps.len() < MAX_KEPT_JOURNAL
            {
                self.storage_maps.push_mut(mem::take(&mut account.storage)).clear();
            }
        }
        journal.clear();
        journal
    }
}
