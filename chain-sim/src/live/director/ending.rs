//! Lets everyone finish, and makes the checks that need the whole run.

use super::{Director, note};
use crate::{
    error::Error,
    live::{auditor::StockChecker, books::Submission, summary::LiveSummary, tree::KEPT_DEPTH},
};

impl Director<'_> {
    pub(super) fn end(mut self, interrupted: bool) -> Result<LiveSummary, Error> {
        let mut replaced = 0;
        for client in self.clients {
            replaced += client.finish()?.0.replaced;
        }
        let mut validators = Vec::new();
        for (index, validator) in self.validators.into_iter().enumerate() {
            let (validator, verdicts) = validator.finish()?;
            verdicts.into_iter().for_each(|verdict| self.referee.judge(index, verdict));
            validators.push(validator.standing());
        }
        let (StockChecker { blockchain, books, archive }, answers) = self.auditor.finish()?;
        answers.into_iter().try_for_each(|answer| note(&mut self.referee, answer))?;
        let throughput = self.tally.throughput();

        let mut failures = self.referee.failures;
        let (head, state_root) = (blockchain.head().hash(), blockchain.world().state_root());
        for (number, validator) in (1..).zip(&validators) {
            if (validator.head, validator.state_root) != (head, state_root) {
                failures.push(format!(
                    "validator {number} ends on {} with state root {}, but the stock executor on \
                     {head} with {state_root}",
                    validator.head, validator.state_root
                ));
            }
        }
        let pending = self.shared.pool.snapshot().into_all();
        let transactions = books.close(pending.map(|pooled| Submission::of(&pooled.tx)));
        for (count, fate) in [(transactions.lost, "lost"), (transactions.repeated, "repeated")] {
            failures.extend((count > 0).then(|| format!("{count} transactions are {fate}")));
        }

        let blocks = blockchain.head().number;
        if let Some(archive) = archive.filter(|_| blocks > 0) {
            archive.commit()?;
        }
        Ok(LiveSummary {
            ok: failures.is_empty(),
            interrupted,
            blocks,
            head,
            state_root,
            throughput,
            rival_blocks: self.rival_blocks,
            snapshot_depth: KEPT_DEPTH,
            transactions,
            replaced,
            validators,
            cheats: if self.settings.faults { self.referee.cheats.to_vec() } else { Vec::new() },
            honest_refused: self.referee.honest_refused,
            failures,
        })
    }
}
