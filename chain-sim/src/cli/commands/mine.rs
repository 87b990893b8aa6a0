//! `chain-sim mine`.

use super::{EngineArgs, Verdict};
use crate::{
    chain::{
        Miner,
        mining::{self, LeftOut},
    },
    error::Error,
    files::{
        chain_folder::{BLOCKS, ChainFolder, TRANSACTIONS},
        schedules::Format,
    },
    runner::Sharing,
    terminal::{self, table::Table},
};
use alloy_primitives::B256;
use block_stm_evm::{RecoveredBlock, Schedule};
use serde::Serialize;
use std::{fmt, num::NonZeroUsize, path::PathBuf};

const EXAMPLE: &str = "\
Example:
  chain-sim gen auction --txs 200 --conflict 15 --out auction
  chain-sim mine auction --block-txs 50 --schedule-format json";

/// Mine a folder's transactions into blocks, each with its schedule
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    /// A folder with genesis.json and txs.hex; it gets chain.rlp and schedules/
    dir: PathBuf,
    /// How to choose the order of the transactions
    #[arg(long, default_value = "ordered", ignore_case = true)]
    miner: Miner,
    /// The most transactions in a block [default: as many as its gas limit allows]
    #[arg(long, value_name = "N")]
    block_txs: Option<NonZeroUsize>,
    /// The form of the schedules
    #[arg(long, value_name = "FORMAT", default_value = "bin", ignore_case = true)]
    schedule_format: Format,
    #[command(flatten)]
    engine: EngineArgs,
    /// Replace the chain and the schedules in the folder
    #[arg(long)]
    force: bool,
}

#[derive(Debug, Serialize)]
struct Report {
    miner: Miner,
    blocks: Vec<BlockReport>,
    left_out: Vec<LeftOut>,
    out: String,
}

#[derive(Debug, Serialize)]
struct BlockReport {
    number: u64,
    hash: B256,
    state_root: B256,
    txs: usize,
    gas_used: u64,
    edges: usize,
    schedule_bytes: usize,
}

pub(crate) fn run(args: &Args, json: bool) -> Result<Verdict, Error> {
    let mut runner = args.engine.runner(Sharing::WhenWorthwhile)?;
    let folder = ChainFolder(&args.dir);
    let (blockchain, schedules) = (folder.read_genesis()?, folder.schedules());
    if !args.force {
        folder.ensure_absent(&[BLOCKS])?;
        schedules.ensure_absent()?;
    }
    let candidates = folder.read_transactions()?;
    let progress = terminal::progress(candidates.len());
    let chain = mining::mine_all(
        blockchain.clone(),
        args.miner,
        runner.executor(),
        candidates,
        args.block_txs,
        &progress,
    )
    .map_err(|(block, source)| Error::Execution { path: args.dir.clone(), block, source })?;
    progress.finish_and_clear();

    let (mut staged, mut blocks) = (Vec::new(), Vec::new());
    for (block, schedule) in chain.blocks.iter().zip(&chain.schedules) {
        let bytes = args.schedule_format.encode(schedule);
        staged.push(schedules.stage(block.header.number, args.schedule_format, &bytes)?);
        blocks.push(BlockReport::new(block, schedule, bytes.len()));
    }
    // The chain goes first and comes last, so that it is never there without its own schedules.
    staged.push(folder.stage_blocks(&chain.blocks)?);
    if args.force {
        folder.remove(&[BLOCKS])?;
        schedules.clear()?;
    }
    staged.into_iter().try_for_each(|file| file.commit(args.force))?;

    if let Some(doubt) = chain.blocks.iter().find_map(|block| blockchain.doubt(&block.header)) {
        terminal::warning(format_args!("{doubt}, so the real chain may refuse these blocks"));
    }
    for LeftOut { line, reason, .. } in &chain.left_out {
        terminal::warning(format_args!("{TRANSACTIONS}: line {line} is left out: {reason}"));
    }
    let out = args.dir.display().to_string();
    terminal::print(&Report { miner: args.miner, blocks, left_out: chain.left_out, out }, json)?;
    Ok(Verdict::Valid)
}

impl BlockReport {
    fn new(block: &RecoveredBlock, schedule: &Schedule, schedule_bytes: usize) -> Self {
        let txs = schedule.transactions();
        Self {
            number: block.header.number,
            hash: schedule.block_hash(),
            state_root: block.header.state_root,
            txs,
            gas_used: block.header.gas_used,
            edges: (0..txs).map(|tx| schedule.dependencies(tx).len()).sum(),
            schedule_bytes,
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["block", "txs", "Mgas", "edges", "schedule bytes", "hash"]);
        for block in &self.blocks {
            table.push(vec![
                block.number.to_string(),
                block.txs.to_string(),
                format!("{:.2}", block.gas_used as f64 / 1e6),
                block.edges.to_string(),
                block.schedule_bytes.to_string(),
                block.hash.to_string(),
            ]);
        }
        let mined: usize = self.blocks.iter().map(|block| block.txs).sum();
        let all = mined + self.left_out.len();
        writeln!(f, "{table}\nMined {mined} of {all} transactions into {}.", self.out)
    }
}
