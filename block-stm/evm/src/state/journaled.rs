//! A map whose latest edits can be taken back.

use foldhash::fast::RandomState;
use indexmap::{IndexMap, map::Entry};
use std::hash::Hash;

/// Whether an edit may have to be taken back.
#[derive(Clone, Copy)]
pub(crate) enum Edit {
    Final,
    /// It is made for this transaction, which is not final yet.
    Tentative(usize),
}

struct Undo<V> {
    tx: usize,
    /// The entry's position and earlier value; `None` if the edit made the last entry.
    replaced: Option<(usize, V)>,
}

/// An entry has a part `F` that is fixed when it is made, and a value `V`. The entries lie end to
/// end in the order in which they were made.
pub(crate) struct Journaled<K, V, F = ()> {
    entries: IndexMap<K, (F, V), RandomState>,
    journal: Vec<Undo<V>>,
}

impl<K: Hash + Eq, V: Copy, F> Journaled<K, V, F> {
    pub(crate) fn with_capacity(entries: usize) -> Self {
        let entries = IndexMap::with_capacity_and_hasher(entries, RandomState::default());
        Self { entries, journal: Vec::new() }
    }

    pub(crate) fn entries(&self) -> &IndexMap<K, (F, V), RandomState> {
        &self.entries
    }

    #[inline]
    pub(crate) fn get(&self, key: &K) -> Option<&(F, V)> {
        self.entries.get(key)
    }

    #[inline]
    pub(crate) fn edit(&mut self, key: &K, edit: Edit) -> Option<&mut V> {
        let (position, _, (_, value)) = self.entries.get_full_mut(key)?;
        note(&mut self.journal, edit, Some((position, *value)));
        Some(value)
    }

    /// Like `edit`, but a missing entry is first made by `make`, unless that fails.
    #[inline]
    pub(crate) fn edit_or_make<E>(
        &mut self,
        key: K,
        edit: Edit,
        make: impl FnOnce() -> Result<(F, V), E>,
    ) -> Result<(&F, &mut V), E> {
        let (fixed, value) = match self.entries.entry(key) {
            Entry::Occupied(entry) => {
                note(&mut self.journal, edit, Some((entry.index(), entry.get().1)));
                entry.into_mut()
            }
            Entry::Vacant(entry) => {
                let made = make()?;
                note(&mut self.journal, edit, None);
                entry.insert(made)
            }
        };
        Ok((fixed, value))
    }

    /// The entries from `position` on. No edit may be tentative.
    pub(crate) fn final_from(&mut self, position: usize) -> impl Iterator<Item = (&K, &F, &mut V)> {
        debug_assert!(self.journal.is_empty());
        let entries = self.entries.get_range_mut(position..).into_iter().flatten();
        entries.map(|(key, (fixed, value))| (key, &*fixed, value))
    }

    /// Takes an entry out. The edits so far become final, since this moves another entry.
    pub(crate) fn remove(&mut self, key: &K) -> Option<(F, V)> {
        self.journal.clear();
        self.entries.swap_remove(key)
    }

    /// Takes all entries out.
    pub(crate) fn drain(&mut self) -> impl Iterator<Item = (K, (F, V))> + use<K, V, F> {
        self.journal.clear();
        std::mem::take(&mut self.entries).into_iter()
    }

    /// Makes the edits so far final. With `grows`, reserves room for 1.5 times as many entries again,
    /// which should last until the transaction index has doubled.
    pub(crate) fn begin_stretch(&mut self, grows: bool) {
        self.journal.clear();
        if grows {
            self.entries.reserve(self.entries.len() * 3 / 2);
        }
    }

    /// Takes back the tentative edits of `tx` and all later transactions.
    pub(crate) fn roll_back(&mut self, tx: usize) {
        while let Some(undo) = self.journal.pop_if(|undo| undo.tx >= tx) {
            match undo.replaced {
                Some((position, value)) => self.entries[position].1 = value,
                None => drop(self.entries.pop()),
            }
        }
    }
}

impl<K: Hash + Eq, V: Copy + Default> Journaled<K, V> {
    #[inline]
    pub(crate) fn edit_or_default(&mut self, key: K, edit: Edit) -> &mut V {
        let make = || Ok::<_, std::convert::Infallible>(((), V::default()));
        let Ok((_, value)) = self.edit_or_make(key, edit, make);
        value
    }
}

#[inline]
fn note<V>(journal: &mut Vec<Undo<V>>, edit: Edit, replaced: Option<(usize, V)>) {
    if let Edit::Tentative(tx) = edit {
        journal.push(Undo { tx, replaced });
    }
}
