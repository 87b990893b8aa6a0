//! Makes the files in `fixtures/`, and checks that the committed ones are those.

use crate::{
    builder::{self, Alloc, address_of, sign},
    support::fixture,
};
use alloy_consensus::{BlockBody, TxEip1559, TxEip2930, TxLegacy, constants::GWEI_TO_WEI};
use alloy_hardforks::EthereumHardfork;
use alloy_primitives::{B256, Bytes, U256, keccak256, map::AddressMap};
use block_stm_contracts::{Params, Workload, generate};
use block_stm_evm::{ChainSpec, RecoveredBlock, RecoveredTx};
use revm::database::BundleState;
use serde_json::{Value, json};
use std::{env, fs};

/// The workloads side by side on one state, signed for chain 1, with their transactions in turns.
fn workloads(parts: &[(Workload, usize)]) -> (Alloc, Vec<RecoveredTx>) {
    let (mut alloc, mut turns) = (Alloc::new(), Vec::new());
    // A seed for each keeps their accounts and contracts apart.
    for (seed, &(workload, txs)) in (1..).zip(parts) {
        let mut params = Params::new(txs);
        (params.seed, params.conflict_percent) = (seed, 20);
        let generated = generate(workload, &params).unwrap();
        let keys = keys(seed, 2 * txs as u64 + 8);
        alloc.extend(generated.genesis.alloc);
        turns.extend(
            generated.transactions.iter().enumerate().map(|(index, tx)| {
                (index * 1000 / txs, for_chain_1(tx, keys[&tx.signer()], index))
            }),
        );
    }
    turns.sort_by_key(|(turn, _)| *turn);
    (alloc, turns.into_iter().map(|(_, tx)| tx).collect())
}

/// The first keys of a seed, as the contracts crate derives them.
fn keys(seed: u64, count: u64) -> AddressMap<B256> {
    let key = |index: u64| keccak256([seed.to_be_bytes(), index.to_be_bytes()].concat());
    (0..count).map(key).map(|key| (address_of(key), key)).collect()
}

/// Signs `tx` anew, one in five as a legacy transaction and one in ten by EIP-2930.
fn for_chain_1(tx: &RecoveredTx, key: B256, index: usize) -> RecoveredTx {
    let tx = TxEip1559 { chain_id: 1, ..tx.as_eip1559().unwrap().tx().clone() };
    let TxEip1559 { chain_id, nonce, gas_limit, to, value, input, access_list, .. } = tx.clone();
    let gas_price = 2 * u128::from(GWEI_TO_WEI);
    match index % 10 {
        2 | 7 => {
            let chain_id = Some(chain_id);
            sign(TxLegacy { chain_id, nonce, gas_price, gas_limit, to, value, input }, key)
        }
        4 => sign(
            TxEip2930 { chain_id, nonce, gas_price, gas_limit, to, value, access_list, input },
            key,
        ),
        _ => sign(tx, key),
    }
}

/// Applies changes that delete no account.
fn apply(alloc: &mut Alloc, bundle: &BundleState) {
    for (address, change) in &bundle.state {
        let (account, info) = (alloc.entry(*address).or_default(), change.info.as_ref().unwrap());
        (account.balance, account.nonce) = (info.balance, Some(info.nonce));
        let storage = account.storage.get_or_insert_default();
        storage.extend(
            change.storage.iter().map(|(k, v)| (B256::from(*k), B256::from(v.present_value))),
        );
        storage.retain(|_, value| !value.is_zero());
    }
}

/// Accounts with all four fields, as other clients' test runners expect them.
fn test_accounts(alloc: &Alloc) -> Value {
    let accounts = alloc.iter().map(|(address, account)| {
        let fields = json!({
            "balance": account.balance,
            "nonce": U256::from(account.nonce.unwrap_or(0)),
            "code": account.code.clone().unwrap_or_default(),
            "storage": account.storage.clone().unwrap_or_default(),
        });
        (format!("{address:#x}"), fields)
    });
    Value::Object(accounts.collect())
}

/// Two valid blocks, and between them one that repeats a transaction.
fn blocktest() -> Value {
    let (pre, transactions) = workloads(&[(Workload::Erc20, 10), (Workload::P2p, 10)]);
    let mut blockchain =
        builder::blockchain(ChainSpec::at_fork(1, EthereumHardfork::Cancun), &pre, 0, 0);
    let rlp = |block: &RecoveredBlock| Bytes::from(alloy_rlp::encode(block));
    let body = BlockBody { withdrawals: Some(Default::default()), ..BlockBody::default() };
    let genesis = RecoveredBlock { header: blockchain.head().inner().clone(), body };

    let mut post = pre.clone();
    let (first, changes) = builder::mine(&mut blockchain, &transactions[..10]);
    apply(&mut post, &changes);
    let invalid =
        builder::draft(&blockchain, &[transactions[10].clone(), transactions[10].clone()]);
    let (second, changes) = builder::mine(&mut blockchain, &transactions[10..]);
    apply(&mut post, &changes);
    json!({ "transfers_Cancun": {
        "network": "Cancun",
        "sealEngine": "NoProof",
        "genesisRLP": rlp(&genesis),
        "pre": test_accounts(&pre),
        "blocks": [
            { "rlp": rlp(&first) },
            { "rlp": rlp(&invalid), "expectException": "TransactionException.NONCE_MISMATCH_TOO_LOW" },
            { "rlp": rlp(&second) },
        ],
        "lastblockhash": blockchain.head().hash(),
        "postState": test_accounts(&post),
    }})
}

fn assert_current(name: &str, made: &Value) {
    if env::var_os("UPDATE_FIXTURES").is_some() {
        fs::write(fixture(name), format!("{made:#}\n")).unwrap();
    }
    let committed: Value = serde_json::from_slice(&fs::read(fixture(name)).unwrap()).unwrap();
    assert!(committed == *made, "fixtures/{name} is out of date; see fixtures/README.md");
}

#[test]
fn the_block_folder_is_reproducible() {
    use Workload::{Erc20, Mixed, P2p, Swap};
    let (alloc, transactions) = workloads(&[(Mixed, 80), (Erc20, 40), (Swap, 40), (P2p, 40)]);
    let (block, _) = builder::mine(&mut builder::mainnet_ledger(&alloc), &transactions);
    for (name, json) in builder::block_files(&block, &alloc) {
        assert_current(&format!("block/{name}"), &json);
    }
}

#[test]
fn the_blockchain_test_is_reproducible() {
    assert_current("blocktest.json", &blocktest());
}
