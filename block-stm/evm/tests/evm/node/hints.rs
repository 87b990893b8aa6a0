//! Hints that are wrong, late or scheduled. None may change a result.

use super::driver::Path;
use super::{TXS, busy};
use crate::support::asm::op;
use crate::support::*;
use block_stm_evm::node::BlockHint;
use block_stm_evm::{RecoveredBlock, Schedule};
use revm::database::{BundleState, WrapDatabaseRef};
use revm::state::{AccountId, Bytecode};
use std::sync::Arc;

fn showing<'a>(s: &'a Scenario, shown: &'a World) -> Path<'a> {
    Path::live(s).hint(|block| Some(shown.hint(&BundleState::default(), block)))
}

fn transactions(block: &RecoveredBlock) -> Vec<block_stm_evm::RecoveredTx> {
    block.body.transactions.clone()
}

#[test]
fn an_open_that_fails_or_panics_leaves_the_block_to_the_calling_thread() {
    let s = busy(1);
    type Open = fn() -> Result<WrapDatabaseRef<World>, Outage>;
    let opens: [Open; 2] =
        [|| Err(Outage(Query::BlockHash(0))), || std::panic::resume_unwind(Box::new(()))];
    for open in opens {
        let path = Path::live(&s).hint(|block| Some(BlockHint::new(transactions(block), open)));
        assert_eq!(path.serves(TXS, None), 0);
    }
}

#[test]
fn the_state_of_another_block_is_found_out() {
    let s = busy(1);
    let mut shown = s.world.clone();
    shown.store(at(0), 4, 70);
    shown.store(at(2), 0, 1);
    shown.fund(at(9), 1000);
    shown.fund(user(5), 7 * FUNDS);
    shown.fund(MINER, 1);
    shown.account(user(7)).nonce = 3;
    shown.contract(user(10), op!(STOP));
    assert!(showing(&s, &shown).serves(TXS, None) > 0);
}

#[test]
fn the_hashes_of_another_chain_are_found_out() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), op!(SSTORE, op!(CALLER), op!(BLOCKHASH, 0)));
    s.extend((0..4).map(|tx| Tx::call(user(tx), at(0))));
    assert!(Path::live(&s).serves(4, None) > 0);
    let mut shown = s.world.clone();
    shown.history = 1;
    assert_eq!(showing(&s, &shown).serves(4, None), 0);
}

/// reth's database gives empty code for a hash that it does not know.
#[test]
fn other_code_under_the_right_hash_is_found_out() {
    for access in [CodeAccess::WithAccountOnly, CodeAccess::ByHashOnly] {
        let mut s = Scenario::new(Fork::Osaka);
        s.world.contract(at(0), op!(SSTORE, op!(CALLER), 1));
        s.world.code_access = access;
        s.extend((0..4).map(|tx| Tx::call(user(tx), at(0)).argument(0)));
        assert!(Path::live(&s).serves(4, None) > 0);
        let mut shown = s.world.clone();
        shown.account(at(0)).code = Some(Bytecode::default());
        shown.codes.values_mut().for_each(|code| *code = Bytecode::default());
        assert_eq!(showing(&s, &shown).serves(4, None), 0);
    }
}

#[test]
fn code_that_is_analysed_otherwise_is_found_out() {
    let (mut s, authority) = (Scenario::new(Fork::Osaka), at(5));
    s.world.contract(at(0), op!(SSTORE, op!(CALLER), 1));
    let delegation = Bytecode::new_eip7702(at(0)).original_bytes();
    s.world.contract(authority, asm::Code(delegation.to_vec()));
    s.extend((0..4).map(|tx| Tx::call(user(tx), authority)));
    assert!(Path::live(&s).serves(4, None) > 0);
    let mut shown = s.world.clone();
    shown.account(authority).code = Some(Bytecode::new_legacy(delegation));
    assert_eq!(showing(&s, &shown).serves(4, None), 0);
}

#[test]
fn an_account_with_an_id_or_with_code_under_the_empty_hash_is_found_out_on_either_side() {
    let mut plain = Scenario::new(Fork::Osaka);
    plain.world.fund(at(0), 1);
    plain.extend((0..4).map(|tx| Tx::call(user(tx), at(0))));
    assert!(Path::live(&plain).serves(4, None) > 0);
    let [mut with_id, mut with_code] = [plain.clone(), plain.clone()];
    with_id.world.account(at(0)).account_id = AccountId::new(3);
    with_code.world.account(at(0)).code = Some(Bytecode::new_legacy(op!(LOG0, 0, 0).0.into()));
    for odd in [with_id, with_code] {
        assert_eq!(showing(&plain, &odd.world).serves(4, None), 0);
        assert_eq!(showing(&odd, &plain.world).serves(4, None), 0);
    }
}

#[test]
fn senders_are_recovered_ahead_and_a_wrong_one_is_found_out() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), op!(SSTORE, op!(CALLER), 1));
    s.extend((0..6).map(|tx| Tx::call(user(tx), at(0)).value(tx)));
    let signed = |recover: fn(u64) -> Option<Address>| {
        let world = Arc::new(s.world.clone());
        Path::live(&s).hint(move |block| {
            let (txs, world) = (transactions(block).into_iter(), Arc::clone(&world));
            Some(BlockHint::signed(
                txs.map(|tx| tx.into_inner()),
                move |tx| recover(alloy_consensus::Transaction::value(tx).to()),
                move || Ok(WrapDatabaseRef(Arc::clone(&world))),
            ))
        })
    };
    assert!(signed(|tx| Some(user(tx))).serves(6, None) > 0);
    assert_eq!(signed(|tx| Some(user(tx + 1))).serves(6, None), 0);
    assert_eq!(signed(|_| None).serves(6, None), 0);
}

#[test]
fn a_transaction_that_differs_from_the_hint_only_in_its_price_gets_its_own_outcome() {
    let [s, hinted] = [TIP, TIP + 1].map(|tip| {
        let mut s = Scenario::new(Fork::Osaka);
        s.extend((0..4).map(|tx| Tx::transfer(user(tx), at(tx), 1).tip(tip)));
        s
    });
    let path =
        Path::live(&s).hint(|_| Some(s.world.hint(&BundleState::default(), &hinted.blocks[0])));
    assert_eq!(path.serves(4, None), 0);
}

#[test]
fn a_right_schedule_runs_each_transaction_once_and_a_wrong_one_changes_nothing() {
    let s = busy(1);
    let scheduled = |schedule: Schedule| {
        let world = &s.world;
        Path::live(&s).hint(move |block| {
            Some(world.hint(&BundleState::default(), block).with_schedule(schedule.clone()))
        })
    };
    let right = s.check().schedules.remove(0);
    assert!(edges(&right) > 0);
    assert!(scheduled(right.clone()).serves(TXS, None) > 0);
    assert!(
        scheduled(right).compare().iter().all(|run| run.reports[0].stats.executions == TXS as u64)
    );

    let without_edges = |txs| Schedule::new(B256::ZERO, vec![(vec![], u64::MAX); txs]).unwrap();
    let runs = scheduled(without_edges(TXS)).compare();
    assert!(runs.iter().any(|run| run.reports[0].stats.aborts > 0));
    for txs in [0, TXS - 1, TXS, TXS + 1] {
        assert!(scheduled(without_edges(txs)).serves(TXS, None) > 0);
    }
}
