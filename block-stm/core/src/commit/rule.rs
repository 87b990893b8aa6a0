//! The commit rule. An incarnation is final if
//!
//! 1. all transactions before it are final,
//! 2. each read in its read set holds, by value, on the state that they leave,
//! 3. each check that it assumed has passed, and
//! 4. the VM did not fail in it, and the ledger `accepts` its output. A ledger uses that for what a
//!    run observed besides its read set.
//!
//! A transaction is a deterministic function of what it observes, so it would do the same if it ran
//! now. Any other transaction is executed on the committed state, where it cannot be wrong.
//!
//! In a `stretch`, each shard of the ledger applies `Read::holds_on` to its own keys.

use crate::access::{Incarnation, Key, Read, Value};
use crate::host::Ledger;

/// Why an incarnation is not final.
pub(crate) enum Rejection<K> {
    /// Its read of this key does not hold.
    Stale(K),
    FailedCheck,
    /// The VM failed, or the ledger does not accept the output.
    Refused,
}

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

/// Takes the output of `incarnation` if it is final. Its read set then has the committed values.
/// `ledger` must hold all transactions before it.
#[inline]
pub(crate) fn apply_rule<K: Key, V: Value, L: Ledger<K, V>>(
    ledger: &mut L,
    incarnation: &mut Incarnation<K, V, L::Output>,
) -> Result<L::Output, Rejection<K>> {
    if incarnation.checks.iter().any(|check| check.answer() != Some(true)) {
        return Err(Rejection::FailedCheck);
    }
    if let Some(output) = &incarnation.output {
        ledger.prefetch(&incarnation.read_set, output);
    }
    for read in &mut incarnation.read_set {
        let committed = ledger.committed(&read.key);
        if !read.holds_on(committed.as_ref()) {
            return Err(Rejection::Stale(read.key.clone()));
        }
        if let Some(actual) = committed.filter(|actual| *actual != read.value) {
            (read.value, read.rebased) = (actual, true);
        }
    }
    let Incarnation { read_set, output, .. } = incarnation;
    output.take_if(|output| ledger.accepts(read_set, output)).ok_or(Rejection::Refused)
}
