//! `chain-sim fetch`.

use super::Verdict;
use crate::{
    error::Error,
    fetch::{self, Client, Destination},
    files::input::genesis,
    terminal,
};
use alloy_primitives::B256;
use serde::Serialize;
use std::{fmt, path::PathBuf, time::Duration};

const EXAMPLE: &str = "\
Example:
  chain-sim fetch --rpc \"$RPC_URL\" --block 20000000 --out blocks/20000000";

/// Save a block and the state that it reads from a node, as a folder for `replay`
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    /// The node's HTTP or HTTPS address; it needs the `debug` API, and is never printed
    #[arg(long, value_name = "URL")]
    rpc: String,
    /// The block's number in decimal or hex, or `latest`, `safe` or `finalized`
    #[arg(long, value_name = "N", value_parser = block_tag)]
    block: String,
    /// The folder to make; it must not exist, or be empty
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// A geth genesis file with the chain's rules [default: guessed from the chain id and the header]
    #[arg(long, value_name = "FILE")]
    genesis: Option<PathBuf>,
    /// Seconds to wait for each reply
    #[arg(long, value_name = "S", default_value_t = 120)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=86_400))]
    timeout: u64,
    /// Further tries of a request after a time-out, a lost connection or a rate limit
    #[arg(long, value_name = "R", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=100))]
    retries: u32,
}

#[derive(Debug, Serialize)]
struct Report {
    chain_id: u64,
    number: u64,
    hash: B256,
    txs: usize,
    accounts: usize,
    out: String,
}

pub(crate) fn run(args: &Args, json: bool) -> Result<Verdict, Error> {
    let client = Client::new(&args.rpc, Duration::from_secs(args.timeout), args.retries)?;
    let destination = Destination::new(&args.out)?;
    let rules = args.genesis.as_deref().map(genesis::read_rules).transpose()?;
    let fetched = fetch::block(&client, &args.block, rules)?;
    destination.write(&fetched)?;
    let report = Report {
        chain_id: fetched.chain_id,
        number: fetched.block.header.number,
        hash: fetched.hash,
        txs: fetched.block.body.transactions.len(),
        accounts: fetched.prestate.len(),
        out: args.out.display().to_string(),
    };
    terminal::print(&report, json)?;
    Ok(Verdict::Valid)
}

/// The block as JSON-RPC spells it.
fn block_tag(text: &str) -> Result<String, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let number = match text.strip_prefix("0x") {
        _ if matches!(&*text, "latest" | "safe" | "finalized") => return Ok(text),
        Some(hex) => u64::from_str_radix(hex, 16),
        None => text.parse(),
    };
    number
        .map(|number| format!("{number:#x}"))
        .or(Err("expected a number, latest, safe or finalized"))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { chain_id, number, hash, txs, accounts, out } = self;
        writeln!(f, "Saved block {number} ({hash}) to {out}")?;
        writeln!(f, "{txs} transactions, {accounts} accounts")?;
        if *chain_id != 1 {
            writeln!(f, "Chain {chain_id} is not mainnet, so replay it with --genesis FILE")?;
        }
        Ok(())
    }
}
