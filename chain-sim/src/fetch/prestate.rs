//! The state that a block reads, found by replaying it. A trace is only a hint.

use super::{Client, FetchError, client::quantity, parent::Parent};
use crate::chain::block::{self, SignedBlock};
use crate::chain::world::{Allocation, Allocations};
use crate::{files::input::reply, terminal};
use alloy_primitives::map::AddressMap;
use block_stm_evm::{ChainSpec, stock, verify};
use revm::database::State;
use serde_json::json;

const TRACE: &str = "debug_traceBlockByNumber";

/// The first sight of each account and slot in the `prestateTracer`'s traces.
pub(super) fn traced(
    client: &Client,
    block: &SignedBlock,
) -> Result<AddressMap<Allocation>, FetchError> {
    let count = block.body.transactions.len();
    if count == 0 {
        return Ok(AddressMap::default());
    }
    // Without a time-out of its own, geth gives up on a transaction after five seconds.
    let timeout = format!("{}s", client.timeout.as_secs());
    let config = json!({"includeEmpty": true});
    let options = json!({"tracer": "prestateTracer", "tracerConfig": config, "timeout": timeout});
    let traces = match client.call(TRACE, json!([quantity(block.header.number), options])) {
        Err(error @ FetchError::Refused(..)) => {
            terminal::warning(format_args!("{error}; going on without traces, which is slower"));
            return Ok(AddressMap::default());
        }
        other => other?,
    };
    if traces.as_array().is_none_or(|traces| traces.len() != count) {
        let problem = format!("expected a trace for each of {count} transactions");
        return Err(FetchError::Malformed(TRACE, problem));
    }
    client.interpret(TRACE, reply::traces(&traces))
}

/// What `block` reads under the first of `candidates` with which it matches its header. If it matches
/// with none, they are tried again without the traces.
pub(super) fn by_replay(
    mut parent: Parent<'_>,
    candidates: &[ChainSpec],
    block: &SignedBlock,
) -> Result<Allocations, FetchError> {
    loop {
        let mut first_mismatch = None;
        for chain in candidates {
            let outcome = replay(&mut parent, chain, block);
            if let Some(failure) = parent.failure.take() {
                return Err(failure);
            }
            let Err(mismatch) = outcome else {
                parent.accounts.retain(|_, account| !account.is_empty());
                return Ok(parent.accounts);
            };
            first_mismatch.get_or_insert(mismatch);
        }
        if !parent.distrust_traces() {
            let advice = "; check that --genesis gives the chain's rules";
            return Err(FetchError::NoReplay(first_mismatch.unwrap_or_default() + advice));
        }
    }
}

fn replay(parent: &mut Parent<'_>, chain: &ChainSpec, block: &SignedBlock) -> Result<(), String> {
    let block = block::recover(chain, block.clone()).map_err(|error| error.to_string())?;
    verify::body(chain, &block).map_err(|violation| violation.to_string())?;
    let mut state = State::builder().with_database(parent).build();
    let result = stock::execute(chain, &mut state, &block).map_err(|error| error.to_string())?;
    verify::result(chain, &block.header, &result).map_err(|violation| violation.to_string())
}
