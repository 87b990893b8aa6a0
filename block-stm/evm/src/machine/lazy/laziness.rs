//! Which slots a run follows as futures. Any choice gives the right result; it only decides what
//! conflicts, and what the run pays for tracking.

use crate::state::{Read, StateKey};

#[derive(Clone, Copy)]
pub(crate) enum Laziness<'a> {
    Off,
    /// Those for which the multi-version memory has an earlier transaction's write.
    Changed,
    /// Those for which that write is recent.
    Contended,
    /// Those for which the function says yes.
    Chosen(&'a dyn Fn(&StateKey) -> bool),
    /// Those at these positions among the slots that the transaction loads.
    Listed(&'a [u32]),
}

/// A slot that a run has just loaded for the first time.
#[derive(Clone, Copy)]
pub(crate) struct NewSlot {
    /// Its position among the run's reads, and among those of slots.
    pub(crate) read: usize,
    pub(crate) position: u32,
}

impl Laziness<'_> {
    pub(crate) fn picks(self, slot: NewSlot, read: &Read) -> bool {
        match self {
            Self::Off => false,
            Self::Changed => !read.is_from_base(),
            Self::Contended => read.is_contended(),
            Self::Chosen(is_lazy) => is_lazy(&read.key),
            Self::Listed(positions) => positions.contains(&slot.position),
        }
    }
}
