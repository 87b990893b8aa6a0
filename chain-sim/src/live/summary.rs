//! What a run came to.

use super::{books::Balance, referee::RefereeScore, tally::Throughput, validator::Standing};
use crate::terminal::table::Table;
use alloy_primitives::B256;
use serde::Serialize;
use std::fmt;

#[derive(Debug, Serialize)]
pub(crate) struct LiveSummary {
    pub(crate) ok: bool,
    pub(super) interrupted: bool,
    /// This, the head and the state root are the stock executor's.
    pub(super) blocks: u64,
    pub(super) head: B256,
    pub(super) state_root: B256,
    #[serde(flatten)]
    pub(super) throughput: Throughput,
    /// Honest blocks on branches that lost.
    pub(super) rival_blocks: u64,
    pub(super) snapshot_depth: u64,
    pub(super) transactions: Balance,
    pub(super) replaced: u64,
    pub(super) validators: Vec<Standing>,
    pub(super) cheats: Vec<RefereeScore>,
    pub(super) honest_refused: u64,
    pub(crate) failures: Vec<String>,
}

impl fmt::Display for LiveSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table =
            Table::new(["threads", "imported", "refused", "reorgs", "validator's head"]);
        for Standing { threads, head, counts, .. } in &self.validators {
            let cells = [threads.get() as u64, counts.imported, counts.refused, counts.reorgs];
            table.push(cells.iter().map(u64::to_string).chain([head.to_string()]).collect());
        }
        writeln!(f, "{table}")?;
        if !self.cheats.is_empty() {
            let mut table = Table::new(["tried", "right refusals", "cheat"]);
            for RefereeScore { kind, tried, refusals } in &self.cheats {
                table.push(vec![tried.to_string(), refusals.to_string(), kind.to_string()]);
            }
            writeln!(f, "{table}")?;
        }

        let start = if self.interrupted { "Interrupted" } else { "Ended" };
        let verdict = if self.ok { "every check holds" } else { "a check failed" };
        writeln!(f, "{start} at block {}, and {verdict}", self.blocks)?;
        let Throughput { seconds, txs_per_second, gas_per_second, parallelism, .. } =
            self.throughput;
        let Balance { submitted, included, pending, lost, repeated } = self.transactions;
        let returned: u64 = self.validators.iter().map(|one| one.counts.returned).sum();
        let mgas = gas_per_second / 1e6;
        writeln!(f, "  stock head    {}", self.head)?;
        writeln!(f, "  state root    {}", self.state_root)?;
        writeln!(
            f,
            "  speed         {txs_per_second:.0} tx/s, {mgas:.1} Mgas/s, for {seconds:.1} s"
        )?;
        writeln!(f, "  parallelism   {parallelism:.1}x")?;
        writeln!(
            f,
            "  rival blocks  {} dropped, {returned} transactions returned",
            self.rival_blocks
        )?;
        writeln!(
            f,
            "  transactions  {submitted} sent, {} replaced; {included} included, {pending} pending, \
             {lost} lost, {repeated} repeated",
            self.replaced
        )
    }
}
