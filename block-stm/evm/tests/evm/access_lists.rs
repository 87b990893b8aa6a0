//! EIP-7928 lists that are wrong, and those that the miner makes. Every other test checks right
//! ones against revm's builder.

use crate::support::asm::*;
use crate::support::*;
use alloy_consensus::Header;
use alloy_eips::eip7928::{AccountChanges, BlockAccessList, compute_block_access_list_hash};
use block_stm_evm::{Error, InvalidBlock, Proposal, Template};

/// Each transaction counts in slot 0 and reads slot 9; the last spends what the first was paid.
fn counting(fork: Fork) -> Scenario {
    let mut s = Scenario::new(fork);
    s.world.contract(at(0), increment(0) + op!(POP, op!(SLOAD, 9)));
    s.push(Tx::call(user(0), at(5)).value(FUNDS / 2));
    s.extend((1..5).map(|sender| Tx::call(user(sender), at(0))));
    s.push(Tx::call(at(5), user(0)).value(FUNDS / 4));
    s
}

fn entry(list: &mut BlockAccessList, address: Address) -> &mut AccountChanges {
    list.iter_mut().find(|account| account.address == address).unwrap()
}

/// The message with which every driver refuses the list after `edit`.
#[track_caller]
fn refusal(edit: impl Fn(&mut BlockAccessList)) -> String {
    let s = counting(Fork::Osaka);
    let mut list = s.stock_access_lists().remove(0);
    edit(&mut list);
    let mut messages = Driver::all().map(|driver| {
        let (mut state, open) = (s.world.node(), || Ok(s.world.handle()));
        match driver.executor().replay_access_list(&s.chain, &mut state, open, &s.blocks[0], &list)
        {
            Err(Error::BadAccessList(error)) => error.to_string(),
            other => panic!("{driver:?}: {other:?}"),
        }
    });
    let first = messages.next().unwrap();
    messages.for_each(|message| assert_eq!(message, first));
    first
}

#[test]
fn a_chain_of_dependencies_replays_from_its_list_with_no_wait() {
    let s = counting(Fork::Osaka);
    let list = s.stock_access_lists().remove(0);
    let (mut state, open) = (s.world.node(), || Ok(s.world.handle()));
    let mut executor = Driver::Interleaved(0).executor();
    let stats =
        executor.replay_access_list(&s.chain, &mut state, open, &s.blocks[0], &list).unwrap().stats;
    assert_eq!((stats.executions, stats.speculative_commits, stats.waits), (6, 6, 0));
}

#[test]
fn a_wrong_value_is_named_with_the_right_one() {
    let message =
        refusal(|list| entry(list, at(0)).storage_changes[0].changes[1].new_value = U256::from(7));
    let expected = "has the change of slot 0x0 0x7 at index 3, but should have 0x2 at index 3";
    assert_eq!(message, format!("account {} {expected}", at(0)));
}

#[test]
fn a_list_that_makes_a_transaction_fail_is_blamed_and_not_the_block() {
    let message = refusal(|list| _ = entry(list, at(5)).balance_changes.remove(0));
    assert!(message.starts_with(&format!("account {} has the balance", at(5))), "{message}");
}

#[test]
fn missing_surplus_and_misplaced_entries_are_named() {
    assert!(
        refusal(|list| entry(list, at(0)).storage_reads.clear())
            .ends_with("lacks a read slot: 0x9")
    );
    assert!(
        refusal(|list| entry(list, at(0)).storage_reads.push(U256::from(10)))
            .ends_with("surplus read slot: 0xa")
    );
    assert!(refusal(|list| entry(list, user(1)).nonce_changes.clear()).contains("lacks a nonce"));
    let missing = refusal(|list| list.retain(|account| account.address != MINER));
    assert!(missing.starts_with(&format!("account {MINER} is missing")), "{missing}");
    assert!(
        refusal(|list| list.push(AccountChanges::new(Address::repeat_byte(0xff))))
            .contains("not accessed")
    );
    assert!(refusal(|list| list.swap(0, 1)).contains("out of order"));
}

#[test]
fn an_amsterdam_block_commits_to_its_list() {
    let s = counting(Fork::Amsterdam);
    let (chain, open) = (&s.chain, || Ok(s.world.handle()));
    let header = s.blocks[0].header.clone();
    let parent = Header { gas_limit: 1 << 26, gas_used: 1 << 25, ..header };
    let mut template = Template::new(parent.clone(), 24);
    template.slot_number = 77;
    let mut executor = Driver::Interleaved(1).executor();
    let candidates = s.blocks[0].body.transactions.clone();
    let draft = executor.mine(chain, &mut s.world.node(), open, &template, candidates).unwrap();
    let mined = draft.seal(B256::ZERO);
    assert_eq!(
        (mined.block.body.transactions.len(), mined.block.header.slot_number),
        (6, Some(77))
    );

    let mut replayed = s.clone();
    replayed.blocks = vec![mined.block.clone()];
    let list = replayed.stock_access_lists().remove(0);
    assert_eq!(mined.access_list.as_ref(), Some(&list));
    assert_eq!(
        mined.block.header.block_access_list_hash,
        Some(compute_block_access_list_hash(&list))
    );

    let mut judge = |proposal| {
        executor.validate(chain, &mut s.world.node(), open, proposal, |_| Ok(B256::ZERO))
    };
    let plain = Proposal::new(&parent, &mined.block, None);
    judge(plain).unwrap();
    judge(plain.with_access_list(&list)).unwrap();
    judge(Proposal::new(&parent, &mined.block, Some(&mined.schedule))).unwrap();
    assert!(matches!(judge(plain.with_access_list(&list[1..])), Err(Error::BadAccessList(_))));
    let mut forged = mined.block.clone();
    forged.header.block_access_list_hash = Some(compute_block_access_list_hash(&list[1..]));
    let verdict = judge(Proposal::new(&parent, &forged, None).with_access_list(&list[1..]));
    assert!(matches!(verdict, Err(Error::InvalidBlock(InvalidBlock::Header(_)))), "{verdict:?}");
}

#[test]
fn before_london_new_code_that_looks_like_a_delegation_is_ordinary_code() {
    for runtime in [[&[0xef, 1, 0], at(0).as_slice()].concat(), vec![0xef, 1]] {
        let mut s = Scenario::new(Fork::Berlin);
        s.world.contract(at(0), increment(0));
        s.push(Tx::create(user(0), deploying(&Code(runtime))));
        s.push(Tx::call(user(1), user(0).create(0)));
        assert_eq!(s.check_racing().statuses(), [true, false]);
    }
}

#[test]
fn a_contract_that_lives_for_one_transaction_twice_replays_with_no_second_run() {
    let mut s = Scenario::new(Fork::Cancun);
    s.world.contract(at(0), op!(POP, create2(&op!(SELFDESTRUCT, at(0)), 0)));
    s.extend((0..3).map(|sender| Tx::call(user(sender), at(0))));
    assert_eq!(s.check().nonce(at(0)), 4);
}

#[test]
fn a_call_that_builds_a_list_leaves_it_in_a_builder_that_the_node_has_set() {
    let mut s = Scenario::new(Fork::Amsterdam);
    s.extend((0..3).map(|sender| Tx::transfer(user(sender), at(0), 1)));
    let (list, open) = (s.stock_access_lists().remove(0), || Ok(s.world.handle()));
    for has_builder in [false, true] {
        let (mut state, mut executor) = (s.world.node(), Driver::Interleaved(1).executor());
        state.bal_state.bal_builder = has_builder.then(Default::default);
        executor.replay_access_list(&s.chain, &mut state, open, &s.blocks[0], &list).unwrap();
        assert_eq!(state.take_built_alloy_bal(), has_builder.then(|| list.clone()));
    }
}
