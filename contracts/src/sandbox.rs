//! An EVM that runs calls from anyone, unsigned and free, to make the state of a genesis.

use crate::{Error, bindings::Deploy, genesis};
use alloy_genesis::GenesisAccount;
use alloy_primitives::{Address, Bytes, TxKind, U256, hex};
use alloy_sol_types::SolCall;
use revm::{
    Context, ExecuteCommitEvm, MainBuilder, MainContext,
    context::{
        CfgEnv, TxEnv,
        result::{ExecutionResult, Output},
    },
    database::{DbAccount, InMemoryDB},
    handler::{MainnetContext, MainnetEvm},
    primitives::hardfork::SpecId,
};
use std::collections::BTreeMap;

pub(crate) struct Sandbox {
    pub(crate) evm: MainnetEvm<MainnetContext<InMemoryDB>>,
}

impl Sandbox {
    pub(crate) fn new(db: InMemoryDB) -> Self {
        let mut cfg = CfgEnv::new_with_spec(SpecId::CANCUN).with_chain_id(genesis::CHAIN_ID);
        // Nonces still go up, as they would on a chain.
        cfg.disable_nonce_check = true;
        let mut context = Context::mainnet().with_db(db).with_cfg(cfg);
        context.block.timestamp = U256::from(genesis::TIMESTAMP);
        Self { evm: context.build_mainnet() }
    }

    pub(crate) fn set_balance(&mut self, address: Address, wei: u128) {
        let db = &mut self.evm.ctx.journaled_state.database;
        let mut info =
            db.cache.accounts.get(&address).and_then(DbAccount::info).unwrap_or_default();
        info.balance = U256::from(wei);
        db.insert_account_info(address, info);
    }

    pub(crate) fn nonce(&self, address: Address) -> u64 {
        let accounts = &self.evm.ctx.journaled_state.database.cache.accounts;
        accounts.get(&address).map_or(0, |account| account.info.nonce)
    }

    pub(crate) fn deploy<C: Deploy>(&mut self, from: Address, args: C) -> Result<Address, Error> {
        let mut code = hex::decode(C::CODE.trim()).map_err(Error::setup)?;
        code.extend(args.abi_encode());
        let output = self.run(from, TxKind::Create, code.into(), 0)?;
        output.address().copied().ok_or_else(|| Error::setup("no contract was created"))
    }

    pub(crate) fn call<C: SolCall>(
        &mut self,
        from: Address,
        to: Address,
        call: C,
    ) -> Result<C::Return, Error> {
        self.pay(from, to, call, 0)
    }

    pub(crate) fn pay<C: SolCall>(
        &mut self,
        from: Address,
        to: Address,
        call: C,
        wei: u128,
    ) -> Result<C::Return, Error> {
        let output = self.run(from, to.into(), call.abi_encode().into(), wei)?;
        C::abi_decode_returns(output.data()).map_err(Error::setup)
    }

    fn run(&mut self, from: Address, to: TxKind, data: Bytes, wei: u128) -> Result<Output, Error> {
        let tx = TxEnv {
            caller: from,
            kind: to,
            data,
            value: U256::from(wei),
            chain_id: Some(genesis::CHAIN_ID),
            ..TxEnv::default()
        };
        match self.evm.transact_commit(tx).map_err(Error::setup)? {
            ExecutionResult::Success { output, .. } => Ok(output),
            ExecutionResult::Revert { output, .. } => Err(Error::Setup(format!("revert {output}"))),
            ExecutionResult::Halt { reason, .. } => Err(Error::setup(reason)),
        }
    }

    /// The state, without empty accounts and zero slots, which a trie does not hold.
    pub(crate) fn into_alloc(self) -> BTreeMap<Address, GenesisAccount> {
        let cache = self.evm.ctx.journaled_state.database.cache;
        let export = |(address, DbAccount { info, storage, .. })| {
            let code = cache.contracts.get(&info.code_hash).map(|code| code.original_bytes());
            let storage: BTreeMap<_, _> = storage
                .into_iter()
                .filter(|(_, value)| !value.is_zero())
                .map(|(slot, value)| (slot.into(), value.into()))
                .collect();
            let account = GenesisAccount::default()
                .with_balance(info.balance)
                .with_nonce(Some(info.nonce).filter(|&nonce| nonce > 0))
                .with_code(code.filter(|code| !code.is_empty()))
                .with_storage(Some(storage).filter(|storage| !storage.is_empty()));
            (address, account)
        };
        let accounts = cache.accounts.into_iter();
        accounts.filter(|(_, account)| !account.info.is_empty()).map(export).collect()
    }
}
