//! `chain-sim run`.

use super::{ThreadArgs, Verdict, generate::workloads};
use crate::{
    chain::Miner,
    error::Error,
    live::{self, Archive, LiveSettings},
    terminal,
};
use block_stm_contracts::Workload;
use clap::value_parser;
use std::{
    num::NonZeroUsize,
    path::PathBuf,
    sync::atomic::{AtomicBool, Ordering},
};

const EXAMPLE: &str = "\
Example:
  chain-sim run --blocks 200 --validators 4 --faults --out live";

/// Run a live chain of clients, miners and validators, and check it against the stock executor
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
#[command(mut_arg("threads", |arg| arg.help("Each miner's threads [default: the cores available]")))]
pub(crate) struct Args {
    /// The height to stop at; Ctrl-C stops sooner
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = value_parser!(u64).range(1..))]
    blocks: u64,
    /// How many validators, up to 32; the first has one thread, the second two, and so on
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = value_parser!(u8).range(1..=32))]
    validators: u8,
    /// How the miners choose the order of the transactions
    #[arg(long, default_value = "ordered", ignore_case = true)]
    miner: Miner,
    /// What the transactions do
    #[arg(long, value_name = "W", default_value = "mixed", value_parser = workloads())]
    #[arg(ignore_case = true)]
    workload: Workload,
    /// The share of them that contend with another
    #[arg(long, value_name = "PERCENT", default_value_t = 15)]
    #[arg(value_parser = value_parser!(u8).range(..=100))]
    conflict: u8,
    /// The most transactions in a block, up to 10000
    #[arg(long, value_name = "N", default_value_t = 100)]
    #[arg(value_parser = value_parser!(u16).range(1..=10_000))]
    block_txs: u16,
    /// Add miners that cheat
    #[arg(long)]
    faults: bool,
    /// Decides the transactions, the rivals and the cheats
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Save genesis.json, chain.rlp and schedules/ in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the chain in the folder
    #[arg(long, requires = "out")]
    force: bool,
}

pub(crate) fn run(args: &Args, json: bool) -> Result<Verdict, Error> {
    // Relaxed, since the flag carries no data.
    static INTERRUPTED: AtomicBool = AtomicBool::new(false);
    ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed))?;
    let settings = LiveSettings {
        blocks: args.blocks,
        validators: args.validators.into(),
        workload: args.workload,
        conflict_percent: args.conflict,
        block_txs: NonZeroUsize::new(args.block_txs.into()).unwrap_or(NonZeroUsize::MIN),
        faults: args.faults,
        seed: args.seed,
        miner: args.miner,
        miner_threads: args.threads.start()?,
    };
    let archive = args.out.clone().map(|dir| Archive::create(dir, args.force)).transpose()?;
    let summary = live::run(&settings, archive, || INTERRUPTED.load(Ordering::Relaxed))?;
    terminal::print(&summary, json)?;
    summary.failures.iter().for_each(terminal::error);
    Ok(Verdict::valid_if(summary.ok))
}
