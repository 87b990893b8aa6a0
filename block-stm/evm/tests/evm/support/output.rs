//! Everything that a node can see of a run.

use super::world::Handle;
use super::{Scenario, World};
use alloy_consensus::TxReceipt;
use alloy_primitives::{Address, Bytes, U256};
use block_stm_evm::{BlockResult, Error, RecoveredBlock};
use revm::Database;
use revm::database::{BundleState, State, states::bundle_state::BundleRetention};
use revm::state::{Account, AccountInfo, AccountStatus, EvmState};
use std::collections::{BTreeMap, BTreeSet};
use std::{fmt::Debug, sync::mpsc};

type Node<'a> = State<Handle<'a>>;
/// Behind `dyn`, so that what calls it is compiled once and not for each test.
type Execute<'a> =
    &'a mut dyn FnMut(&mut Node<'_>, usize, &RecoveredBlock) -> Result<BlockResult, Error>;

/// An account as the state hook is told of it.
#[derive(Debug, PartialEq)]
pub(crate) struct Reported {
    status: AccountStatus,
    original: AccountInfo,
    present: AccountInfo,
    /// The original and the present value of each slot.
    slots: BTreeMap<U256, (U256, U256)>,
}

pub(crate) struct Output {
    /// Of the blocks before the first that failed.
    pub(crate) results: Vec<BlockResult>,
    pub(crate) error: Option<Error>,
    pub(crate) bundle: BundleState,
    pub(crate) hook_calls: Vec<BTreeMap<Address, Reported>>,
    /// What the `State` gives afterwards, for all that the world holds or the hook was told of.
    accounts: BTreeMap<Address, Option<(AccountInfo, Option<Bytes>)>>,
    slots: BTreeMap<(Address, U256), Option<U256>>,
}

impl World {
    pub(crate) fn node(&self) -> Node<'_> {
        State::builder().with_database(self.handle()).with_bundle_update().build()
    }
}

impl Scenario {
    /// Runs the blocks with `execute`, which also gets each one's position, until one fails.
    pub(crate) fn observe(
        &self,
        mut execute: impl FnMut(&mut Node<'_>, usize, &RecoveredBlock) -> Result<BlockResult, Error>,
    ) -> Output {
        self.run(None, &mut execute)
    }

    /// Holds `execute` to the stock output with a state hook and without, since a `State` that has
    /// none is committed to by a shorter way.
    #[track_caller]
    pub(crate) fn assert_gives(
        &self,
        stock: &Output,
        run: &str,
        mut execute: impl FnMut(&mut Node<'_>, usize, &RecoveredBlock) -> Result<BlockResult, Error>,
    ) {
        self.run(None, &mut execute).assert_same(stock, run);
        self.run(Some(stock), &mut execute).assert_same_state(stock, &format!("{run}, no hook"));
    }

    /// With `unhooked`, no hook is set, and the keys to read afterwards are those of that output.
    fn run(&self, unhooked: Option<&Output>, execute: Execute<'_>) -> Output {
        let (hook, calls) = mpsc::channel();
        let mut state = self.world.node();
        state.transition_state.take_if(|_| !self.keeps_bundle);
        if unhooked.is_none() {
            state.set_state_hook(Some(Box::new(move |call: EvmState| hook.send(call).unwrap())));
        }
        let mut results = Vec::new();
        let error = self.blocks.iter().enumerate().find_map(|(position, block)| {
            if self.preloads_bundle {
                let builder = State::builder().with_database(self.world.handle());
                let builder = builder.with_bundle_prestate(state.take_bundle());
                state =
                    builder.with_bundle_update().build().with_state_hook(state.state_hook.take());
            }
            execute(&mut state, position, block).map(|result| results.push(result)).err()
        });
        if error.is_some() {
            state.merge_transitions(BundleRetention::Reverts);
        }

        let calls: Vec<EvmState> = calls.try_iter().collect();
        let mut addresses: BTreeSet<_> = self.world.accounts.keys().copied().collect();
        let mut slots: BTreeSet<_> = self.world.slots.keys().copied().collect();
        for (&address, account) in calls.iter().flatten() {
            addresses.insert(address);
            slots.extend(account.storage.keys().map(|&slot| (address, slot)));
        }
        if let Some(other) = unhooked {
            addresses.extend(other.accounts.keys());
            slots.extend(other.slots.keys());
        }
        let report = |call: EvmState| call.into_iter().map(|(at, it)| (at, reported(it))).collect();
        Output {
            results,
            error,
            hook_calls: calls.into_iter().map(report).collect(),
            accounts: addresses.into_iter().map(|at| (at, read(&mut state, at))).collect(),
            slots: slots.into_iter().map(|key| (key, state.storage(key.0, key.1).ok())).collect(),
            bundle: state.take_bundle(),
        }
    }
}

fn reported(account: Account) -> Reported {
    let slots = account.storage.iter();
    Reported {
        status: account.status,
        original: account.original_info(),
        slots: slots.map(|(&key, slot)| (key, (slot.original_value, slot.present_value))).collect(),
        present: account.info,
    }
}

fn read(state: &mut Node<'_>, address: Address) -> Option<(AccountInfo, Option<Bytes>)> {
    let mut info = state.basic(address).ok()??;
    let code = match info.code.take() {
        None if info.is_empty_code_hash() => Some(Default::default()),
        code => code.or_else(|| state.code_by_hash(info.code_hash).ok()),
    };
    Some((info, code.map(|code| code.original_bytes())))
}

impl Output {
    #[track_caller]
    pub(crate) fn assert_same(&self, stock: &Self, run: &str) {
        self.assert_same_state(stock, run);
        assert_eq!(self.hook_calls.len(), stock.hook_calls.len(), "{run}: calls of the hook");
        for (index, (ours, theirs)) in self.hook_calls.iter().zip(&stock.hook_calls).enumerate() {
            same_items(ours, theirs, run, format_args!("account of hook call {index}"));
        }
    }

    #[track_caller]
    fn assert_same_state(&self, stock: &Self, run: &str) {
        let Self { results, error, bundle, hook_calls: _, accounts, slots } = self;
        assert_eq!(format!("{error:?}"), format!("{:?}", stock.error), "{run}: the error");
        same_items(results, &stock.results, run, "result");
        same_items(accounts, &stock.accounts, run, "account afterwards");
        same_items(slots, &stock.slots, run, "slot afterwards");
        let changed = |bundle: &BundleState| BTreeMap::from_iter(bundle.state.clone());
        same_items(changed(bundle), changed(&stock.bundle), run, "account of the bundle");
        let codes = |bundle: &BundleState| BTreeMap::from_iter(bundle.contracts.clone());
        same_items(codes(bundle), codes(&stock.bundle), run, "contract of the bundle");
        assert_eq!(bundle.reverts, stock.bundle.reverts, "{run}: the reverts");
        assert_eq!(*bundle, stock.bundle, "{run}: the rest of the bundle");
    }

    pub(crate) fn info(&self, address: Address) -> Option<&AccountInfo> {
        self.accounts.get(&address)?.as_ref().map(|(info, _)| info)
    }

    pub(crate) fn balance(&self, address: Address) -> U256 {
        self.info(address).map_or(U256::ZERO, |info| info.balance)
    }

    pub(crate) fn nonce(&self, address: Address) -> u64 {
        self.info(address).map_or(0, |info| info.nonce)
    }

    /// Panics if neither the world nor a transaction had the slot, so that no zero is vacuous.
    #[track_caller]
    pub(crate) fn slot(&self, address: Address, slot: u64) -> U256 {
        self.slots[&(address, U256::from(slot))].expect("a readable slot")
    }

    /// The gas of transaction `tx` in the last block.
    pub(crate) fn gas(&self, tx: usize) -> u64 {
        let total = |tx: usize| self.results.last().unwrap().receipts[tx].cumulative_gas_used();
        total(tx) - tx.checked_sub(1).map_or(0, total)
    }

    /// Whether each transaction in the last block succeeded.
    pub(crate) fn statuses(&self) -> Vec<bool> {
        self.results.last().unwrap().receipts.iter().map(TxReceipt::status).collect()
    }
}

/// Reports the first item that differs, not the whole of both lists.
#[track_caller]
fn same_items<I>(ours: I, stock: I, run: &str, what: impl std::fmt::Display)
where
    I: IntoIterator<Item: PartialEq + Debug>,
{
    let mut stock = stock.into_iter();
    for item in ours {
        assert_eq!(Some(item), stock.next(), "{run}: {what}");
    }
    assert_eq!(None, stock.next(), "{run}: {what}");
}
