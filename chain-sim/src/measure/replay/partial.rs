//! The state of a block folder, which a tracer may have shown too late or not at all.

use crate::chain::world::{Allocation, Missing, World};
use crate::files::input::prestate::Prestate;
use alloy_consensus::Transaction;
use alloy_eips::{eip2935::HISTORY_STORAGE_ADDRESS, eip4788::BEACON_ROOTS_ADDRESS};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::map::{AddressMap, AddressSet};
use alloy_primitives::{Address, B256, U256};
use block_stm_evm::alloy_evm::{EthEvmFactory, Evm, EvmEnv, EvmFactory};
use block_stm_evm::verify::{self, Violation};
use block_stm_evm::{ChainSpec, Error, InvalidBlock, RecoveredBlock, stock};
use revm::context::result::InvalidTransaction::LackOfFundForMaxFee;
use revm::state::{AccountInfo, Bytecode};
use revm::{Database, DatabaseRef, database::State};
use std::collections::BTreeMap;

const ADVICE: &str = "`chain-sim fetch` asks the node for what a trace lacks or shows wrongly";

/// What a block that does not match its header has read, and the prestate does not give.
pub(super) enum Shortfall {
    /// Only the requests are in doubt. With this hash of them, the rest can be checked.
    Requests(B256),
    Other(String),
}

/// The state before `block`.
pub(super) fn world(
    chain: &ChainSpec,
    block: &RecoveredBlock,
    prestate: &Prestate,
    block_hashes: &BTreeMap<u64, B256>,
) -> World {
    // A tracer lists an absent account as an empty one, which would earn EIP-7702's refund. Since the
    // merge no empty account exists (EIP-7523).
    let is_merged = chain.is_paris_active_at_block(block.header.number);
    let exists =
        |it: &Allocation| !(is_merged && it.is_empty() && it.storage.values().all(U256::is_zero));
    let with_nonce_one = created_with_nonce_one(block, prestate);
    let without = |made: &AddressSet| {
        let kept =
            prestate.accounts.iter().filter(|(at, _)| !made.contains(*at)).map(|(at, it)| {
                let nonce = if with_nonce_one.contains(at) { 0 } else { it.nonce };
                (*at, Allocation { nonce, ..it.clone() })
            });
        let mut world = World::new(kept.filter(|(_, it)| exists(it)));
        block_hashes.iter().for_each(|(&number, &hash)| world.set_block_hash(number, hash));
        world
    };
    let as_seen = without(&AddressSet::default());
    let Some(first_seen) = &prestate.first_seen else { return as_seen };
    let made = made_in_block(chain, block, &as_seen, first_seen);
    if made.is_empty() {
        return as_seen;
    }
    // Some tracers also leave out accounts that do exist, above all the target of a delegation.
    let but_targets = made.difference(&delegation_targets(block, prestate)).copied().collect();
    let fits = |world: &World| {
        let result = stock::execute(chain, &mut world.state(), block);
        result.is_ok_and(|result| result.gas_used == block.header.gas_used)
    };
    let likeliest = without(&made);
    if fits(&likeliest) {
        return likeliest;
    }
    [without(&but_targets), as_seen].into_iter().find(fits).unwrap_or(likeliest)
}

/// geth's tracer long showed the contract that a transaction deploys with the nonce that it is given.
/// No earlier transaction can have made that account, as its address comes from the sender's nonce.
fn created_with_nonce_one(block: &RecoveredBlock, prestate: &Prestate) -> AddressSet {
    let deployments = block.body.transactions.iter().filter(|tx| tx.is_create());
    let is_misshown = |address: &Address| {
        prestate.first_seen.is_some()
            && prestate.accounts.get(address).is_some_and(|it| it.nonce == 1 && it.code.is_empty())
    };
    deployments.map(|tx| tx.signer().create(tx.nonce())).filter(is_misshown).collect()
}

/// The accounts that an EIP-7702 delegation names, before the block or in it.
fn delegation_targets(block: &RecoveredBlock, prestate: &Prestate) -> AddressSet {
    let codes = prestate.accounts.values().map(|account| account.code.clone());
    let standing = codes.filter_map(|code| Bytecode::new_eip7702_raw(code).ok()?.eip7702_address());
    let lists = block.body.transactions.iter().filter_map(|tx| tx.authorization_list());
    standing.chain(lists.flatten().map(|authorization| authorization.address)).collect()
}

/// The accounts that a transaction loads before any trace shows them. geth drops an account that is
/// empty before a transaction from its trace, so these did not exist, and the block made them.
fn made_in_block(
    chain: &ChainSpec,
    block: &RecoveredBlock,
    world: &World,
    first_seen: &AddressMap<usize>,
) -> AddressSet {
    let unseen = Unseen { world, first_seen, tx: 0, hidden: AddressSet::default() };
    let blobs = chain.blob_params(block.header.timestamp);
    let env = EvmEnv::for_eth_block(&block.header, chain, chain.chain_id(), blobs);
    let mut evm =
        EthEvmFactory::default().create_evm(State::builder().with_database(unseen).build(), env);
    for (index, tx) in block.body.transactions.iter().enumerate() {
        evm.db_mut().database.tx = index;
        // Such a transaction is refused in any case, and may be made to run for very long.
        if tx.gas_limit() > block.header.gas_limit || evm.transact_commit(tx).is_err() {
            break;
        }
    }
    evm.into_db().database.hidden
}

/// A world that lacks each account until the transaction whose trace first shows it.
#[derive(Debug)]
struct Unseen<'a> {
    world: &'a World,
    first_seen: &'a AddressMap<usize>,
    tx: usize,
    hidden: AddressSet,
}

impl Database for Unseen<'_> {
    type Error = Missing;

    fn basic(&mut self, address: Address) -> Result<Option<AccountInfo>, Missing> {
        if self.first_seen.get(&address).is_some_and(|&first| first > self.tx) {
            self.hidden.insert(address);
            return Ok(None);
        }
        self.world.basic_ref(address)
    }

    fn code_by_hash(&mut self, hash: B256) -> Result<Bytecode, Missing> {
        self.world.code_by_hash_ref(hash)
    }

    fn storage(&mut self, address: Address, key: U256) -> Result<U256, Missing> {
        self.world.storage_ref(address, key)
    }

    fn block_hash(&mut self, number: u64) -> Result<B256, Missing> {
        self.world.block_hash_ref(number)
    }
}

/// `None` if the block matches its header, or if the prestate is not to blame.
pub(super) fn shortfall(
    chain: &ChainSpec,
    block: &RecoveredBlock,
    prestate: &Prestate,
    world: &World,
) -> Option<Shortfall> {
    let contracts = verify::request_contract_addresses(chain, block.header.timestamp);
    let has_code = |address| prestate.accounts.get(address).is_some_and(|it| !it.code.is_empty());
    let (lacks_contract, is_traced) =
        (!contracts.iter().all(has_code), prestate.first_seen.is_some());
    if !lacks_contract && !is_traced {
        return None;
    }
    let mut state = world.state();
    let result = match stock::execute(chain, &mut state, block) {
        Ok(result) => result,
        Err(Error::InvalidBlock(InvalidBlock::Transaction {
            index,
            reason: LackOfFundForMaxFee { .. },
            ..
        })) if is_traced => {
            // geth's and Erigon's tracers have shown the sender of blobs after it has paid for them.
            let transactions = &block.body.transactions;
            let sender = transactions[index].signer();
            let first = transactions.iter().find(|tx| tx.signer() == sender)?;
            return first.blob_count().map(|_| {
                Shortfall::Other(format!(
                    "transaction {index} lacks funds, but tracers have shown the balance of a sender \
                     of blobs too low; {ADVICE}"
                ))
            });
        }
        Err(_) => return None,
    };
    let violation = verify::result(chain, &block.header, &result).err()?;
    // The opening system calls only overwrite their slots, and an account that the block made has none.
    let read = state.cache.accounts.iter().filter(|(address, _)| {
        is_traced
            && ![HISTORY_STORAGE_ADDRESS, BEACON_ROOTS_ADDRESS].contains(address)
            && world
                .basic_ref(**address)
                .is_ok_and(|it| it.is_some_and(|it| !it.is_empty_code_hash()))
    });
    let slots = read.flat_map(|(&address, cached)| {
        cached.account.iter().flat_map(move |it| it.storage.keys().map(move |&key| (address, key)))
    });
    let (of_requests, others): (Vec<_>, Vec<_>) = slots
        .filter(|(address, key)| !prestate.accounts[address].storage.contains_key(key))
        .partition(|(address, _)| contracts.contains(address));
    match violation {
        Violation::WrongHash { field: "requests hash", expected, .. }
            if lacks_contract || !of_requests.is_empty() =>
        {
            Some(Shortfall::Requests(expected))
        }
        _ => {
            let slot = others.into_iter().min().map(|(at, key)| format!("slot {key:#x} of {at}"));
            let unseen = delegation_targets(block, prestate).into_iter().filter(|target| {
                is_traced
                    && state.cache.accounts.contains_key(target)
                    && !prestate.accounts.contains_key(target)
            });
            let lacking =
                slot.or(unseen.min().map(|at| format!("{at}, the target of a delegation")))?;
            let reason =
                format!("the traces lack {lacking}, and without it: {violation}; {ADVICE}");
            Some(Shortfall::Other(reason))
        }
    }
}
