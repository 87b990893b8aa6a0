//! Keys and values, and what an incarnation did with them: its read set and its write set.

mod check;
mod incarnation;
mod read_set;
mod shard_set;
mod value;
mod write_set;

pub use check::Check;
pub(crate) use check::Tested;
pub(crate) use incarnation::{Incarnation, IncarnationNumber};
pub(crate) use read_set::Origin;
pub use read_set::Read;
pub use shard_set::ShardSet;
pub use value::{Key, Value};
pub use write_set::{Change, Writes};
