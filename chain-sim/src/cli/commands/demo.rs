//! `chain-sim demo`.

use super::{ThreadArgs, Verdict};
use crate::{
    error::Error,
    measure::comparison::{self, Comparison, Method, Scores, Subject},
    terminal::{self, table::Table},
};
use alloy_primitives::B256;
use block_stm_contracts::{Params, Workload};
use serde::Serialize;
use std::fmt;

const EXAMPLE: &str = "\
Example:
  chain-sim demo --threads 2";

/// Workloads with their conflict percentage, from the easiest to one that is a single chain.
const BLOCKS: [(Workload, u8); 5] = [
    (Workload::Swap, 0),
    (Workload::Erc20, 15),
    (Workload::Mixed, 15),
    (Workload::Auction, 50),
    (Workload::Swap, 100),
];
const TXS: usize = 1000;
const RUNS: u32 = 7;

/// Generate, mine and validate a few blocks, and compare the speed with the stock executor's
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    #[command(flatten)]
    threads: ThreadArgs,
}

#[derive(Debug, Serialize)]
struct Report {
    blocks: Vec<BlockReport>,
    threads: usize,
    runs: u32,
}

#[derive(Debug, Serialize)]
struct BlockReport {
    workload: &'static str,
    conflict: u8,
    txs: usize,
    gas_used: u64,
    state_root: B256,
    #[serde(flatten)]
    scores: Scores,
}

pub(crate) fn run(args: &Args, json: bool) -> Result<Verdict, Error> {
    let mut comparison = Comparison::new(args.threads.start()?)?;
    let progress = terminal::progress(BLOCKS.len());
    let blocks = progress.wrap_iter(BLOCKS.into_iter());
    let blocks = blocks.map(|(workload, conflict)| block(&mut comparison, workload, conflict));
    let blocks = blocks.collect::<Result<_, _>>()?;
    progress.finish_and_clear();
    terminal::print(&Report { blocks, threads: comparison.threads.get(), runs: RUNS }, json)?;
    Ok(Verdict::Valid)
}

fn block(
    comparison: &mut Comparison,
    workload: Workload,
    conflict: u8,
) -> Result<BlockReport, Error> {
    let mut params = Params::new(TXS);
    params.conflict_percent = conflict;
    let (blockchain, candidates) = comparison::generate(workload, &params)?;
    let mined = blockchain.clone().mine(comparison.runner.executor(), candidates, None);
    let mined = mined.map_err(|error| comparison::failed(Method::Miner, error))?;
    let (block, schedule) = (&mined.block, &mined.schedule);
    blockchain
        .validate(comparison.runner.executor(), block, Some(schedule))
        .map_err(|error| comparison::failed(Method::Validator, error))?;
    Ok(BlockReport {
        workload: workload.name(),
        conflict,
        txs: block.body.transactions.len(),
        gas_used: block.header.gas_used,
        state_root: block.header.state_root,
        scores: comparison.run(
            Subject { blockchain: &blockchain, block, schedule },
            &Method::ORDERED,
            RUNS,
        )?,
    })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = ["txs", "Mgas", "sequential", "miner", "validator", "capacity", "block"];
        let mut table = Table::new(heading);
        for BlockReport { workload, conflict, txs, gas_used, scores, .. } in &self.blocks {
            let parallel = |method| {
                let score = scores.modes[&method];
                format!("{:.1} ms {:.2}x", score.ms, score.speedup)
            };
            table.push(vec![
                txs.to_string(),
                format!("{:.1}", *gas_used as f64 / 1e6),
                format!("{:.1} ms", scores.modes[&Method::Sequential].ms),
                parallel(Method::Miner),
                parallel(Method::Validator),
                format!("{:.2}x", scores.capacity),
                format!("{workload}, {conflict}% conflict"),
            ]);
        }
        let Self { runs, threads, .. } = self;
        writeln!(f, "{table}")?;
        writeln!(
            f,
            "Every block was mined and validated, with the stock executor's receipts and state."
        )?;
        writeln!(
            f,
            "Medians of {runs} runs with --threads {threads}, without roots or sender recovery."
        )?;
        writeln!(
            f,
            "Capacity is what this machine gives to independent sequential runs, one a thread."
        )
    }
}
