//! `analyze`, on blocks whose dependencies are known.

mod browser;
mod files;
mod findings;

use crate::builder::{self, Alloc, address_of, sign};
use crate::support::Scratch;
use alloy_consensus::TxEip1559;
use alloy_genesis::GenesisAccount;
use alloy_primitives::{Address, B256, Bytes, U256};
use block_stm_evm::RecoveredTx;
use revm::bytecode::opcode::{CALLDATALOAD, MUL, PUSH1, SLOAD, SSTORE};
use serde_json::Value;

/// The contract whose slots all calls share.
const STORE: Address = Address::repeat_byte(0x5e);

/// A contract that triples the two slots which its call names. Products do not commute as adds do,
/// and every call takes the same gas.
fn store() -> GenesisAccount {
    let slot = |word: u8| [PUSH1, 32 * word, CALLDATALOAD];
    let triple = |word| [&slot(word)[..], &[SLOAD, PUSH1, 3, MUL], &slot(word), &[SSTORE]].concat();
    let storage = (1..=20).map(|slot| (B256::with_last_byte(slot), B256::with_last_byte(1)));
    GenesisAccount::default()
        .with_code(Some([triple(0), triple(1)].concat().into()))
        .with_storage(Some(storage.collect()))
}

fn key(sender: usize) -> B256 {
    U256::from(sender + 1).into()
}

fn transaction(sender: usize, nonce: u64, to: Address, value: u64, input: Bytes) -> RecoveredTx {
    let tx = TxEip1559 {
        chain_id: 1,
        nonce,
        gas_limit: 100_000,
        max_fee_per_gas: 2_000_000_000,
        max_priority_fee_per_gas: 1,
        to: to.into(),
        value: U256::from(value),
        input,
        ..TxEip1559::default()
    };
    sign(tx, key(sender))
}

/// Calls to the store, each from a sender of its own.
fn calls(slots: &[[u8; 2]]) -> Vec<RecoveredTx> {
    let input = |slots: &[u8; 2]| slots.map(B256::with_last_byte).concat().into();
    slots.iter().enumerate().map(|(at, slots)| transaction(at, 0, STORE, 0, input(slots))).collect()
}

/// Writes a mainnet block of `transactions` into `folder`.
fn write_block(scratch: &Scratch, folder: &str, transactions: &[RecoveredTx], extra_data: &str) {
    let funded = GenesisAccount::default().with_balance(U256::from(u64::MAX));
    let mut alloc = Alloc::from_iter((0..20).map(|at| (address_of(key(at)), funded.clone())));
    alloc.insert(STORE, store());
    let (mut block, _) = builder::mine(&mut builder::mainnet_ledger(&alloc), transactions);
    block.header.extra_data = extra_data.as_bytes().to_vec().into();
    for (name, json) in builder::block_files(&block, &alloc) {
        scratch.write(&format!("{folder}/{name}"), json.to_string());
    }
}

/// The JSON of the only block in `scratch`.
fn analyze(scratch: &Scratch, options: &str) -> Value {
    let ran = scratch.run(&format!("analyze . --json --runs 1 {options}")).exits(0);
    ran.json()["blocks"][0].take()
}

/// One block of a generated workload, as a chain.
fn mined(workload: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&format!("gen {workload} --out .")).exits(0);
    scratch.run("mine .").exits(0);
    scratch
}
