//! The state that a block reads: what the `prestateTracer` shows, and what it leaves out.

use super::{
    Client, FetchError,
    parent::{Parent, Recording},
    quantity,
};
use crate::{
    block::SignedBlock,
    input::reply,
    terminal,
    world::{Allocation, Allocations},
};
use alloy_consensus::{BlockBody, Header, Transaction};
use alloy_eips::eip7702::constants::EIP7702_DELEGATION_DESIGNATOR;
use alloy_hardforks::{EthereumHardfork, mainnet::MAINNET_DAO_BLOCK};
use alloy_primitives::Address;
use block_stm_evm::{ChainSpec, RecoveredBlock, stock};
use revm::database::State;
use serde_json::json;
use std::collections::btree_map::Entry;

const TRACE: &str = "debug_traceBlockByNumber";

/// `block` must have a parent.
pub(super) fn before(
    client: &Client,
    chain_id: u64,
    block: &SignedBlock,
) -> Result<Allocations, FetchError> {
    let parent = Parent { client, number: block.header.number - 1 };
    let (mut accounts, seen_late) = traced(client, block)?;
    let progress = terminal::progress(seen_late.len()).with_message("accounts");
    for (address, account) in accounts.iter_mut() {
        if seen_late.binary_search(address).is_ok() {
            confirm(parent, *address, account)?;
            progress.inc(1);
        }
    }
    add_system_reads(parent, chain_id, block, &mut accounts)?;
    add_absent(parent, named(block), &mut accounts)?;
    let targets: Vec<_> = accounts.values().filter_map(delegation_target).collect();
    add_absent(parent, targets, &mut accounts)?;
    // A node shows an account that does not exist as an empty one.
    accounts.retain(|_, it| !it.is_empty() || it.storage.values().any(|value| !value.is_zero()));
    Ok(accounts)
}

/// The first sight of each account and slot, and the accounts, in order, that the first
/// transaction did not show.
fn traced(client: &Client, block: &SignedBlock) -> Result<(Allocations, Vec<Address>), FetchError> {
    let (mut accounts, mut seen_late) = (Allocations::new(), Vec::new());
    let count = block.body.transactions.len();
    if count == 0 {
        return Ok((accounts, seen_late));
    }
    let options = json!({"tracer": "prestateTracer", "tracerConfig": {"includeEmpty": true}});
    let traces = client.call(TRACE, json!([quantity(block.header.number), options]))?;
    let traces = traces.as_array().filter(|traces| traces.len() == count).ok_or_else(|| {
        FetchError::Malformed(TRACE, format!("expected a trace for each of {count} transactions"))
    })?;
    for (index, trace) in traces.iter().enumerate() {
        if let Some(error) = trace.get("error").filter(|error| !error.is_null()) {
            return Err(client.refusal(TRACE, error));
        }
        for (address, account) in client.interpret(TRACE, reply::trace(trace))? {
            match accounts.entry(address) {
                Entry::Vacant(unseen) => {
                    unseen.insert(account);
                    seen_late.extend((index > 0).then_some(address));
                }
                Entry::Occupied(mut seen) => {
                    for (key, value) in account.storage {
                        seen.get_mut().storage.entry(key).or_insert(value);
                    }
                }
            }
        }
    }
    seen_late.sort_unstable();
    Ok((accounts, seen_late))
}

/// Some tracers omit an account that does not exist yet, so its first sight may show what an
/// earlier transaction made of it. Any one field that is not zero tells whether it did.
fn confirm(parent: Parent<'_>, address: Address, seen: &mut Allocation) -> Result<(), FetchError> {
    let existed = if seen.nonce != 0 {
        parent.nonce(address)? == seen.nonce
    } else if !seen.code.is_empty() {
        parent.code(address)? == seen.code
    } else {
        seen.balance.is_zero() || parent.balance(address)? == seen.balance
    };
    if !existed {
        let mut account = parent.account(address)?;
        for &key in seen.storage.keys() {
            account.storage.insert(key, parent.slot(address, key)?);
        }
        *seen = account;
    }
    Ok(())
}

/// Runs the block without its transactions, to learn what the system calls, the withdrawals and
/// the DAO transfer read. That also replaces slots which the tracer saw after a system call.
fn add_system_reads(
    parent: Parent<'_>,
    chain_id: u64,
    block: &SignedBlock,
    accounts: &mut Allocations,
) -> Result<(), FetchError> {
    let chain = if (chain_id, block.header.number) == (1, MAINNET_DAO_BLOCK) {
        ChainSpec::mainnet()
    } else {
        ChainSpec::at_fork(chain_id, system_fork(&block.header))
    };
    let withdrawals = block.body.withdrawals.clone();
    let body = BlockBody { transactions: Vec::new(), ommers: Vec::new(), withdrawals };
    let bare = RecoveredBlock { header: block.header.clone(), body };
    let recording = Recording { parent, accounts, failure: None };
    let mut state = State::builder().with_database(recording).build();
    let outcome = stock::execute(&chain, &mut state, &bare);
    if let Some(failure) = state.database.failure {
        return Err(failure);
    }
    if let Err(error) = outcome {
        terminal::warning(format_args!("the system contracts may be incomplete: {error}"));
    }
    Ok(())
}

/// Each fork that added a step outside the transactions also added a field to the header.
fn system_fork(header: &Header) -> EthereumHardfork {
    let signs = [
        (header.block_access_list_hash.is_some(), EthereumHardfork::Amsterdam),
        (header.requests_hash.is_some(), EthereumHardfork::Prague),
        (header.parent_beacon_block_root.is_some(), EthereumHardfork::Cancun),
        (header.withdrawals_root.is_some(), EthereumHardfork::Shanghai),
    ];
    signs.into_iter().find(|(seen, _)| *seen).map_or(EthereumHardfork::Paris, |(_, fork)| fork)
}

/// The accounts that the block itself names and a tracer may miss.
fn named(block: &SignedBlock) -> Vec<Address> {
    let miners = block.body.ommers.iter().chain([&block.header]).map(|header| header.beneficiary);
    let authorizations = block.body.transactions.iter().filter_map(|tx| tx.authorization_list());
    let delegations = authorizations.flatten().flat_map(|authorization| {
        authorization.recover_authority().into_iter().chain([authorization.address])
    });
    miners.chain(delegations).collect()
}

/// The account whose code an EIP-7702 delegation runs.
fn delegation_target(account: &Allocation) -> Option<Address> {
    account.code.strip_prefix(&EIP7702_DELEGATION_DESIGNATOR)?.try_into().ok()
}

fn add_absent(
    parent: Parent<'_>,
    addresses: Vec<Address>,
    accounts: &mut Allocations,
) -> Result<(), FetchError> {
    for address in addresses {
        if let Entry::Vacant(absent) = accounts.entry(address) {
            absent.insert(parent.account(address)?);
        }
    }
    Ok(())
}
