//! A map that knows its size.

use super::{Abstraction, Replied, add};
use crate::typed::op::{Contains, Count, Get, Insert, Remove};
use crate::typed::{Future, Place, Program, Shadow};

/// Records by key, or with a dummy record a set: [`Get`], [`Contains`], [`Insert`], [`Remove`] and
/// [`Count`]. An operation conflicts only with changes that alter its reply.
///
/// The size is at its place, and each record [`under`](Place::under) its key.
#[derive(Clone, Debug)]
pub struct Map<K> {
    place: Place<K>,
}

impl<K> Map<K> {
    /// The map at `place`.
    pub fn new(place: Place<K>) -> Self {
        Self { place }
    }
}

impl<P: Program + ?Sized> Abstraction<P, Get<P::Key>> for Map<P::Key> {
    type Reply = Option<P::Record>;

    fn apply(&self, Get(key): Get<P::Key>, shadow: &mut Shadow<P>) -> Replied<Self::Reply, P> {
        shadow.record(&self.place.under(key))
    }
}

impl<P: Program + ?Sized> Abstraction<P, Contains<P::Key>> for Map<P::Key> {
    type Reply = bool;

    fn apply(
        &self,
        Contains(key): Contains<P::Key>,
        shadow: &mut Shadow<P>,
    ) -> Replied<Self::Reply, P> {
        shadow.has_record(&self.place.under(key))
    }
}

impl<P: Program + ?Sized> Abstraction<P, Insert<P::Key, P::Record>> for Map<P::Key> {
    type Reply = bool;

    fn apply(
        &self,
        Insert(key, record): Insert<P::Key, P::Record>,
        shadow: &mut Shadow<P>,
    ) -> Replied<Self::Reply, P> {
        let entry = self.place.under(key);
        let is_new = !shadow.has_record(&entry)?;
        if is_new {
            add(shadow, &self.place, 1)?;
        }
        shadow.put(&entry, record)?;
        Ok(is_new)
    }
}

impl<P: Program + ?Sized> Abstraction<P, Remove<P::Key>> for Map<P::Key> {
    type Reply = bool;

    fn apply(
        &self,
        Remove(key): Remove<P::Key>,
        shadow: &mut Shadow<P>,
    ) -> Replied<Self::Reply, P> {
        let entry = self.place.under(key);
        let was_there = shadow.has_record(&entry)?;
        if was_there {
            add(shadow, &self.place, -1)?;
            shadow.set(&entry, 0)?;
        }
        Ok(was_there)
    }
}

impl<P: Program + ?Sized> Abstraction<P, Count> for Map<P::Key> {
    type Reply = Future;

    fn apply(&self, _: Count, shadow: &mut Shadow<P>) -> Replied<Self::Reply, P> {
        shadow.get(&self.place)
    }
}
