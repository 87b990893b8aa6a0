//! A hash map that is cloned in constant time, and read as fast as a plain one.

use alloy_primitives::map::HashMap;
use rpds::HashTrieMapSync;
use std::{
    hash::{BuildHasher, Hash},
    sync::Arc,
};

/// A shared table is copied once it has had one edit for this many entries. That bounds the cost
/// of an edit, the size of the overlay, and how long a dead entry lingers.
const ENTRIES_PER_EDIT: usize = 4;
/// Copying a table this small costs no more than an overlay.
const SMALL: usize = 32;

/// A flat table. While clones share it, edits gather in a persistent map that is read first.
#[derive(Clone, Debug)]
pub(super) struct PersistentMap<K: Eq + Hash, V, S> {
    /// `None` while it is empty, as most accounts' storage is.
    table: Option<Arc<HashMap<K, V, S>>>,
    overlay: Option<Arc<Overlay<K, V>>>,
}

#[derive(Clone, Debug)]
struct Overlay<K: Eq + Hash, V> {
    /// `None` hides the table's entry.
    entries: HashTrieMapSync<K, Option<V>>,
    edits: usize,
}

impl<K: Eq + Hash, V, S> Default for PersistentMap<K, V, S> {
    fn default() -> Self {
        Self { table: None, overlay: None }
    }
}

impl<K: Eq + Hash, V, S> From<HashMap<K, V, S>> for PersistentMap<K, V, S> {
    fn from(table: HashMap<K, V, S>) -> Self {
        Self { table: (!table.is_empty()).then(|| Arc::new(table)), overlay: None }
    }
}

impl<K: Copy + Eq + Hash, V: Clone, S: BuildHasher + Clone + Default> PersistentMap<K, V, S> {
    #[inline]
    pub(super) fn get(&self, key: &K) -> Option<&V> {
        match self.overlay.as_ref().and_then(|overlay| overlay.entries.get(key)) {
            Some(newer) => newer.as_ref(),
            None => self.table.as_ref()?.get(key),
        }
    }

    /// The entries, in no order.
    pub(super) fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        let overlay = self.overlay.as_ref().map(|overlay| &overlay.entries);
        let older = self.table.iter().flat_map(|table| table.iter());
        let older = older.filter(move |(key, _)| !overlay.is_some_and(|it| it.contains_key(*key)));
        let newer = overlay.into_iter().flatten();
        older.chain(newer.filter_map(|(key, value)| Some((key, value.as_ref()?))))
    }

    /// Replaces the value of `key`, or its absence, by what `edit` makes of it. Where no clone
    /// shares the value, `edit` gets the only copy, so an index inside it is edited in place too.
    pub(super) fn edit(&mut self, key: K, edit: impl FnOnce(Option<V>) -> Option<V>) {
        if self.keeps_sharing() {
            let value = edit(self.get(&key).cloned());
            let fresh = || Arc::new(Overlay { entries: HashTrieMapSync::new_sync(), edits: 0 });
            let overlay = Arc::make_mut(self.overlay.get_or_insert_with(fresh));
            overlay.entries.insert_mut(key, value);
            overlay.edits += 1;
            return;
        }
        let table = Arc::make_mut(self.table.get_or_insert_default());
        if let Some(overlay) = self.overlay.take() {
            for (key, value) in &overlay.entries {
                match value {
                    Some(value) => table.insert(*key, value.clone()),
                    None => table.remove(key),
                };
            }
        }
        if let Some(value) = edit(table.remove(&key)) {
            table.insert(key, value);
        }
        if table.is_empty() {
            self.table = None;
        } else if table.capacity() > 4 * table.len().max(SMALL) {
            table.shrink_to(2 * table.len());
        }
    }

    /// Only speed depends on the count of owners, which another thread may be changing.
    fn keeps_sharing(&self) -> bool {
        let edits = self.overlay.as_ref().map_or(0, |overlay| overlay.edits);
        self.table.as_ref().is_some_and(|table| {
            let is_shared = Arc::strong_count(table) > 1;
            is_shared && table.len() > SMALL && edits < table.len() / ENTRIES_PER_EDIT
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloy_primitives::map::DefaultHashBuilder;
    use proptest::{collection, prelude::*};
    use std::collections::BTreeMap;

    type Numbers = PersistentMap<u16, u8, DefaultHashBuilder>;

    fn filled(count: u16) -> Numbers {
        HashMap::from_iter((0..count).map(|key| (key, 0))).into()
    }

    proptest! {
        #[test]
        fn clones_keep_their_entries_through_each_other_s_edits(
            count in 0..200_u16,
            steps in collection::vec((0..200_u16, any::<Option<u8>>(), 0..40_usize), 0..400),
        ) {
            let model = BTreeMap::from_iter((0..count).map(|key| (key, 0)));
            let mut versions = vec![(filled(count), model); 3];
            for (key, value, choice) in steps {
                if choice < 3 {
                    versions[choice] = versions[(choice + 1) % 3].clone();
                }
                let (index, model) = &mut versions[choice % 3];
                let before = model.remove(&key);
                model.extend(value.map(|value| (key, value)));
                index.edit(key, |old| {
                    assert_eq!(old, before);
                    value
                });
            }
            for (index, model) in &versions {
                let mut entries = Vec::from_iter(index.iter());
                entries.sort();
                prop_assert_eq!(entries, Vec::from_iter(model));
                prop_assert!((0..200).all(|key| index.get(&key) == model.get(&key)));
            }
        }
    }

    #[test]
    fn a_shared_table_is_copied_once_in_many_edits() {
        let (mut index, mut copies) = (filled(1000), 0);
        let table = |index: &Numbers| Arc::as_ptr(index.table.as_ref().unwrap());
        for _ in 0..1100 {
            let snapshot = index.clone();
            index.edit(0, |_| Some(1));
            copies += usize::from(table(&index) != table(&snapshot));
        }
        assert_eq!(copies, 4);
    }

    #[test]
    fn an_only_owner_has_a_flat_table_that_shrinks() {
        let mut index = filled(1000);
        let snapshot = index.clone();
        index.edit(0, |_| None);
        assert!(index.overlay.is_some());
        drop(snapshot);
        (1..990).for_each(|key| index.edit(key, |_| None));
        assert!(index.overlay.is_none());
        let table = index.table.unwrap();
        assert!(table.len() == 10 && table.capacity() <= 4 * SMALL);
    }
}
