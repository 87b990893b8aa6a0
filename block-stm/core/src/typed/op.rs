//! The operations of the data types, for [`Shadow::apply`](super::Shadow::apply).

#[cfg(doc)]
use super::{Counter, Map, PriorityQueue, Queue};

/// Raises a [`Counter`], unless that would pass its maximum. Replies whether it did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Add(pub u64);

/// Lowers a [`Counter`], unless it holds less. Replies whether it did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Take(pub u64);

/// Whether a [`Counter`] holds anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IsNonZero;

/// A future of what a [`Counter`] holds, or of how many items a collection has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count;

/// The record under a key of a [`Map`], or at an index of a [`Queue`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Get<I>(pub I);

/// Whether a [`Map`] has the key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contains<K>(pub K);

/// Puts a record under a key of a [`Map`], and replies whether the key is new; or puts it into a
/// [`PriorityQueue`] with a priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Insert<K, R>(pub K, pub R);

/// Takes a key out of a [`Map`]. Replies whether it was there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Remove<K>(pub K);

/// Appends a record to a [`Queue`]. Replies with a future of its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Push<R>(pub R);

/// The first item of a [`PriorityQueue`], with its priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peek;

/// Like [`Peek`], and removes the item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pop;
