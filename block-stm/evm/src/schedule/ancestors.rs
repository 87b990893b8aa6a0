//! Which transactions a path of edges leads to, for the miner to leave implied edges out and for
//! the validator to accept that.

use super::{Schedule, ScheduleError};
use alloy_primitives::U256;

/// How far back paths are followed as the block goes by, in constant time for each edge.
const REACH: usize = U256::BITS;

/// Keeps the time to check a schedule linear in its size. Any 16,384 distant dependencies fit.
const MAX_PASSES: usize = 64;

/// The near ancestors of one transaction: bit `d` stands for the one `d + 1` before it.
#[derive(Clone, Copy, Default)]
pub(super) struct Near(U256);

/// The near ancestors of the latest transactions.
#[derive(Default)]
pub(super) struct Ancestors {
    ring: Vec<Near>,
    next: usize,
}

impl Ancestors {
    /// Adds `dependency` and its ancestors to `near`, which belongs to the next transaction.
    pub(super) fn include(&self, near: &mut Near, dependency: u32) {
        let distance = self.next - dependency as usize;
        if distance <= REACH {
            near.0 |= self.ring[dependency as usize % REACH].0 << distance;
            near.0.set_bit(distance - 1, true);
        }
    }

    /// Whether `near` has `tx`; `None` if that is too far back to tell.
    pub(super) fn has(&self, near: &Near, tx: u32) -> Option<bool> {
        let distance = self.next - tx as usize;
        (distance <= REACH).then(|| near.0.bit(distance - 1))
    }

    pub(super) fn push(&mut self, near: Near) {
        match self.ring.get_mut(self.next % REACH) {
            Some(oldest) => *oldest = near,
            None => self.ring.push(near),
        }
        self.next += 1;
    }
}

/// The position of the first `(later, earlier)` pair that no path joins. Our own schedules never need
/// this. A chain of consecutive transactions joins its pairs at once. For the others, one pass over
/// a part of the graph answers for 256 earlier transactions, and all passes may cover it
/// `MAX_PASSES` times.
pub(super) fn first_unjoined(
    schedule: &Schedule,
    pairs: &[(u32, u32)],
) -> Result<Option<usize>, ScheduleError> {
    if pairs.is_empty() {
        return Ok(None);
    }
    // For each transaction, the first of the chain that it ends, and the size of the graph up to it.
    let (mut row_starts, mut sizes) = (Vec::<u32>::new(), vec![0]);
    for tx in 0..schedule.transactions() {
        let edges = schedule.dependencies(tx);
        let follows = edges.last().is_some_and(|&last| last as usize + 1 == tx);
        row_starts.push(if follows { row_starts[tx - 1] } else { tx as u32 });
        sizes.push(sizes[tx] + 1 + edges.len());
    }
    let is_open = |&pair: &usize| pairs[pair].1 < row_starts[pairs[pair].0 as usize];
    let mut order: Vec<usize> = (0..pairs.len()).filter(is_open).collect();
    order.sort_unstable_by_key(|&pair| pairs[pair].1);
    let by_source: Vec<&[usize]> = order.chunk_by(|&a, &b| pairs[a].1 == pairs[b].1).collect();
    let span = |sources: &[&[usize]]| {
        let last = sources.iter().copied().flatten().map(|&ask| pairs[ask].0 as usize).max();
        (pairs[sources[0][0]].1 as usize, last.unwrap_or_default())
    };
    let spans = by_source.chunks(U256::BITS).map(span);
    let work: usize = spans.map(|(first, last)| sizes[last + 1] - sizes[first]).sum();
    if work > MAX_PASSES * sizes[schedule.transactions()] {
        return Err(ScheduleError::Malformed(format!(
            "following its long paths takes more than the limit of {MAX_PASSES} passes over it; \
             give distant dependencies edges of their own"
        )));
    }
    let in_pass = |sources: &[&[usize]]| {
        let asked =
            || (0..).zip(sources).flat_map(|(bit, asks)| asks.iter().map(move |&ask| (bit, ask)));
        let (first, last) = span(sources);
        let mut reached = vec![U256::ZERO; last + 1 - first];
        asked().for_each(|(bit, ask)| reached[pairs[ask].1 as usize - first].set_bit(bit, true));
        for tx in first..=last {
            for dependency in schedule.dependencies(tx).iter().rev() {
                let Some(offset) = (*dependency as usize).checked_sub(first) else { break };
                let inherited = reached[offset];
                reached[tx - first] |= inherited;
            }
        }
        let unjoined =
            asked().filter(|&(bit, ask)| !reached[pairs[ask].0 as usize - first].bit(bit));
        unjoined.map(|(_, ask)| ask).min()
    };
    Ok(by_source.chunks(U256::BITS).filter_map(in_pass).min())
}
