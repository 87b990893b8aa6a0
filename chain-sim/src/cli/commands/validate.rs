//! `chain-sim validate`.

mod dump;

use super::{EngineArgs, Verdict};
use crate::{
    error::Error,
    files::{
        chain_folder::{BLOCKS, ChainFolder},
        validation::{self, Judgement, ValidBlock},
    },
    runner::Sharing,
    terminal,
};
use alloy_primitives::B256;
use dump::Dump;
use serde::Serialize;
use std::{fmt, path::PathBuf};

const EXAMPLE: &str = "\
Example:
  chain-sim validate fixtures/chain --threads 2";

/// Replay a mined chain by its schedules, and check every block and every schedule
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    /// A folder with genesis.json, chain.rlp and schedules/
    dir: PathBuf,
    #[command(flatten)]
    engine: EngineArgs,
    /// Report a missing or bad schedule, and let Block-STM judge its block
    #[arg(long)]
    fallback: bool,
    /// Add each accepted block's header, transactions, receipts and changes; implies --json
    #[arg(long)]
    dump: bool,
}

#[derive(Debug, Serialize)]
struct Report {
    valid: bool,
    /// Those accepted. The other counts are of these.
    blocks: u64,
    head: B256,
    error: Option<Fault>,
    state_root: B256,
    txs: usize,
    executions: u64,
    fallbacks: Vec<Fault>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dump: Option<Dump>,
}

#[derive(Debug, Serialize)]
struct Fault {
    kind: Kind,
    block: u64,
    message: String,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Schedule,
    Block,
}

pub(crate) fn run(args: &Args, json: bool) -> Result<Verdict, Error> {
    let report = validate(args)?;
    terminal::print(&report, json || args.dump)?;
    for fault in &report.fallbacks {
        terminal::warning(format_args!("{fault}; Block-STM found the block valid"));
    }
    report.error.iter().for_each(terminal::error);
    Ok(Verdict::valid_if(report.valid))
}

fn validate(args: &Args) -> Result<Report, Error> {
    let mut runner = args.engine.runner(Sharing::WhenWorthwhile)?;
    let folder = ChainFolder(&args.dir);
    let (mut blockchain, schedules) = (folder.read_genesis()?, folder.schedules());
    let mut dump = args.dump.then(|| Dump::new(blockchain.head()));
    let (mut txs, mut executions, mut fallbacks) = (0, 0, Vec::new());
    let mut blocks = folder.read_blocks(blockchain.head().hash())?;
    let error = loop {
        let Some(block) = blocks.next() else { break None };
        let number = blockchain.head().number + 1;
        let fault = |kind, message| Fault { kind, block: number, message };
        let undecided = |reason| Error::Undecided { path: args.dir.clone(), block: number, reason };
        let mut doubt = None;
        let judgement = match block {
            Ok(block) => {
                blockchain.expect(&block.header).map_err(undecided)?;
                doubt = blockchain.doubt(&block.header);
                validation::judge(&blockchain, runner.executor(), &schedules, block)
            }
            Err(damage) => Ok(Judgement::Invalid(damage.to_string())),
        };
        let path = args.dir.clone();
        let failed = |error| Error::Execution { path, block: number, source: Box::new(error) };
        let ValidBlock { block, validated, bad_schedule } = match judgement.map_err(failed)? {
            Judgement::Valid(valid) => *valid,
            Judgement::Invalid(message) if let Some(doubt) = doubt => {
                return Err(undecided(format!("{doubt}, and without it: {message}")));
            }
            Judgement::Invalid(message) => break Some(fault(Kind::Block, message)),
        };
        match bad_schedule.map(|message| fault(Kind::Schedule, message)) {
            Some(fault) if !args.fallback => break Some(fault),
            fault => fallbacks.extend(fault),
        }
        txs += block.body.transactions.len();
        executions += validated.executed.stats.executions;
        dump.iter_mut().for_each(|dump| dump.push(&block, &validated));
        blockchain.advance(validated);
    };

    let (head, valid) = (blockchain.head(), error.is_none());
    if valid && head.number == 0 {
        return Err(folder.no_blocks().into());
    }
    // A file that is cut between two blocks is a valid chain, so this is the only sign.
    if valid && schedules.has(head.number + 1) {
        let next = head.number + 1;
        terminal::warning(format_args!("block {next} has a schedule, but {BLOCKS} ends before it"));
    }
    let (blocks, state_root, head) = (head.number, head.state_root, head.hash());
    Ok(Report { valid, blocks, head, error, state_root, txs, executions, fallbacks, dump })
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A message about the chain's file names the block already.
        let place = format!("block {}: ", self.block);
        let place = if self.message.contains(&place) { "" } else { &place };
        write!(f, "{place}{}", self.message)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.error {
            None => writeln!(f, "The chain is valid")?,
            Some(Fault { kind: Kind::Block, block, .. }) => {
                writeln!(f, "Block {block} is invalid")?
            }
            Some(Fault { kind: Kind::Schedule, block, .. }) => {
                writeln!(f, "Block {block} has no sound schedule; --fallback goes on without one")?;
            }
        }
        writeln!(f, "  blocks accepted  {}", self.blocks)?;
        if !self.fallbacks.is_empty() {
            writeln!(f, "  by fallback      {}", self.fallbacks.len())?;
        }
        writeln!(f, "  transactions     {}", self.txs)?;
        writeln!(f, "  executions       {}", self.executions)?;
        writeln!(f, "  head             {}", self.head)?;
        writeln!(f, "  state root       {}", self.state_root)
    }
}
