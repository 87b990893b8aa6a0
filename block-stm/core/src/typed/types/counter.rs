//! A counter between zero and a maximum.

use super::{Abstraction, Replied, is_non_zero};
use crate::typed::op::{Add, Count, IsNonZero, Take};
use crate::typed::{Future, Place, Program, Shadow};

/// A number from zero to a maximum, kept at its place: [`Add`], [`Take`], [`IsNonZero`] and
/// [`Count`]. An operation conflicts only with changes that alter its reply.
#[derive(Clone, Debug)]
pub struct Counter<K> {
    place: Place<K>,
    max: u64,
}

impl<K> Counter<K> {
    /// The counter at `place`, which no add takes above `max`.
    pub fn new(place: Place<K>, max: u64) -> Self {
        Self { place, max }
    }
}

impl<P: Program + ?Sized> Abstraction<P, Add> for Counter<P::Key> {
    type Reply = bool;

    fn apply(&self, Add(amount): Add, shadow: &mut Shadow<P>) -> Replied<Self::Reply, P> {
        let Some(room) = self.max.checked_sub(amount) else { return Ok(false) };
        let count = shadow.get(&self.place)?;
        let fits = shadow.is_true(count.at_most(room))?;
        if fits {
            shadow.set(&self.place, count + amount)?;
        }
        Ok(fits)
    }
}

impl<P: Program + ?Sized> Abstraction<P, Take> for Counter<P::Key> {
    type Reply = bool;

    fn apply(&self, Take(amount): Take, shadow: &mut Shadow<P>) -> Replied<Self::Reply, P> {
        let count = shadow.get(&self.place)?;
        let is_covered = shadow.is_true(count.at_least(amount))?;
        if is_covered {
            shadow.set(&self.place, count - amount)?;
        }
        Ok(is_covered)
    }
}

impl<P: Program + ?Sized> Abstraction<P, IsNonZero> for Counter<P::Key> {
    type Reply = bool;

    fn apply(&self, _: IsNonZero, shadow: &mut Shadow<P>) -> Replied<Self::Reply, P> {
        is_non_zero(shadow, &self.place)
    }
}

impl<P: Program + ?Sized> Abstraction<P, Count> for Counter<P::Key> {
    type Reply = Future;

    fn apply(&self, _: Count, shadow: &mut Shadow<P>) -> Replied<Self::Reply, P> {
        shadow.get(&self.place)
    }
}
