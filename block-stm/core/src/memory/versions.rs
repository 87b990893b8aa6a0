//! The writes of a block's transactions to one key.

use crate::access::{Change, Value};
use crate::tuning::KeyHistory;
use smallvec::SmallVec;
use std::mem;

/// What a transaction finds at a key.
#[derive(Clone)]
pub(crate) enum Found<V> {
    /// No earlier transaction wrote it.
    Nothing,
    Value(V),
    /// This earlier transaction has an incarnation to come, which will probably write it.
    Estimate(usize),
    /// Earlier transactions added to it; ask again with the value from before the block.
    NeedsBase,
}

struct VersionedWrite<V: Value> {
    tx: u32,
    /// Only a `Set` becomes an ESTIMATE. An aborted add stays as a good guess at the next one.
    estimate: bool,
    /// Whether it is an ESTIMATE of a transaction that has only been seen to read the key.
    is_extension: bool,
    change: Change<V>,
}

pub(super) struct Versions<V: Value> {
    /// Sorted by transaction.
    list: SmallVec<[VersionedWrite<V>; 1]>,
    /// `sums[n]` is what is found after the first `n` versions. Readers extend it and writers cut
    /// it, so each of many adds to one key is summed about once.
    sums: Vec<Found<V>>,
    history: KeyHistory,
}

impl<V: Value> Default for Versions<V> {
    fn default() -> Self {
        Self { list: SmallVec::new(), sums: Vec::new(), history: KeyHistory::default() }
    }
}

impl<V: Value> Versions<V> {
    /// What `tx` finds, and the last transaction before it that has a version.
    pub(super) fn find(&mut self, tx: u32, base: Option<&V>) -> (Found<V>, Option<u32>) {
        let below = self.count_below(tx);
        (self.find_after(below, base), self.list[..below].last().map(|version| version.tx))
    }

    /// What is found after the first `below` versions.
    fn find_after(&mut self, below: usize, base: Option<&V>) -> Found<V> {
        match self.list[..below].last() {
            None => return Found::Nothing,
            Some(VersionedWrite { tx, estimate: true, .. }) => {
                return Found::Estimate(*tx as usize);
            }
            Some(VersionedWrite { change: Change::Set(value), .. }) => {
                return Found::Value(value.clone());
            }
            Some(_) => {}
        }
        match (self.sums.first(), base) {
            (None | Some(Found::NeedsBase), Some(base)) => {
                self.sums.clear();
                self.sums.push(Found::Value(base.clone()));
            }
            (None, None) => self.sums.push(Found::NeedsBase),
            _ => {}
        }
        for index in self.sums.len() - 1..below {
            let version = &self.list[index];
            self.sums.push(match &version.change {
                _ if version.estimate => Found::Estimate(version.tx as usize),
                Change::Set(value) => Found::Value(value.clone()),
                Change::Add(delta) => {
                    let mut sum = self.sums[index].clone();
                    if let Found::Value(value) = &mut sum {
                        value.add(delta);
                    }
                    sum
                }
            });
        }
        self.sums[below].clone()
    }

    /// Returns whether the write is new to later transactions. It is not if it replaces an ESTIMATE,
    /// at which they wait, or if it is an add in place of another, which seldom leaves their ranges.
    pub(super) fn write(&mut self, tx: u32, change: Change<V>) -> bool {
        let is_add = matches!(change, Change::Add(_));
        self.history.on_write(is_add);
        let version = VersionedWrite { tx, estimate: false, is_extension: false, change };
        match self.edit(tx) {
            Ok(index) => {
                let earlier = mem::replace(&mut self.list[index], version);
                if earlier.is_extension && self.repeats_value(index) {
                    self.history.on_needless_extension();
                }
                !(earlier.estimate || (is_add && matches!(earlier.change, Change::Add(_))))
            }
            Err(index) => {
                self.list.insert(index, version);
                true
            }
        }
    }

    /// Whether the version at `index` sets the same value as the one before it.
    fn repeats_value(&self, index: usize) -> bool {
        let changes = self.list[..=index].last_chunk().map(|[a, b]| (&a.change, &b.change));
        matches!(changes, Some((Change::Set(before), Change::Set(after))) if before == after)
    }

    /// Gives `tx` an extension, if it has no version, the last one before it is an ESTIMATE, and the
    /// key's history is in favour. Returns whether it did.
    pub(super) fn extend_estimate(&mut self, tx: u32) -> bool {
        let Err(index) = self.position(tx) else { return false };
        let last = self.list[..index].last().filter(|_| self.history.extends_estimate(index));
        // Nobody reads the value of an ESTIMATE, so any will do.
        let Some(VersionedWrite { estimate: true, change, .. }) = last else { return false };
        let version =
            VersionedWrite { tx, estimate: true, is_extension: true, change: change.clone() };
        self.list.insert(index, version);
        self.forget_sums(index);
        true
    }

    /// Removes the ESTIMATE of `tx`, if it has one that the key's history says is not worth waiting
    /// for. Returns whether it did.
    pub(super) fn withdraw_estimate(&mut self, tx: u32) -> bool {
        let Ok(index) = self.position(tx) else { return false };
        let VersionedWrite { estimate, is_extension, .. } = self.list[index];
        let is_withdrawn = estimate && !self.history.keeps_estimate(is_extension);
        if is_withdrawn {
            self.list.remove(index);
            self.forget_sums(index);
        }
        is_withdrawn
    }

    /// Replaces the versions of the transactions before `committed` by one, if they are the
    /// majority and their sum is known, so that moving the others costs no more than is freed.
    /// It looks only when the list's length is a multiple of `interval`.
    /// No incarnation that can still be committed reads below that transaction.
    #[inline]
    pub(super) fn compact(&mut self, interval: usize, committed: impl FnOnce() -> u32) {
        if !self.list.len().is_multiple_of(interval) {
            return;
        }
        let below = self.count_below(committed());
        if below < self.list.len() - below {
            return;
        }
        let value = match (&self.list[below - 1].change, self.sums.get(below)) {
            (Change::Set(value), _) | (_, Some(Found::Value(value))) => value.clone(),
            _ => return,
        };
        self.list.drain(..below - 1);
        self.list[0].change = Change::Set(value);
        self.sums.clear();
    }

    pub(super) fn mark_estimate(&mut self, tx: u32) {
        if let Ok(index) = self.edit(tx) {
            let version = &mut self.list[index];
            version.estimate = matches!(version.change, Change::Set(_));
        }
    }

    pub(super) fn remove(&mut self, tx: u32) {
        if let Ok(index) = self.edit(tx)
            && self.list.remove(index).is_extension
        {
            self.history.on_needless_extension();
        }
    }

    /// Where the version of `tx` is, or would go. Forgets the sums that include that place.
    fn edit(&mut self, tx: u32) -> Result<usize, usize> {
        let position @ (Ok(index) | Err(index)) = self.position(tx);
        self.forget_sums(index);
        position
    }

    /// Forgets the sums that include the version at `index`.
    fn forget_sums(&mut self, index: usize) {
        self.sums.truncate(index + 1);
    }

    fn position(&self, tx: u32) -> Result<usize, usize> {
        let index = self.count_below(tx);
        if self.list.get(index).is_some_and(|version| version.tx == tx) {
            Ok(index)
        } else {
            Err(index)
        }
    }

    /// Searches from the end in growing strides: on a hot key, all but the end is out of the cache.
    fn count_below(&self, tx: u32) -> usize {
        let (list, mut stride) = (self.list.as_slice(), 1);
        let mut end = list.len();
        while end >= stride && list[end - stride].tx >= tx {
            (end, stride) = (end - stride, stride * 2);
        }
        let start = (end + 1).saturating_sub(stride);
        start + list[start..end].partition_point(|version| version.tx < tx)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_is_new_unless_it_replaces_an_estimate_or_is_one_add_for_another() {
        let mut versions = Versions::<u64>::default();
        let changes = [Change::Add(1), Change::Add(2), Change::Set(3), Change::Set(4)];
        assert_eq!(changes.map(|change| versions.write(5, change)), [true, false, true, true]);
        versions.mark_estimate(5);
        assert!(!versions.write(5, Change::Set(6)));
    }

    #[test]
    fn only_the_estimate_of_a_key_with_two_writers_is_extended() {
        let mut versions = Versions::<u64>::default();
        versions.write(2, Change::Set(1));
        versions.mark_estimate(2);
        assert!(!versions.extend_estimate(5));
        versions.write(1, Change::Set(1));
        assert_eq!([5, 5, 2].map(|tx| versions.extend_estimate(tx)), [true, false, false]);
        assert!(matches!(versions.find(6, None).0, Found::Estimate(5)));
        versions.write(2, Change::Set(7));
        assert!(!versions.extend_estimate(4));
        versions.remove(5);
        assert!(matches!(versions.find(6, None).0, Found::Value(7)));
    }

    #[test]
    fn extensions_end_once_one_has_not_become_a_write() {
        let mut versions = Versions::<u64>::default();
        [1, 2].into_iter().for_each(|tx| _ = versions.write(tx, Change::Set(1)));
        versions.mark_estimate(2);
        assert!([3, 4, 5].into_iter().all(|tx| versions.extend_estimate(tx)));
        versions.write(3, Change::Set(9));
        versions.remove(3);
        assert!(!versions.withdraw_estimate(5));
        versions.remove(4);
        assert!(!versions.extend_estimate(6));
        assert_eq!([2, 5, 5].map(|tx| versions.withdraw_estimate(tx)), [false, true, false]);
        assert!(matches!(versions.find(6, None).0, Found::Estimate(2)));
    }

    #[test]
    fn extensions_end_once_one_has_become_a_write_of_the_same_value() {
        for (value, is_queued) in [(7, false), (8, true)] {
            let mut versions = Versions::<u64>::default();
            [1, 2].into_iter().for_each(|tx| _ = versions.write(tx, Change::Set(1)));
            versions.mark_estimate(2);
            assert!(versions.extend_estimate(3) && versions.extend_estimate(4));
            versions.write(2, Change::Set(7));
            versions.write(3, Change::Set(value));
            assert_eq!(versions.withdraw_estimate(4), !is_queued);
        }
    }

    #[test]
    fn any_estimate_is_withdrawn_while_the_last_write_was_an_add() {
        let mut versions = Versions::<u64>::default();
        (1..=5).for_each(|tx| _ = versions.write(tx, Change::Set(tx.into())));
        (2..=4).for_each(|tx| versions.mark_estimate(tx));
        versions.write(2, Change::Add(10));
        assert_eq!([3, 5].map(|tx| versions.withdraw_estimate(tx)), [true, false]);
        assert!(matches!(versions.find(4, None).0, Found::Value(11)));
        versions.write(3, Change::Set(7));
        assert!(!versions.withdraw_estimate(4));
        assert!(matches!(versions.find(5, None).0, Found::Estimate(4)));
    }

    #[test]
    fn compacting_bounds_a_hot_key_and_changes_nothing_that_a_later_transaction_finds() {
        let mut versions = Versions::<u64>::default();
        for tx in 0..5_000 {
            versions.write(tx, Change::Add(2));
            versions.compact(256, || tx.saturating_sub(100));
            for reader in [tx.saturating_sub(100) + 1, tx + 1] {
                let (found, _) = versions.find(reader, Some(&7));
                assert!(matches!(found, Found::Value(sum) if sum == 7 + 2 * u64::from(reader)));
            }
        }
        assert!(versions.list.len() <= 256);
    }
}
