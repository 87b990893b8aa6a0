//! A priority queue, as a trie of counts.
//!
//! Each node counts the items whose priority starts with its digits. An insert adds to one node on
//! each level, blindly. The way to the minimum needs only that the nodes on it are not zero and
//! those to their left are, which is just what an insert of a later item leaves true.

use super::{Abstraction, Queue, Replied, add, is_non_zero};
use crate::typed::op::{Count, Insert, Peek, Pop, Push};
use crate::typed::{Future, Place, Program, Shadow};

const DIGIT_BITS: u64 = 4;
const LEVELS: u64 = u64::BITS as u64 / DIGIT_BITS;

/// Records by a `u64` priority, the lowest first and equals in the order of their insertion:
/// [`Insert`], [`Peek`], [`Pop`] and [`Count`].
///
/// An insert conflicts with nothing. A peek or a pop conflicts with an earlier pop and with an
/// insert below the minimum. A pop of the only item of its priority also conflicts with an insert
/// of that priority.
///
/// The size is at its place. Below that, `at(level).at(digits)` counts the items whose priority
/// starts with `level` hexadecimal digits, for 1 to 16; `at(0).at(priority)` is a [`Queue`] of
/// the items; and `at(17).at(priority)` is how many of those are gone.
#[derive(Clone, Debug)]
pub struct PriorityQueue<K> {
    place: Place<K>,
}

impl<K> PriorityQueue<K> {
    /// The priority queue at `place`.
    pub fn new(place: Place<K>) -> Self {
        Self { place }
    }
}

impl<K: Clone> PriorityQueue<K> {
    fn node(&self, level: u64, digits: u64) -> Place<K> {
        self.place.at(level).at(digits)
    }

    fn items(&self, priority: u64) -> Place<K> {
        self.node(0, priority)
    }

    fn head(&self, priority: u64) -> Place<K> {
        self.node(LEVELS + 1, priority)
    }

    fn count<P>(&self, shadow: &mut Shadow<P>, priority: u64, change: i64) -> Replied<(), P>
    where
        P: Program<Key = K> + ?Sized,
    {
        for level in 1..=LEVELS {
            add(shadow, &self.node(level, priority >> ((LEVELS - level) * DIGIT_BITS)), change)?;
        }
        add(shadow, &self.place, change).map(drop)
    }

    /// The lowest priority, and the index of its first item.
    fn first<P>(&self, shadow: &mut Shadow<P>) -> Replied<Option<(u64, u64)>, P>
    where
        P: Program<Key = K> + ?Sized,
    {
        let mut digits = 0;
        'levels: for level in 1..=LEVELS {
            for digit in 0..1 << DIGIT_BITS {
                let longer = (digits << DIGIT_BITS) | digit;
                if is_non_zero(shadow, &self.node(level, longer))? {
                    digits = longer;
                    continue 'levels;
                }
            }
            return Ok(None);
        }
        let head = shadow.get(&self.head(digits))?;
        Ok(Some((digits, shadow.resolve(head)?)))
    }
}

impl<P: Program + ?Sized> Abstraction<P, Insert<u64, P::Record>> for PriorityQueue<P::Key> {
    type Reply = ();

    fn apply(
        &self,
        Insert(priority, record): Insert<u64, P::Record>,
        shadow: &mut Shadow<P>,
    ) -> Replied<Self::Reply, P> {
        shadow.apply(&Queue::new(self.items(priority)), Push(record))?;
        self.count(shadow, priority, 1)
    }
}

impl<P: Program + ?Sized> Abstraction<P, Peek> for PriorityQueue<P::Key> {
    type Reply = Option<(u64, P::Record)>;

    fn apply(&self, _: Peek, shadow: &mut Shadow<P>) -> Replied<Self::Reply, P> {
        let Some((priority, index)) = self.first(shadow)? else { return Ok(None) };
        Ok(shadow.record(&self.items(priority).at(index))?.map(|record| (priority, record)))
    }
}

impl<P: Program + ?Sized> Abstraction<P, Pop> for PriorityQueue<P::Key> {
    type Reply = Option<(u64, P::Record)>;

    fn apply(&self, _: Pop, shadow: &mut Shadow<P>) -> Replied<Self::Reply, P> {
        let Some((priority, index)) = self.first(shadow)? else { return Ok(None) };
        let items = self.items(priority);
        let Some(record) = shadow.record(&items.at(index))? else { return Ok(None) };
        shadow.set(&items.at(index), 0)?;
        self.count(shadow, priority, -1)?;
        if is_non_zero(shadow, &self.node(LEVELS, priority))? {
            shadow.set(&self.head(priority), Future::from(index) + 1)?;
        } else {
            // A priority without items takes up no state.
            shadow.set(&self.head(priority), 0)?;
            shadow.set(&items, 0)?;
        }
        Ok(Some((priority, record)))
    }
}

impl<P: Program + ?Sized> Abstraction<P, Count> for PriorityQueue<P::Key> {
    type Reply = Future;

    fn apply(&self, _: Count, shadow: &mut Shadow<P>) -> Replied<Self::Reply, P> {
        shadow.get(&self.place)
    }
}
