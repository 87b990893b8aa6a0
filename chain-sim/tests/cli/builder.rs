//! Makes valid blocks with the stock executor, and writes them in the formats of the program.

use crate::support::{BLOCK, HASHES, PRESTATE, Scratch};
use alloy_consensus::{
    BlockBody, Header, SignableTransaction, TxEnvelope,
    crypto::secp256k1::{recover_signer, sign_message},
    proofs::{calculate_receipt_root, calculate_transaction_root},
    transaction::SignerRecoverable,
};
use alloy_eips::{
    eip1559::{BaseFeeParams, INITIAL_BASE_FEE},
    eip4895::{Withdrawal, Withdrawals},
};
use alloy_genesis::GenesisAccount;
use alloy_primitives::{Address, B256, Signature, keccak256};
use block_stm_evm::{ChainSpec, RecoveredBlock, RecoveredTx, stock};
use chain_sim::{blockchain::Blockchain, world::World};
use revm::database::BundleState;
use serde_json::{Value, json};
use std::collections::BTreeMap;

pub(crate) type Alloc = BTreeMap<Address, GenesisAccount>;

/// The number of the block that follows [`mainnet_ledger`]'s head.
pub(crate) const MAINNET_NUMBER: u64 = 20_000_000;

pub(crate) fn address_of(key: B256) -> Address {
    recover_signer(&sign_message(key, B256::ZERO).unwrap(), B256::ZERO).unwrap()
}

pub(crate) fn sign<T: SignableTransaction<Signature>>(tx: T, key: B256) -> RecoveredTx
where
    TxEnvelope: From<alloy_consensus::Signed<T>>,
{
    let signature = sign_message(key, tx.signature_hash()).unwrap();
    TxEnvelope::from(tx.into_signed(signature)).try_into_recovered().unwrap()
}

/// A chain that starts with `alloc`, at a Cancun header that is half full.
pub(crate) fn blockchain(
    chain: ChainSpec,
    alloc: &Alloc,
    number: u64,
    timestamp: u64,
) -> Blockchain {
    let world = World::new(alloc.iter().map(|(key, account)| (*key, account.clone().into())));
    let header = Header {
        number,
        timestamp,
        state_root: world.state_root(),
        gas_limit: 30_000_000,
        gas_used: if number == 0 { 0 } else { 15_000_000 },
        base_fee_per_gas: Some(INITIAL_BASE_FEE),
        withdrawals_root: Some(alloy_consensus::EMPTY_ROOT_HASH),
        blob_gas_used: Some(0),
        excess_blob_gas: Some(0),
        parent_beacon_block_root: Some(B256::ZERO),
        ..Header::default()
    };
    Blockchain::new(chain, world, header)
}

/// Mainnet's rules on a day in June 2024, with `alloc` for a state.
pub(crate) fn mainnet_ledger(alloc: &Alloc) -> Blockchain {
    blockchain(ChainSpec::mainnet(), alloc, MAINNET_NUMBER - 1, 1_717_200_000)
}

/// The head's child at Cancun, without the fields that come from execution.
pub(crate) fn draft(blockchain: &Blockchain, transactions: &[RecoveredTx]) -> RecoveredBlock {
    let parent = blockchain.head();
    let address = Address::from_word(keccak256("validator"));
    let withdrawal = Withdrawal { index: parent.number, validator_index: 7, address, amount: 1000 };
    let body = BlockBody {
        transactions: transactions.to_vec(),
        ommers: Vec::new(),
        withdrawals: Some(Withdrawals::new(vec![withdrawal])),
    };
    let header = Header {
        parent_hash: parent.hash(),
        number: parent.number + 1,
        timestamp: parent.timestamp + 12,
        beneficiary: Address::from_word(keccak256("beneficiary")),
        base_fee_per_gas: parent.next_block_base_fee(BaseFeeParams::ethereum()),
        transactions_root: calculate_transaction_root(transactions),
        withdrawals_root: body.calculate_withdrawals_root(),
        ..parent.inner().clone()
    };
    RecoveredBlock { header, body }
}

/// Adds a block of `transactions` to the chain.
pub(crate) fn mine(
    blockchain: &mut Blockchain,
    transactions: &[RecoveredTx],
) -> (RecoveredBlock, BundleState) {
    seal(blockchain, draft(blockchain, transactions))
}

/// Fills in the fields of `block` that come from execution, and adds it to the chain.
pub(crate) fn seal(
    blockchain: &mut Blockchain,
    mut block: RecoveredBlock,
) -> (RecoveredBlock, BundleState) {
    let world = blockchain.world();
    let mut state = world.state();
    let result = stock::execute(blockchain.chain(), &mut state, &block).unwrap();
    let bundle = state.take_bundle();
    drop(state);
    block.header.gas_used = result.gas_used;
    block.header.receipts_root = calculate_receipt_root(&result.receipts);
    block.header.logs_bloom = result.receipts.iter().flat_map(|r| r.logs()).collect();
    block.header.requests_hash =
        block.header.requests_hash.map(|_| result.requests.requests_hash());
    block.header.state_root = world.state_root_after(&world.stage(&bundle));
    blockchain.accept(&block.header, &result, &bundle).unwrap();
    (block, bundle)
}

pub(crate) fn header_json(header: &Header) -> Value {
    let mut json = json!(header);
    json["hash"] = json!(header.hash_slow());
    json
}

/// The files of a block folder, for `block` on the state `alloc`.
pub(crate) fn block_files(block: &RecoveredBlock, alloc: &Alloc) -> [(&'static str, Value); 3] {
    let transactions = block.body.transactions.iter().map(|tx| {
        let mut json = json!(tx.inner());
        json["from"] = json!(tx.signer());
        json
    });
    let mut json = header_json(&block.header);
    json["transactions"] = transactions.collect();
    json["uncles"] = json!([]);
    json["withdrawals"] = json!(block.body.withdrawals);
    let hashes = json!({ (block.header.number - 1).to_string(): block.header.parent_hash });
    [(BLOCK, json), (PRESTATE, json!(alloc)), (HASHES, hashes)]
}

pub(crate) fn block_folder(block: &RecoveredBlock, alloc: &Alloc) -> Scratch {
    let scratch = Scratch::new();
    for (name, json) in block_files(block, alloc) {
        scratch.write(name, json.to_string());
    }
    scratch
}
