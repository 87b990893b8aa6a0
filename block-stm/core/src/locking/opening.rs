//! The start of a block, while the calling thread is alone and needs no locks.
//!
//! It runs the transactions on the ledger, in order, until another thread has woken up. None is
//! woken while the tuner shares no transaction.

use super::block::{LockedBlock, RunReport};
use super::sequencer::Sequencer;
use crate::host::{Block, LedgerOf};

/// Returns when the block is done, or once `has_company`, which it can bring about with `invite`.
pub(crate) fn run<B: Block, L: LedgerOf<B>>(
    shared: &LockedBlock<'_, B>,
    sequencer: &mut Sequencer<'_, B, L>,
    invite: impl FnOnce(),
    has_company: impl Fn() -> bool,
) -> Result<(), L::Error> {
    let (tuner, mut invite) = (&shared.setup.tuner, Some(invite));
    let mut commit_tuner = tuner.for_committer();
    while !sequencer.is_done() && !has_company() {
        let shares_any = tuner.next_shared(sequencer.oldest) < shared.block.transactions();
        invite.take_if(|_| shares_any).into_iter().for_each(|invite| invite());
        if invite.is_some() && commit_tuner.stops_speculation(sequencer.oldest) {
            return sequencer.run_the_rest();
        }
        let next = sequencer.freed.pop().or_else(|| shared.queue.claim(sequencer.oldest + 1));
        // If there is none, a thread that has just woken up has claimed it.
        let Some(tx) = next else { break };
        commit_tuner.on_execution_start(tx);
        sequencer.receive(RunReport::without_run(0, tx));
        sequencer.advance()?;
        commit_tuner.on_execution_end(tx);
    }
    Ok(())
}
