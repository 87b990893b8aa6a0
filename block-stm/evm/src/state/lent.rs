//! A node's database, lent for one call to a machine that outlives the call.
//!
//! A node's executor shows its database only as a short borrow of a type that need not be `Send` or
//! `'static`. A machine is too costly to make for each transaction, and cannot hold that borrow, so
//! it finds the database in a scoped variable of its thread.

use super::Failed;
use alloy_primitives::{Address, B256, U256};
use revm::Database;
use revm::state::{AccountInfo, Bytecode};
use scoped_tls_hkt::scoped_thread_local;
use std::cell::Cell;

/// A database whose errors are dropped. The node's own EVM then makes the read again.
pub(crate) type NodeDatabase<'a> = dyn Database<Error = Failed> + 'a;

scoped_thread_local!(static mut LENT: for<'a> &'a mut (dyn Database<Error = Failed> + 'a));

/// Lets [`with_lent`] reach `database` during `call`.
pub(crate) fn lend<R>(database: &mut NodeDatabase<'_>, call: impl FnOnce() -> R) -> R {
    LENT.set(database, call)
}

/// # Panics
/// Outside [`lend`].
#[inline]
pub(crate) fn with_lent<R>(read: impl FnOnce(&mut NodeDatabase<'_>) -> R) -> R {
    LENT.with(|database| read(database))
}

/// Gives any database the one error type, and notes whether it has failed. A precompile may swallow
/// the error itself.
pub(crate) struct Watched<'a, DB> {
    pub(crate) database: &'a mut DB,
    pub(crate) has_failed: &'a Cell<bool>,
}

impl<DB> Watched<'_, DB> {
    fn note<T, E>(&self, read: Result<T, E>) -> Result<T, Failed> {
        read.map_err(|_| {
            self.has_failed.set(true);
            Failed
        })
    }
}

impl<DB: Database> Database for Watched<'_, DB> {
    type Error = Failed;

    fn basic(&mut self, address: Address) -> Result<Option<AccountInfo>, Failed> {
        let read = self.database.basic(address);
        self.note(read)
    }

    fn code_by_hash(&mut self, hash: B256) -> Result<Bytecode, Failed> {
        let read = self.database.code_by_hash(hash);
        self.note(read)
    }

    fn storage(&mut self, address: Address, slot: U256) -> Result<U256, Failed> {
        let read = self.database.storage(address, slot);
        self.note(read)
    }

    fn block_hash(&mut self, number: u64) -> Result<B256, Failed> {
        let read = self.database.block_hash(number);
        self.note(read)
    }
}
