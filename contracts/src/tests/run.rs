//! Executes a workload as block 1, and reads the state that it leaves.

use crate::{Generated, Params, Workload, bindings::Token, generate, sandbox::Sandbox};
use alloy_consensus::{BlockBody, Header, Transaction};
use alloy_genesis::Genesis;
use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::SolCall;
use block_stm_evm::{
    BlockResult, ChainSpec, Error, RecoveredBlock, RecoveredTx, alloy_hardforks::EthereumHardfork,
    stock,
};
use revm::{
    DatabaseRef,
    bytecode::Bytecode,
    database::{InMemoryDB, State},
    state::AccountInfo,
};

pub(super) const TXS: usize = 160;
/// Percentages, and how many of `TXS` they make.
pub(super) const CONFLICTS: [(u8, usize); 4] = [(0, 0), (15, 24), (50, 80), (100, 160)];
pub(super) const BASE_FEE: u64 = 875_000_000;

pub(super) fn params(conflict_percent: u8) -> Params {
    Params { conflict_percent, seed: 7, ..Params::new(TXS) }
}

/// A transaction of the block, decoded.
pub(super) struct Call<C> {
    pub(super) index: usize,
    pub(super) from: Address,
    pub(super) to: Address,
    pub(super) args: C,
}

pub(super) struct Run {
    pub(super) genesis: Genesis,
    pub(super) txs: Vec<RecoveredTx>,
    pub(super) result: BlockResult,
    pub(super) before: Sandbox,
    pub(super) after: Sandbox,
}

impl Run {
    pub(super) fn new(workload: Workload, params: &Params) -> Self {
        Self::execute(generate(workload, params).unwrap()).unwrap()
    }

    pub(super) fn execute(Generated { genesis, transactions }: Generated) -> Result<Self, Error> {
        let (chain, block) = block(&genesis, transactions);
        let before = load(&genesis);
        let mut state = State::builder().with_database_ref(&before).with_bundle_update().build();
        let result = stock::execute(&chain, &mut state, &block)?;

        let mut after = before.clone();
        for (address, account) in state.take_bundle().state {
            after.insert_account_info(address, account.info.unwrap());
            for (slot, value) in account.storage {
                after.insert_account_storage(address, slot, value.present_value).unwrap();
            }
        }
        let (before, after) = (Sandbox::new(before), Sandbox::new(after));
        Ok(Self { genesis, txs: block.body.transactions, result, before, after })
    }

    pub(super) fn calls<C: SolCall>(&self) -> Vec<Call<C>> {
        let decode = |(index, tx): (usize, &RecoveredTx)| {
            let args = C::abi_decode(tx.input()).ok()?;
            Some(Call { index, from: tx.signer(), to: tx.to()?, args })
        };
        self.txs.iter().enumerate().filter_map(decode).collect()
    }

    pub(super) fn reverted(&self) -> Vec<usize> {
        (0..self.txs.len()).filter(|&index| !self.result.receipts[index].status()).collect()
    }

    pub(super) fn gas_used(&self, index: usize) -> u64 {
        let total = |index: usize| self.result.receipts[index].cumulative_gas_used();
        total(index) - index.checked_sub(1).map_or(0, total)
    }

    pub(super) fn fee(&self, index: usize) -> U256 {
        let price = self.txs[index].effective_gas_price(Some(BASE_FEE));
        U256::from(u128::from(self.gas_used(index)) * price)
    }
}

/// Block 1 of the chain that starts at `genesis`.
pub(super) fn block(
    genesis: &Genesis,
    transactions: Vec<RecoveredTx>,
) -> (ChainSpec, RecoveredBlock) {
    let header = Header {
        number: 1,
        timestamp: genesis.timestamp + 12,
        gas_limit: genesis.gas_limit,
        base_fee_per_gas: Some(BASE_FEE),
        excess_blob_gas: Some(0),
        parent_beacon_block_root: Some(B256::ZERO),
        ..Header::default()
    };
    let block = BlockBody { transactions, ..BlockBody::default() }.into_block(header);
    let chain = ChainSpec::at_fork(genesis.config.chain_id, EthereumHardfork::Cancun);
    (chain, block)
}

pub(super) fn load(genesis: &Genesis) -> InMemoryDB {
    let mut db = InMemoryDB::default();
    for (&address, account) in &genesis.alloc {
        let info = AccountInfo::from_balance(account.balance)
            .with_nonce(account.nonce.unwrap_or(0))
            .with_code(Bytecode::new_raw(account.code.clone().unwrap_or_default()));
        db.insert_account_info(address, info);
        for (slot, value) in account.storage_slots() {
            db.insert_account_storage(address, slot.into(), value).unwrap();
        }
    }
    db
}

impl Sandbox {
    pub(super) fn view<C: SolCall>(&mut self, contract: Address, call: C) -> C::Return {
        self.call(Address::repeat_byte(0xee), contract, call).unwrap()
    }

    pub(super) fn ether(&self, holder: Address) -> U256 {
        let info = self.evm.ctx.journaled_state.database.basic_ref(holder).unwrap();
        info.unwrap_or_default().balance
    }

    pub(super) fn tokens(&mut self, token: Address, holder: Address) -> U256 {
        self.view(token, Token::balanceOfCall { holder })
    }
}
