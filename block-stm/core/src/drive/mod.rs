//! The ways to take the protocol's steps: on real threads, in a seeded order, or in virtual time.
//! They decide only which thread takes which step when.

mod caller;
pub(crate) mod fork_join;
mod helpers;
pub(crate) mod interleave;
pub(crate) mod locking;
pub(crate) mod simulate;
pub(crate) mod stream;
pub(crate) mod threads;
