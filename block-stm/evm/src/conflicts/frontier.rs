//! The transactions that a reader of many adds must wait for.

/// A reader of more adds than this stands in for them from then on. That orders later readers
/// after it for no other reason, but keeps the graph linear in the accesses.
const MAX_FAN_IN: u32 = 4;

/// The transactions that a reader must wait for to see every earlier add to a key: the adders, or a
/// reader that has already waited for them. It is the head of a list whose tail never changes, so a
/// copy of it is a snapshot.
#[derive(Clone, Copy, Default)]
pub(super) struct Frontier {
    len: u32,
    latest: u32,
    /// Where in the `Tails` the other members are, if there are any.
    tail: u32,
}

/// The earlier members of one shard's frontiers.
pub(super) type Tails = Vec<Frontier>;

impl Frontier {
    pub(super) fn of(tx: u32) -> Self {
        Self { len: 1, latest: tx, tail: 0 }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(super) fn push(&mut self, tx: u32, tails: &mut Tails) {
        if self.is_empty() {
            *self = Self::of(tx);
        } else if self.latest != tx {
            tails.push(*self);
            *self = Self { len: self.len + 1, latest: tx, tail: tails.len() as u32 - 1 };
        }
    }

    /// Makes a reader depend on all members. Returns whether it should take their place.
    pub(super) fn join(
        &self,
        tails: &Tails,
        is_adder: impl FnOnce() -> bool,
        depend: impl FnMut(u32),
    ) -> bool {
        let tail = |list: &Self| (list.len > 1).then(|| tails[list.tail as usize]);
        let lists = std::iter::successors(Some(*self).filter(|list| !list.is_empty()), tail);
        lists.map(|list| list.latest).for_each(depend);
        !self.is_empty() && (self.len > MAX_FAN_IN || is_adder())
    }
}
