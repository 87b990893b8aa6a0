//! The code that accounts have, kept for as long as one has it.

use super::index::PersistentMap;
use alloy_primitives::{B256, Bytes, KECCAK256_EMPTY, map::FbBuildHasher};
use revm::bytecode::Bytecode;

/// Code by its hash, analysed once, as a node's cache holds it.
#[derive(Clone, Debug, Default)]
pub(super) struct Codes(PersistentMap<B256, Entry, FbBuildHasher<32>>);

#[derive(Clone, Debug, Default)]
struct Entry {
    /// `None` if a bundle named the hash and did not bring the code.
    code: Option<Bytecode>,
    accounts: usize,
}

impl Codes {
    pub(super) fn get(&self, hash: &B256) -> Option<Bytecode> {
        match self.0.get(hash) {
            Some(entry) => entry.code.clone(),
            None => (*hash == KECCAK256_EMPTY).then(Bytecode::default),
        }
    }

    /// One more account has the code with this hash. `code` is asked only if it is new.
    pub(super) fn acquire(&mut self, hash: B256, code: impl FnOnce() -> Option<Bytecode>) {
        if hash != KECCAK256_EMPTY {
            self.0.edit(hash, |entry| {
                let entry = entry.unwrap_or_default();
                Some(Entry { code: entry.code.or_else(code), accounts: entry.accounts + 1 })
            });
        }
    }

    /// One account fewer has it.
    pub(super) fn release(&mut self, hash: B256) {
        if hash != KECCAK256_EMPTY {
            self.0.edit(hash, |entry| {
                let Entry { code, accounts } = entry?;
                (accounts > 1).then(|| Entry { code, accounts: accounts - 1 })
            });
        }
    }
}

/// Code that only looks like an EIP-7702 delegation is ordinary code.
pub(crate) fn analyse(code: Bytes) -> Bytecode {
    Bytecode::new_raw_checked(code.clone()).unwrap_or_else(|_| Bytecode::new_legacy(code))
}
