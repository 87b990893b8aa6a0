//! The rule that decides: a run is final when all transactions before it are, each of its reads
//! holds, by value, on the state that they leave, and each check that it assumed has passed. A
//! deterministic transaction would then do the same if it ran now.

use crate::access::Read;
use crate::host::Ledger;
use crate::{Key, Value};

impl<K, V: Value> Read<K, V> {
    /// Whether this read holds, given what [`Ledger::committed`] says of its key just before the
    /// transaction.
    #[inline]
    pub fn holds_on(&self, committed: Option<&V>) -> bool {
        let unchanged = self.is_from_base().then_some(&self.value);
        committed.or(unchanged).is_some_and(|actual| match &self.range {
            Some(range) => actual.lies_in(range, &self.value),
            None => *actual == self.value,
        })
    }
}

/// Puts the committed values into `reads`, or returns the first key whose read does not hold.
pub(crate) fn rebase<K: Key, V: Value>(
    ledger: &mut impl Ledger<K, V>,
    reads: &mut [Read<K, V>],
) -> Result<(), K> {
    for read in reads {
        let committed = ledger.committed(&read.key);
        if !read.holds_on(committed.as_ref()) {
            return Err(read.key.clone());
        }
        if let Some(actual) = committed.filter(|actual| *actual != read.value) {
            (read.value, read.rebased) = (actual, true);
        }
    }
    Ok(())
}
