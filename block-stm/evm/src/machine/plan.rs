//! A run's reads and changes, sorted by shard, so that each shard finds its own at once.

use block_stm::host::ShardSet;

/// One thing for a shard to do. A plan has all reads of a shard before its changes.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    /// The read at this position.
    Read(u32),
    /// A call to a contract of which only the code from before the block mattered. `read` indexes the
    /// run's reads. `account` indexes its account changes, and is unused if `leaves` is `Nothing`.
    Call {
        read: u32,
        account: u32,
        leaves: CallEffect,
    },
    /// The account change at this position.
    Account(u32),
    /// The slot change at position `slot` among those of the account change at `account`.
    Slot {
        account: u32,
        slot: u32,
    },
    Fee,
}

/// What a call that moves no value does to the contract's account. Each includes those before it,
/// and does nothing more when it is repeated.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CallEffect {
    Nothing,
    Touch,
    TouchWithSlots,
}

/// It is empty for a run that must be committed singly.
#[derive(Default)]
pub(crate) struct Plan {
    pub(crate) shards: ShardSet,
    pub(crate) accesses: Box<[(u8, Access)]>,
}

impl Plan {
    /// Starts to load the accesses into this core's cache.
    #[inline]
    pub(crate) fn prefetch(&self) {
        std::hint::black_box(
            [self.accesses.first(), self.accesses.last()].map(|it| it.map(|&(shard, _)| shard)),
        );
    }

    #[inline]
    pub(crate) fn of(&self, shard: usize) -> impl Iterator<Item = Access> {
        let start = self.accesses.partition_point(|&(at, _)| usize::from(at) < shard);
        let own =
            self.accesses[start..].iter().take_while(move |&&(at, _)| usize::from(at) == shard);
        own.map(|&(_, access)| access)
    }
}
