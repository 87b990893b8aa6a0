//! What a block has written.

use super::{Cell, Place};
use crate::Key;

/// The final content of every place that a block wrote.
#[derive(Clone, Debug)]
pub struct Changes<K, R>(pub(super) foldhash::HashMap<Place<K>, Cell<R>>);

impl<K: Key, R> Changes<K, R> {
    /// What `place` holds, if the block wrote it.
    pub fn get(&self, place: &Place<K>) -> Option<&Cell<R>> {
        self.0.get(place)
    }

    /// Every change, in an order that differs from run to run.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Place<K>, &Cell<R>)> {
        self.0.iter()
    }
}

impl<K: Key, R: PartialEq> PartialEq for Changes<K, R> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}
