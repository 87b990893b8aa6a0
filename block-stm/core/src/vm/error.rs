//! Why a run ended early, and why a block failed.

/// Why a run ended early. Pass it on with `?`; a VM's own error converts into it.
#[derive(Debug)]
pub struct Abort<E>(pub(crate) Option<E>);

impl<E> From<E> for Abort<E> {
    fn from(error: E) -> Self {
        Self(Some(error))
    }
}

impl<E> Abort<E> {
    /// The failure of a run of `tx` on committed state, which nothing interrupts.
    pub(crate) fn into_failure(self, tx: usize) -> Failure<E> {
        Failure { tx, error: self.0.expect("the VM kept the interrupt of another run") }
    }
}

/// The first transaction that failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("transaction {tx}: {error}")]
#[non_exhaustive]
pub struct Failure<E> {
    /// Its index.
    pub tx: usize,
    /// The VM's error.
    pub error: E,
}
