//! An append-only queue.

use super::{Abstraction, Replied, add};
use crate::typed::op::{Count, Get, Push};
use crate::typed::{Future, Place, Program, Shadow};

/// Records numbered from zero in the order of their transactions: [`Push`], [`Get`] and [`Count`].
/// A push conflicts with nothing, since it gets its index at commit.
///
/// The length is at its place, and each record [`at`](Place::at) its index.
#[derive(Clone, Debug)]
pub struct Queue<K> {
    place: Place<K>,
}

impl<K> Queue<K> {
    /// The queue at `place`.
    pub fn new(place: Place<K>) -> Self {
        Self { place }
    }
}

impl<P: Program + ?Sized> Abstraction<P, Push<P::Record>> for Queue<P::Key> {
    type Reply = Future;

    fn apply(
        &self,
        Push(record): Push<P::Record>,
        shadow: &mut Shadow<P>,
    ) -> Replied<Self::Reply, P> {
        let index = add(shadow, &self.place, 1)?;
        shadow.put_at(&self.place, index, record)?;
        Ok(index)
    }
}

impl<P: Program + ?Sized> Abstraction<P, Get<u64>> for Queue<P::Key> {
    type Reply = Option<P::Record>;

    fn apply(&self, Get(index): Get<u64>, shadow: &mut Shadow<P>) -> Replied<Self::Reply, P> {
        shadow.record(&self.place.at(index))
    }
}

impl<P: Program + ?Sized> Abstraction<P, Count> for Queue<P::Key> {
    type Reply = Future;

    fn apply(&self, _: Count, shadow: &mut Shadow<P>) -> Replied<Self::Reply, P> {
        shadow.get(&self.place)
    }
}
