//! The entries of a write set.

use super::Value;

/// A change to a key.
#[derive(Clone, PartialEq)]
pub enum Change<V: Value> {
    /// Replaces the value.
    Set(V),
    /// Adds to the value, whatever it is.
    Add(V::Delta),
}

/// The write set of one run. A key appears at most once.
pub type Writes<K, V> = Vec<(K, Change<V>)>;
