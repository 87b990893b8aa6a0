//! `replay` on a block folder whose state is a list of traces, as geth gives it.

use crate::{
    builder::{self, Alloc, sign},
    support::{PRESTATE, Scratch, assert_contains},
};
use alloy_consensus::{TxEip4844, TxLegacy};
use alloy_eips::{eip7002, eip7251};
use alloy_genesis::GenesisAccount;
use alloy_hardforks::EthereumHardfork;
use alloy_primitives::{Address, B256, Bytes, TxKind, U256, bytes};
use block_stm_evm::{ChainSpec, RecoveredTx};
use serde_json::{Value, json};

const KEY: B256 = B256::repeat_byte(9);
const CONTRACT: Address = Address::repeat_byte(0xcc);

fn tx(nonce: u64, to: TxKind, input: Bytes) -> RecoveredTx {
    let (gas_price, gas_limit) = (2_000_000_000, 200_000);
    sign(TxLegacy { nonce, to, input, gas_price, gas_limit, ..TxLegacy::default() }, KEY)
}

fn funded() -> Alloc {
    [(builder::address_of(KEY), GenesisAccount::default().with_balance(U256::from(u64::MAX)))]
        .into()
}

/// A day in May 2025 on mainnet.
fn prague_blockchain(alloc: &Alloc) -> chain_sim::blockchain::Blockchain {
    builder::blockchain(
        ChainSpec::at_fork(1, EthereumHardfork::Prague),
        alloc,
        22_500_000,
        1_747_500_000,
    )
}

fn write_traces(scratch: &Scratch, traces: &[Value]) {
    let list: Value = traces.iter().map(|trace| json!({"result": trace})).collect();
    scratch.write(PRESTATE, list.to_string());
}

#[test]
fn an_account_that_a_transaction_touches_and_its_trace_lacks_did_not_exist() {
    let (alloc, made) = (funded(), builder::address_of(KEY).create(0));
    let txs = [tx(0, TxKind::Create, bytes!("60015ff3")), tx(1, made.into(), Bytes::new())];
    let block = builder::mine(&mut builder::mainnet_ledger(&alloc), &txs).0;
    let scratch = builder::block_folder(&block, &alloc);
    write_traces(
        &scratch,
        &[json!(alloc), json!({made.to_string(): {"nonce": 1, "code": "0x00"}})],
    );
    scratch.replay().exits(0);
}

#[test]
fn a_new_contract_that_is_shown_with_its_first_nonce_did_not_exist() {
    let alloc = funded();
    let txs = [tx(0, TxKind::Create, bytes!("60015ff3"))];
    let block = builder::mine(&mut builder::mainnet_ledger(&alloc), &txs).0;
    let (scratch, mut trace) = (builder::block_folder(&block, &alloc), json!(alloc));
    trace[builder::address_of(KEY).create(0).to_string()] = json!({"nonce": 1});
    write_traces(&scratch, &[trace]);
    scratch.replay().exits(0);
}

#[test]
fn a_sender_of_blobs_that_a_trace_shows_without_funds_is_undecided() {
    let alloc = funded();
    let blobs = TxEip4844 {
        chain_id: 1,
        gas_limit: 21_000,
        max_fee_per_gas: 2_000_000_000,
        max_fee_per_blob_gas: 1,
        blob_versioned_hashes: vec![B256::repeat_byte(1)],
        ..TxEip4844::default()
    };
    for (tx, blob_gas, status) in
        [(sign(blobs, KEY), 1 << 17, 2), (tx(0, CONTRACT.into(), Bytes::new()), 0, 1)]
    {
        let mut blockchain = builder::mainnet_ledger(&alloc);
        let mut block = builder::draft(&blockchain, &[tx]);
        block.header.blob_gas_used = Some(blob_gas);
        let scratch = builder::block_folder(&builder::seal(&mut blockchain, block).0, &alloc);
        write_traces(
            &scratch,
            &[json!({builder::address_of(KEY).to_string(): {"balance": "0x1"}})],
        );
        scratch.replay().exits(status);
    }
}

#[test]
fn the_target_of_a_delegation_may_be_shown_late_and_is_missed_if_it_never_is() {
    let (authority, made) = (Address::repeat_byte(0xaa), builder::address_of(KEY).create(0));
    let with_code = |code| GenesisAccount::default().with_code(Some(code));
    let mut alloc = funded();
    alloc.insert(authority, with_code([&[0xef, 1, 0], &CONTRACT[..]].concat().into()));
    let early = json!(alloc);
    alloc.insert(CONTRACT, with_code(bytes!("5f5fa0")));
    let calls = [authority, made, CONTRACT]
        .into_iter()
        .zip(1..)
        .map(|(to, nonce)| tx(nonce, to.into(), Bytes::new()));
    let txs: Vec<_> =
        [tx(0, TxKind::Create, bytes!("60015ff3"))].into_iter().chain(calls).collect();
    let mut blockchain = prague_blockchain(&alloc);
    let mut block = builder::draft(&blockchain, &txs);
    block.header.requests_hash = Some(B256::ZERO);
    let scratch = builder::block_folder(&builder::seal(&mut blockchain, block).0, &alloc);

    let new = json!({made.to_string(): {"nonce": 1, "code": "0x00"}});
    let mut traces = [early, json!({}), new, json!({CONTRACT.to_string(): alloc[&CONTRACT]})];
    write_traces(&scratch, &traces);
    scratch.replay().exits(0);
    traces[3] = json!({});
    write_traces(&scratch, &traces);
    assert_contains(&scratch.replay().exits(2).err, &["the target of a delegation"]);
}

#[test]
fn a_slot_that_the_traces_lack_leaves_a_mismatch_undecided() {
    let mut alloc = funded();
    let contract = GenesisAccount::default().with_code(Some(bytes!("5f600355")));
    let storage = [(B256::with_last_byte(3), B256::with_last_byte(1))].into();
    alloc.insert(CONTRACT, contract.clone().with_storage(Some(storage)));
    let txs = [tx(0, CONTRACT.into(), Bytes::new())];
    let block = builder::mine(&mut builder::mainnet_ledger(&alloc), &txs).0;
    let scratch = builder::block_folder(&block, &alloc);
    alloc.insert(CONTRACT, contract);
    write_traces(&scratch, &[json!(alloc)]);
    assert_contains(&scratch.replay().exits(2).err, &["the traces lack slot 0x3"]);
}

#[test]
fn requests_are_checked_only_if_the_state_has_their_contracts() {
    let returning = |code| GenesisAccount::default().with_code(Some(code));
    let mut alloc = funded();
    alloc.insert(eip7002::WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS, returning(bytes!("604c5ff3")));
    alloc.insert(eip7251::CONSOLIDATION_REQUEST_PREDEPLOY_ADDRESS, returning(bytes!("00")));
    let mut blockchain = prague_blockchain(&alloc);
    let mut block = builder::draft(&blockchain, &[tx(0, CONTRACT.into(), Bytes::new())]);
    block.header.requests_hash = Some(B256::ZERO);
    let block = builder::seal(&mut blockchain, block).0;

    let not_checked =
        |scratch: &Scratch| scratch.replay().exits(0).json()["blocks"][0]["not_checked"].take();
    let scratch = builder::block_folder(&block, &alloc);
    assert_eq!(not_checked(&scratch), json!(["state_root"]));
    write_traces(&scratch, &[json!(funded())]);
    assert_eq!(not_checked(&scratch), json!(["state_root", "requests_hash"]));
    alloc.insert(eip7002::WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS, returning(bytes!("00")));
    builder::block_folder(&block, &alloc).replay().exits(1);
}
