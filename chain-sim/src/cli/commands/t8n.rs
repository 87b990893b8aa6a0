//! `chain-sim t8n`.

mod outputs;

use super::EngineArgs;
use crate::{
    files::input::{self, networks, t8n::Sources},
    runner::Sharing,
    t8n::{self, Error},
    terminal,
};
use outputs::Outputs;
use std::{path::PathBuf, process::ExitCode};

const EXAMPLE: &str = "\
Example:
  chain-sim t8n --state.fork Cancun --output.result stdout --output.alloc stdout \\
    --input.alloc fixtures/t8n/alloc.json --input.env fixtures/t8n/env.json \\
    --input.txs fixtures/t8n/txs.json

Exit status, as in geth:
   0  done, even if transactions were rejected
   2  execution failed
   3  the fork, a flag or the environment is not usable
   4  a block hash is missing
  10  bad JSON
  11  a file cannot be read or written
  12  bad RLP";

/// Apply transactions to a state, as geth's `evm t8n` does, on the parallel engine
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLE, alias = "transition", args_override_self = true)]
pub(crate) struct Args {
    /// The accounts before: a file, or `stdin`
    #[arg(long = "input.alloc", value_name = "FILE", default_value = "alloc.json")]
    input_alloc: PathBuf,
    /// The block's environment: a file, or `stdin`
    #[arg(long = "input.env", value_name = "FILE", default_value = "env.json")]
    input_env: PathBuf,
    /// The transactions, as JSON or as RLP in hex: a file, or `stdin`
    #[arg(long = "input.txs", value_name = "FILE", default_value = "txs.json")]
    input_txs: PathBuf,
    #[command(flatten)]
    outputs: Outputs,
    #[arg(long = "state.fork", value_name = "NAME", default_value = "GrayGlacier")]
    #[arg(help = format!("The rules: {}", networks::listed()))]
    fork: String,
    /// The chain id
    #[arg(long = "state.chainid", value_name = "ID", default_value_t = 1, value_parser = integer::<u64>)]
    chain_id: u64,
    /// The block reward in wei, or -1 for none
    #[arg(long = "state.reward", value_name = "WEI", default_value_t = 0)]
    #[arg(allow_negative_numbers = true, value_parser = integer::<i64>)]
    reward: i64,
    #[command(flatten)]
    engine: EngineArgs,
    /// geth's flags for tracing, known only so that they can be refused with a reason.
    #[arg(long, hide = true, num_args = 0..=1, default_missing_value = "true")]
    #[arg(aliases = [
        "trace.tracer", "trace.jsonconfig", "trace.memory", "trace.nomemory", "trace.nostack",
        "trace.returndata", "trace.noreturndata", "trace.callframes", "opcode.count",
    ])]
    trace: Vec<String>,
    /// Likewise for its binary trie.
    #[arg(long = "input.vkt", alias = "output.vkt", hide = true)]
    binary_trie: Option<String>,
}

pub(crate) fn run(args: &Args) -> ExitCode {
    match transition(args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::error(&error);
            ExitCode::from(error.status())
        }
    }
}

fn transition(args: &Args) -> Result<(), Error> {
    if args.trace.iter().any(|value| value != "false") {
        let reason = "--trace, --trace.* and --opcode.count are not supported: \
                      the parallel engine has no tracer";
        return Err(Error::Config(reason.to_owned()));
    }
    if args.binary_trie.is_some() {
        let reason = "--input.vkt and --output.vkt are not supported: there is no binary trie";
        return Err(Error::Config(reason.to_owned()));
    }
    let chain = networks::chain(&args.fork, args.chain_id).ok_or_else(|| {
        let (name, known) = (args.fork.escape_debug(), networks::listed());
        Error::Config(format!("the fork `{name}` is not supported; use one of {known}"))
    })?;
    let runner = args.engine.runner(Sharing::Always);
    let mut runner = runner.map_err(|error| Error::Execution(error.to_string()))?;
    let sources = Sources { alloc: &args.input_alloc, env: &args.input_env, txs: &args.input_txs };
    let input = input::t8n::read(sources, args.chain_id)?;
    let outcome = t8n::apply(runner.executor(), &chain, input, args.reward.try_into().ok())?;
    args.outputs.write(&outcome)
}

/// In decimal or, after `0x`, in hex.
fn integer<T: TryFrom<i128>>(text: &str) -> Result<T, &'static str> {
    let hex = text.strip_prefix("0x").or(text.strip_prefix("0X"));
    let number = hex.map_or_else(|| text.parse(), |hex| i128::from_str_radix(hex, 16));
    number.ok().and_then(|number| number.try_into().ok()).ok_or("expected an integer of 64 bits")
}
