//! Ethereum's state as the engine's keys and values, and the layers that it is read from.
//!
//! ```text
//! speculative run:  multi-version memory ─► Base (one thread's cache) ─► the state before the block
//! final run:        Fold ─────────────────► the caller's `State` ──────► the state before the block
//! before the block: Frozen ───────────────► SharedReads ───────────────► the thread's database
//! inside a node:    the node's database, lent for each transaction
//! ```

mod base;
mod beneath;
mod changes;
mod committed;
mod database;
mod empty_code;
mod fold;
mod frozen;
mod generations;
mod journaled;
mod key;
mod lent;
mod node;
mod rebase;
mod sharding;
mod shared_reads;
mod value;

pub(crate) use base::Base;
pub(crate) use beneath::Beneath;
pub(crate) use changes::{AccountChange, Effect, SlotChange, Touch, TxChanges, wipes_storage};
pub(crate) use committed::{CommittedState, DatabaseError, credited};
pub use database::BoxedError;
pub(crate) use database::{AnyDatabase, Failed, OpenDatabase};
pub(crate) use empty_code::EmptyCode;
pub(crate) use fold::{Fold, FoldShard};
pub(crate) use frozen::Frozen;
pub(crate) use generations::Generations;
pub(crate) use journaled::{Edit, Journaled};
pub use key::StateKey;
pub(crate) use key::{AccountKey, SlotKey};
pub(crate) use lent::{NodeDatabase, Watched, lend, with_lent};
pub(crate) use node::NodeState;
pub(crate) use rebase::{lacks_code, rebase};
pub(crate) use sharding::Sharding;
pub(crate) use value::{
    AccountRange, AccountValue, Credit, Nonce, Presence, StateDelta, StateRange, StateValue,
    is_far_from_overflow,
};

pub(crate) type Read = block_stm::host::Read<StateKey, StateValue>;
pub(crate) type Writes = block_stm::host::Writes<StateKey, StateValue>;
pub(crate) type View<'a> = block_stm::host::View<'a, StateKey, StateValue>;
