//! The interface for a VM that keeps its own state, and its own interpreter on each thread.
//!
//! A [`Block`] is shared by all threads and gives each a [`Speculator`]. The [`Ledger`] stays on
//! the calling thread and holds the committed state. It limits the speed-up on many threads, unless
//! it is a [`ShardedLedger`]. For a VM with simpler needs, see [`Vm`](crate::Vm).

mod block;
mod function;
mod ledger;
mod stretch;
mod view;
mod workers;

pub use crate::access::{Change, Check, Read, ShardSet, Writes};
pub use crate::runtime::background::Job;
pub use block::{Block, Speculator};
pub(crate) use block::{IncarnationOf, LedgerOf, WritesOf};
pub(crate) use function::FunctionBlock;
pub use ledger::{Admission, Ledger, ShardedLedger};
pub use stretch::{Stretch, Walk};
pub use view::{Interrupt, View};
pub(crate) use view::{Interruption, Supervisor};
pub(crate) use workers::JobRunner;
pub use workers::Workers;
