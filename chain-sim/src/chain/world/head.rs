//! The newest state, for other threads to read.

use super::World;
use arc_swap::ArcSwap;
use std::sync::Arc;

/// Where one thread publishes a [`World`], or something that holds one such as a
/// [`Blockchain`](crate::chain::blockchain::Blockchain). Readers and the publisher never wait for
/// each other.
#[derive(Debug)]
pub struct Head<T = World>(ArcSwap<T>);

impl<T> Head<T> {
    /// A head that begins at `first`.
    pub fn new(first: impl Into<Arc<T>>) -> Self {
        Self(ArcSwap::new(first.into()))
    }

    /// The last that was published. It stays as it is for as long as it is held.
    pub fn snapshot(&self) -> Arc<T> {
        self.0.load_full()
    }

    /// Makes `next` what later snapshots see.
    pub fn publish(&self, next: impl Into<Arc<T>>) {
        self.0.store(next.into());
    }
}
