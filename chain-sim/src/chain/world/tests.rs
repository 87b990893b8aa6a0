use super::*;
use alloy_trie::{
    TrieAccount,
    root::{state_root_unhashed, storage_root_unhashed},
};
use proptest::{collection, option, prelude::*};
use revm::database::{AccountStatus, BundleAccount, BundleState, states::StorageSlot};
use std::collections::BTreeMap;

const ACCOUNTS: u8 = 60;
const SLOTS: u8 = 60;
/// Code 0 is none.
const CODES: u8 = 40;

/// An account after a block. Its number stands for its balance, its nonce and its code.
#[derive(Clone, Debug)]
struct Step {
    number: u8,
    wiped: bool,
    slots: BTreeMap<u8, u8>,
}

type Block = BTreeMap<u8, Option<Step>>;

fn block(accounts: std::ops::Range<usize>) -> impl Strategy<Value = Block> {
    let slots = |size| collection::vec((0..SLOTS, 0..8_u8), size).prop_map(BTreeMap::from_iter);
    let slots = prop_oneof![5 => slots(0..3), 1 => slots(40..120)];
    let step = (0..CODES, prop::bool::weighted(0.1), slots);
    let step = step.prop_map(|(number, wiped, slots)| Step { number, wiped, slots });
    collection::vec((0..ACCOUNTS, option::weighted(0.85, step)), accounts)
        .prop_map(Block::from_iter)
}

fn code(number: u8) -> Bytes {
    vec![0x5b; number.into()].into()
}

/// Makes `block` in `model`, and gives it as a bundle, which brings only code that is new.
fn execute(model: &mut Allocations, block: &Block) -> BundleState {
    let known = Vec::from_iter(model.values().map(|account| account.code.clone()));
    let mut bundle = BundleState::default();
    for (&account, step) in block {
        let address = Address::with_last_byte(account);
        let before = model.remove(&address);
        let mut change = BundleAccount::new(None, None, <_>::default(), AccountStatus::Destroyed);
        if let Some(Step { number, wiped, slots }) = step.clone() {
            let (balance, nonce, code) = (U256::from(number), number.into(), code(number));
            let mut storage = before.filter(|_| !wiped).unwrap_or_default().storage;
            for (key, value) in slots {
                let (key, value) = (U256::from(key), U256::from(value));
                let old = storage.insert(key, value).unwrap_or_default();
                change.storage.insert(key, StorageSlot::new_changed(old, value));
            }
            storage.retain(|_, value| !value.is_zero());
            let code_hash = keccak256(&code);
            if !known.contains(&code) {
                bundle.contracts.insert(code_hash, code::analyse(code.clone()));
            }
            change.info = Some(AccountInfo { balance, nonce, code_hash, ..<_>::default() });
            change.status =
                if wiped { AccountStatus::DestroyedChanged } else { AccountStatus::Changed };
            model.insert(address, Allocation { balance, nonce, code, storage });
        }
        bundle.state.insert(address, change);
    }
    bundle
}

fn root(model: &Allocations) -> B256 {
    state_root_unhashed(model.iter().map(|(address, account)| {
        let slots = account.storage.iter().map(|(key, value)| ((*key).into(), *value));
        let Allocation { nonce, balance, ref code, .. } = *account;
        let (storage_root, code_hash) = (storage_root_unhashed(slots), keccak256(code));
        (*address, TrieAccount { nonce, balance, storage_root, code_hash })
    }))
}

fn assert_holds(world: &World, model: &Allocations) {
    assert_eq!((world.state_root(), &world.allocations()), (root(model), model));
    for address in (0..ACCOUNTS).map(Address::with_last_byte) {
        let expected = model.get(&address);
        let nonce = world.basic_ref(address).unwrap().map(|info| info.nonce);
        assert_eq!(nonce, expected.map(|account| account.nonce));
        for key in (0..SLOTS).map(U256::from) {
            let value = expected.and_then(|account| account.storage.get(&key).copied());
            assert_eq!(world.storage_ref(address, key), Ok(value.unwrap_or_default()));
        }
    }
    for code in (0..CODES).map(code) {
        let is_live = code.is_empty() || model.values().any(|account| account.code == code);
        assert_eq!(world.code_by_hash_ref(keccak256(&code)).is_ok(), is_live, "{code}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn every_snapshot_keeps_its_accounts_its_root_and_only_its_own_code(
        genesis in block(0..200),
        blocks in collection::vec((block(0..20), any::<[bool; 2]>(), 0..12_usize), 1..12),
    ) {
        let mut model = Allocations::new();
        execute(&mut model, &genesis);
        let mut versions = vec![(World::new(model.clone()), model)];
        for (block, [keeps_parent, asks_root], parent) in blocks {
            let parent = parent.min(versions.len() - 1);
            let (mut world, mut model) =
                if keeps_parent { versions[parent].clone() } else { versions.remove(parent) };
            let update = world.stage(&execute(&mut model, &block));
            if asks_root {
                prop_assert_eq!(world.state_root_after(&update), root(&model));
            }
            world.apply(update);
            versions.push((world, model));
        }
        versions.iter().for_each(|(world, model)| assert_holds(world, model));
    }
}

/// Gives each of `accounts` the same number.
fn set(accounts: impl IntoIterator<Item = u8>, number: u8) -> BundleState {
    let step = Step { number, wiped: false, slots: BTreeMap::new() };
    let block = accounts.into_iter().map(|account| (account, Some(step.clone()))).collect();
    execute(&mut Allocations::new(), &block)
}

#[test]
fn nothing_is_hashed_until_a_root_is_asked_for_and_then_once_for_all_clones() {
    let mut world = World::new([]);
    world.apply(world.stage(&set(0..9, 1)));
    let clone = world.clone();
    assert!(clone.trie.get().is_none());
    let root = world.state_root();
    assert_eq!(clone.trie.get().map(StateTrie::root), Some(root));
}

#[test]
fn the_root_of_an_update_is_not_taken_over_from_another_world() {
    let (empty, mut other) = (World::new([]), World::new([]));
    other.apply(other.stage(&set([0], 1)));
    let update = empty.stage(&set([1], 1));
    empty.state_root_after(&update);
    other.state_root();
    other.apply(update);
    assert_eq!(other.state_root(), root(&other.allocations()));
}

#[test]
fn only_the_hashes_that_the_next_block_can_read_are_kept() {
    let hash = |number: u64| B256::from(U256::from(number));
    let mut world = World::new([]);
    (0..10).for_each(|number| world.push_block_hash(number, hash(number)));
    let snapshot = world.clone();
    (10..1000).for_each(|number| world.push_block_hash(number, hash(number)));
    assert_eq!(world.block_hashes.len(), 256);
    assert_eq!(world.block_hash_ref(744), Ok(hash(744)));
    assert_eq!(world.block_hash_ref(743), Err(Missing::BlockHash(743)));
    assert_eq!(snapshot.block_hash_ref(0), Ok(hash(0)));
    assert_eq!(snapshot.block_hash_ref(10), Err(Missing::BlockHash(10)));
}

#[test]
fn a_reader_of_the_head_sees_whole_blocks_in_order() {
    let mut world = World::new([]);
    world.apply(world.stage(&set(0..ACCOUNTS, 0)));
    let head = Head::<World>::new(world.clone());
    let first = head.snapshot();
    let number = |world: &World| {
        let nonce = |account| world.basic_ref(Address::with_last_byte(account)).unwrap().unwrap();
        assert!((0..ACCOUNTS).all(|account| nonce(account) == nonce(0)));
        nonce(0).nonce
    };
    thread::scope(|scope| {
        let publisher = scope.spawn(|| {
            for number in 1..=200 {
                world.apply(world.stage(&set(0..ACCOUNTS, number)));
                head.publish(world.clone());
            }
        });
        let mut seen = 0;
        while !publisher.is_finished() {
            let now = number(&head.snapshot());
            assert!(now >= seen);
            seen = now;
        }
    });
    assert_eq!((number(&first), number(&head.snapshot())), (0, 200));
}
