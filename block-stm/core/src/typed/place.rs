//! The names of the state's cells.

use smallvec::SmallVec;

/// A place in the state: a root and a path below it. It is the unit of conflict, and has no bearing
/// on the places below it. A data type keeps its abstract keys at and below the place that it is
/// given.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place<K> {
    root: K,
    path: SmallVec<[Step<K>; 3]>,
}

/// One step of a path.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Step<K> {
    /// Made by [`Place::at`].
    Index(u64),
    /// Made by [`Place::under`].
    Key(K),
}

impl<K: Clone> Place<K> {
    /// The place `root` itself.
    pub fn new(root: K) -> Self {
        Self { root, path: SmallVec::new() }
    }

    /// The place numbered `index` below this one.
    #[must_use]
    pub fn at(&self, index: u64) -> Self {
        self.then(Step::Index(index))
    }

    /// The place named `key` below this one.
    #[must_use]
    pub fn under(&self, key: K) -> Self {
        self.then(Step::Key(key))
    }

    /// Where the path starts.
    pub fn root(&self) -> &K {
        &self.root
    }

    /// The steps from the root.
    pub fn path(&self) -> &[Step<K>] {
        &self.path
    }

    /// Undoes [`at`](Self::at).
    pub(super) fn split_index(&self) -> Option<(Self, u64)> {
        let (&Step::Index(index), rest) = self.path.split_last()? else { return None };
        Some((Self { root: self.root.clone(), path: rest.into() }, index))
    }

    fn then(&self, step: Step<K>) -> Self {
        let mut place = self.clone();
        place.path.push(step);
        place
    }
}
