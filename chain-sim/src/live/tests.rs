//! The run's checks fail when someone misbehaves.

use super::{
    Cast, LiveSettings,
    actor::Role,
    auditor::Event,
    cheat::{Cheat, Forgery},
    referee::Referee,
    run_with,
    tree::BlockTree,
    validator::Refusal,
};
use crate::chain::{Miner, blockchain::Blockchain, mining};
use block_stm_contracts::Workload;
use block_stm_evm::{Error, ScheduleError};
use std::num::NonZeroUsize;

#[track_caller]
fn assert_fails(words: &[&str], adjust: impl FnOnce(&mut Cast<'_>)) {
    let settings = LiveSettings {
        blocks: 4,
        validators: 2,
        workload: Workload::P2p,
        conflict_percent: 0,
        block_txs: NonZeroUsize::new(4).unwrap(),
        faults: false,
        seed: 0,
        miner: Miner::Ordered,
        miner_threads: NonZeroUsize::MIN,
    };
    let summary = run_with(&settings, None, || false, adjust).unwrap();
    let failures = summary.failures.join("\n");
    assert!(!summary.ok && words.iter().all(|word| failures.contains(word)), "{failures}");
}

fn another_genesis(blockchain: &Blockchain) -> Blockchain {
    let mut header = blockchain.head().inner().clone();
    header.extra_data = "other".into();
    Blockchain::new(blockchain.chain().clone(), blockchain.world().clone(), header)
}

#[test]
fn a_validator_that_goes_its_own_way_fails_the_run() {
    assert_fails(&["validator 2 refused an honest block", "validator 2 ends on"], |cast| {
        cast.validators[1].tree = BlockTree::new(another_genesis(&cast.auditor.blockchain));
    });
}

#[test]
fn a_block_that_the_stock_executor_refuses_fails_the_run() {
    assert_fails(&["block 1: the stock executor", "validator 1 ends on"], |cast| {
        cast.auditor.blockchain = another_genesis(&cast.auditor.blockchain);
    });
}

#[test]
fn a_pool_that_keeps_mined_transactions_fails_the_run() {
    assert_fails(&["transactions are repeated"], |cast| cast.validators[0].shared = None);
}

#[test]
fn a_transaction_that_never_reaches_the_pool_fails_the_run() {
    assert_fails(&["transactions are lost"], |cast| {
        let sent = cast.clients[0].answer(4).unwrap();
        assert!(cast.auditor.answer(Event::Submitted(sent)).is_ok());
        let pool = &cast.validators[0].shared.unwrap().pool;
        let all: Vec<_> = pool.snapshot().into_all().collect();
        pool.follow(mining::basis(&cast.auditor.blockchain), all.iter().map(|one| &one.tx), []);
    });
}

#[test]
fn a_cheat_must_be_refused_for_its_own_reason_and_transaction() {
    let cycle_at = |tx| {
        let error = ScheduleError::ForwardEdge { tx, dependency: 9 };
        Err(Refusal::Judged(Error::BadSchedule(error)))
    };
    for (cheat, verdict, failure) in [
        (Cheat::Cycle, cycle_at(3), None),
        (Cheat::Cycle, cycle_at(4), Some("wrong reason")),
        (Cheat::MissingEdge, cycle_at(3), Some("wrong reason")),
        (Cheat::WrongStateRoot, Ok(()), Some("accepted the cheat wrong-state-root")),
    ] {
        let mut referee = Referee::new(1);
        referee.expect(0, 1, Some(Forgery { cheat, at: 3 }));
        referee.judge(0, verdict);
        assert_eq!(referee.cheats[cheat as usize].refusals, u64::from(failure.is_none()));
        assert_eq!(referee.failures.len(), usize::from(failure.is_some()));
        assert!(referee.failures.iter().zip(failure).all(|(found, word)| found.contains(word)));
    }
}
