//! The start of a block, while the calling thread is alone and needs no locks.
//!
//! It runs the transactions on the ledger, in order, until another thread has woken up. None is
//! woken for a small block or for cheap transactions, unless those prove slow.

use super::{Report, Shared, sequencer::Sequencer};
use crate::commit::LedgerOf;
use crate::host::Block;
use crate::scheduler::{HAND_OVER, WORTH_SHARING};
use crate::tuning::stopwatch::Stopwatch;

/// Returns when the block is done, or once `has_company`, which it can bring about with `invite`.
pub(super) fn run<B: Block, L: LedgerOf<B>>(
    shared: &Shared<'_, B>,
    sequencer: &mut Sequencer<'_, B, L>,
    invite: impl FnOnce(),
    has_company: impl Fn() -> bool,
) -> Result<(), L::Error> {
    let (mut invite, mut stopwatch) = (Some(invite), Stopwatch::default());
    let mut is_worth_sharing = is_worth_sharing(shared.block);
    while !sequencer.is_done() && !has_company() {
        invite.take_if(|_| is_worth_sharing).into_iter().for_each(|invite| invite());
        if invite.is_some() && stopwatch.has_proved_quick() {
            return sequencer.run_the_rest();
        }
        let next = sequencer.freed.pop().or_else(|| shared.queue.claim(sequencer.oldest + 1));
        // Only a thread that has just come can have taken it.
        let Some(tx) = next else { break };
        let timer = invite.as_ref().and_then(|_| stopwatch.start());
        sequencer.receive(Report::without_run(0, tx));
        sequencer.advance()?;
        let left = shared.block.transactions() - sequencer.oldest;
        is_worth_sharing |= timer.is_some_and(|timer| stopwatch.proves_slow(timer.elapsed(), left));
    }
    Ok(())
}

/// Under locks a cheap transaction costs about twice as much, which the others must make up for.
fn is_worth_sharing(block: &impl Block) -> bool {
    let (mut dear, mut cheap) = (0_u64, 0);
    for cost in (0..block.transactions()).map(|tx| block.cost(tx)) {
        if cost < HAND_OVER { cheap += cost } else { dear = dear.saturating_add(cost) }
    }
    dear >= WORTH_SHARING + cheap
}
