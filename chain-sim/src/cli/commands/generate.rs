//! `chain-sim gen`.

use super::Verdict;
use crate::{
    error::Error,
    files::chain_folder::{BLOCKS, ChainFolder, GENESIS, TRANSACTIONS},
    terminal,
};
use block_stm_contracts::{Params, Workload, generate};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::Serialize;
use std::{fmt, path::PathBuf};

const EXAMPLE: &str = "\
Example:
  chain-sim gen auction --txs 200 --conflict 15 --out auction";

/// Write a genesis and signed transactions for a workload
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    /// What the transactions do
    #[arg(value_parser = workloads(), ignore_case = true)]
    workload: Workload,
    /// How many transactions, from 1 to 1000000
    #[arg(long, value_name = "N")]
    txs: usize,
    /// The share of them that contend with another
    #[arg(long, value_name = "PERCENT", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u8).range(..=100))]
    conflict: u8,
    /// For p2p and erc20: transfer between random pairs of this many accounts; overrides --conflict
    #[arg(long, value_name = "N")]
    accounts: Option<usize>,
    /// For swap: spread the trades over this many pools; overrides --conflict
    #[arg(long, value_name = "N")]
    pools: Option<usize>,
    /// Decides the keys, the amounts and the order
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The folder for genesis.json and txs.hex
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace the files in the folder, and remove the chain and the schedules mined from them
    #[arg(long)]
    force: bool,
}

pub(super) fn workloads() -> impl TypedValueParser<Value = Workload> {
    PossibleValuesParser::new(Workload::ALL.iter().map(|workload| workload.name()))
        .try_map(|name| name.parse::<Workload>())
}

#[derive(Debug, Serialize)]
struct Report {
    workload: &'static str,
    txs: usize,
    accounts: usize,
    gas_limit: u64,
    out: String,
}

pub(crate) fn run(args: &Args, json: bool) -> Result<Verdict, Error> {
    // Old blocks do not belong to a new genesis.
    const REPLACED: [&str; 3] = [BLOCKS, GENESIS, TRANSACTIONS];
    let folder = ChainFolder(&args.out);
    if !args.force {
        folder.ensure_absent(&REPLACED)?;
        folder.schedules().ensure_absent()?;
    }
    let mut params = Params::new(args.txs);
    params.conflict_percent = args.conflict;
    params.accounts = args.accounts;
    params.pools = args.pools;
    params.seed = args.seed;
    let generated = generate(args.workload, &params)?;

    let genesis = folder.stage_genesis(&generated.genesis)?;
    let transactions = folder.stage_transactions(&generated.transactions)?;
    if args.force {
        folder.remove(&REPLACED)?;
        folder.schedules().clear()?;
    }
    genesis.commit(args.force)?;
    transactions.commit(args.force)?;

    let report = Report {
        workload: args.workload.name(),
        txs: generated.transactions.len(),
        accounts: generated.genesis.alloc.len(),
        gas_limit: generated.genesis.gas_limit,
        out: args.out.display().to_string(),
    };
    terminal::print(&report, json)?;
    Ok(Verdict::Valid)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { workload, txs, accounts, gas_limit, out } = self;
        writeln!(f, "Wrote the {workload} workload to {out}")?;
        writeln!(f, "  {GENESIS:<12}  {accounts} accounts, gas limit {gas_limit}")?;
        writeln!(f, "  {TRANSACTIONS:<12}  {txs} transactions")
    }
}
