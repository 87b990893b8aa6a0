//! The miner: order, exclusions and limits. Every block made here is also validated.

use crate::random::generate;
use crate::support::asm::*;
use crate::support::*;
use alloy_consensus::{
    BlobTransactionSidecar, Header, Signed, Transaction, TxEip4844Variant, TxEip4844WithSidecar,
    TxEnvelope,
};
use alloy_eips::eip4895::Withdrawal;
use block_stm_evm::{
    Error, Exclusion, InvalidBlock, Limit, Mined, Proposal, RecoveredTx, Template,
};
use revm::context::result::InvalidTransaction::*;
use std::time::Instant;

/// Stands for the state root, which is the node's to compute.
pub(crate) const ROOT: B256 = B256::repeat_byte(7);

/// A template whose parent used exactly its target, so the base fee stays.
pub(crate) fn template(s: &Scenario, gas_limit: u64) -> Template {
    let header = s.blocks[0].header.clone();
    let beneficiary = header.beneficiary;
    let mut template = Template::new(Header { gas_limit, gas_used: gas_limit / 2, ..header }, 24);
    template.beneficiary = beneficiary;
    template
}

pub(crate) fn prepare(s: &mut Scenario, txs: impl IntoIterator<Item = Tx>) -> Vec<RecoveredTx> {
    txs.into_iter().map(|tx| s.prepare(tx)).collect()
}

/// A roomy template, and the transactions of all the scenario's blocks but for those with blobs.
pub(crate) fn offer(s: &Scenario) -> (Template, Vec<RecoveredTx>) {
    let candidates = s.blocks.iter().flat_map(|block| block.body.transactions.clone());
    (template(s, 100_000_000), candidates.filter(|tx| tx.blob_count().is_none()).collect())
}

#[track_caller]
fn mine(s: &Scenario, template: &Template, candidates: &[RecoveredTx]) -> (Mined, Output) {
    let drivers = (0..4).map(Driver::Interleaved).chain([1, 2].map(Driver::Threads));
    mine_under(drivers, s, template, candidates)
}

/// Mines under each driver. All must make the same block, which must pass the validator and
/// give the stock executor's output. Returns what the first driver made.
#[track_caller]
pub(crate) fn mine_under(
    drivers: impl IntoIterator<Item = Driver>,
    s: &Scenario,
    template: &Template,
    candidates: &[RecoveredTx],
) -> (Mined, Output) {
    let (_watchdog, chain, open) = (Watchdog::start(), &s.chain, || Ok(s.world.handle()));
    let mut s = Scenario::clone(s);
    s.blocks.truncate(1);
    let mut first: Option<(Mined, Output)> = None;
    for driver in drivers {
        let (mut executor, mut mined) = (s.executor(driver), None);
        let output = s.observe(|state, _, _| {
            let draft = executor.mine(chain, state, open, template, candidates.to_vec())?;
            Ok(mined.insert(draft.seal(ROOT)).executed.result.clone())
        });
        let mined = mined.unwrap_or_else(|| panic!("{:?}", output.error));
        s.blocks[0] = mined.block.clone();
        let stock = s.stock();
        s.assert_gives(&stock, &format!("mining, {driver:?}"), |state, _, _| {
            let draft = executor.mine(chain, state, open, template, candidates.to_vec())?;
            let again = draft.seal(ROOT);
            assert_eq!((&again.block, &again.schedule), (&mined.block, &mined.schedule));
            Ok(again.executed.result)
        });
        s.assert_gives(&stock, &format!("validating, {driver:?}"), |state, _, block| {
            let proposal = Proposal::new(&template.parent, block, Some(&mined.schedule));
            Ok(executor.validate(chain, state, open, proposal, |_| Ok(ROOT))?.result)
        });

        let included = mined.block.body.transactions.len();
        assert_eq!(included + mined.left_out.len() + mined.pending.len(), candidates.len());
        assert!(mined.left_out.iter().all(|left| left.transaction == candidates[left.index]));
        match &first {
            Some((first, _)) => {
                assert_eq!((&mined.block, &mined.schedule), (&first.block, &first.schedule));
            }
            None => first = Some((mined, output)),
        }
    }
    first.unwrap()
}

/// Where the block's transactions stood among the candidates.
pub(crate) fn positions(mined: &Mined, candidates: &[RecoveredTx]) -> Vec<usize> {
    let position = |tx| candidates.iter().position(|candidate| candidate == tx).unwrap();
    mined.block.body.transactions.iter().map(position).collect()
}

pub(crate) fn reasons(mined: &Mined) -> Vec<(usize, Exclusion)> {
    let mut reasons = Vec::from_iter(mined.left_out.iter().map(|it| (it.index, it.reason.clone())));
    reasons.sort_by_key(|(index, _)| *index);
    reasons
}

pub(crate) fn payment(sender: u64) -> Tx {
    Tx::transfer(user(sender), at(0), 1)
}

#[test]
fn the_highest_tip_comes_first_among_each_senders_lowest_nonce() {
    let mut s = Scenario::new(Fork::Osaka);
    let offers = [(0, 1, 9), (1, 0, 5), (0, 0, 2), (2, 0, 5), (1, 1, 1), (3, 0, 7)];
    let candidates =
        prepare(&mut s, offers.map(|(from, nonce, tip)| payment(from).nonce(nonce).tip(tip)));
    let (mined, output) = mine(&s, &template(&s, 1_000_000), &candidates);
    assert_eq!(positions(&mined, &candidates), [5, 1, 3, 2, 0, 4]);
    assert_eq!(output.balance(MINER), 21_000 * 29);
    assert_eq!((mined.stopped_at, mined.executed.stats.speculative_commits), (None, 6));
}

#[test]
fn of_two_candidates_with_one_nonce_the_better_is_taken() {
    let mut s = Scenario::new(Fork::Osaka);
    let offers = [(0, 2), (0, 6), (1, 1)];
    let candidates = prepare(&mut s, offers.map(|(nonce, tip)| payment(0).nonce(nonce).tip(tip)));
    let (mined, _) = mine(&s, &template(&s, 1_000_000), &candidates);
    assert_eq!(positions(&mined, &candidates), [1, 2]);
    assert_eq!(reasons(&mined), [(0, Exclusion::Invalid(NonceTooLow { tx: 0, state: 1 }))]);
}

#[test]
fn invalid_candidates_are_left_out_with_the_reason_and_without_a_trace() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(1), increment(0));
    let count = |sender| Tx::call(user(sender), at(1)).gas(100_000);
    let poor = Tx::transfer(at(5), at(0), 1);
    let txs = [count(0), count(1).nonce(3), poor, count(2).gas(2_000_000), count(2), count(3)];
    let mut candidates = prepare(&mut s, txs);
    candidates.push(Scenario::new(Fork::Berlin).prepare(count(4)));
    let (mined, output) = mine(&s, &template(&s, 1_000_000), &candidates);
    assert_eq!(positions(&mined, &candidates), [0, 5]);
    assert_eq!(output.slot(at(1), 0), 2);
    assert!(mined.executed.stats.aborts > 0);
    let reasons = reasons(&mined);
    assert!(
        matches!(
            reasons[..],
            [
                (1, Exclusion::Invalid(NonceTooHigh { tx: 3, state: 0 })),
                (2, Exclusion::Invalid(LackOfFundForMaxFee { .. })),
                (3, Exclusion::Exceeds(Limit::Gas)),
                (4, Exclusion::Invalid(NonceTooHigh { tx: 1, state: 0 })),
                (6, Exclusion::Invalid(GasPriceLessThanBasefee)),
            ]
        ),
        "{reasons:?}"
    );
}

#[test]
fn candidates_with_a_sidecar_or_too_many_blobs_are_left_out() {
    let mut s = Scenario::new(Fork::Cancun);
    let txs = [(0, 1), (1, 7), (2, 1)].map(|(from, blobs)| payment(from).kind(Kind::Blobs(blobs)));
    let mut candidates = prepare(&mut s, txs);
    let (tx, signature, _) = candidates[0].as_eip4844().unwrap().clone().into_parts();
    let sidecar = BlobTransactionSidecar::default().into();
    let tx = TxEip4844WithSidecar::from_tx_and_sidecar(tx.tx().clone(), sidecar);
    let signed = Signed::new_unhashed(TxEip4844Variant::TxEip4844WithSidecar(tx), signature);
    candidates[0] = RecoveredTx::new_unchecked(TxEnvelope::Eip4844(signed), user(0));
    let (mined, _) = mine(&s, &template(&s, 1_000_000), &candidates);
    assert_eq!(
        reasons(&mined),
        [(0, Exclusion::BlobSidecar), (1, Exclusion::Exceeds(Limit::Blobs))]
    );
    assert_eq!(positions(&mined, &candidates), [2]);
}

#[test]
fn the_miner_stops_at_the_gas_limit() {
    let mut s = Scenario::new(Fork::Osaka);
    let candidates = prepare(&mut s, (0..9).map(payment));
    let (mined, _) = mine(&s, &template(&s, 84_000), &candidates);
    assert_eq!((mined.stopped_at, mined.block.header.gas_used), (Some(Limit::Gas), 84_000));
    assert_eq!(mined.pending, candidates[4..]);
}

#[test]
fn the_miner_stops_at_the_blob_limit() {
    let mut s = Scenario::new(Fork::Cancun);
    let candidates = prepare(&mut s, (0..5).map(|from| payment(from).kind(Kind::Blobs(2))));
    let (mined, _) = mine(&s, &template(&s, 1_000_000), &candidates);
    assert_eq!(
        (mined.stopped_at, mined.block.header.blob_gas_used),
        (Some(Limit::Blobs), Some(6 << 17))
    );
    assert_eq!(mined.pending, candidates[3..]);
}

#[test]
fn the_miner_stops_at_the_size_limit() {
    let mut s = Scenario::new(Fork::Osaka);
    let bulky = |from, bytes| Tx { input: vec![0; bytes].into(), ..payment(from).gas(16_000_000) };
    let sizes = (0..8).map(|from| bulky(from, if from == 0 { 8 << 20 } else { 1_500_000 }));
    let candidates = prepare(&mut s, sizes);
    let (mined, _) = mine(&s, &template(&s, 1_000_000_000), &candidates);
    assert_eq!(reasons(&mined), [(0, Exclusion::Exceeds(Limit::Size))]);
    assert_eq!((mined.stopped_at, mined.pending.len()), (Some(Limit::Size), 2));
}

#[test]
fn only_included_transactions_count_towards_the_maximum() {
    let mut s = Scenario::new(Fork::Osaka);
    let candidates = prepare(&mut s, (0..6).map(|from| payment(from).nonce((from == 1).into())));
    let mut template = template(&s, 1_000_000);
    template.max_transactions = Some(3);
    let (mined, _) = mine(&s, &template, &candidates);
    assert_eq!(positions(&mined, &candidates), [0, 2, 3]);
    assert_eq!(mined.stopped_at, Some(Limit::Transactions));
}

#[test]
fn a_past_deadline_gives_a_valid_empty_block_with_its_withdrawals() {
    let mut s = Scenario::new(Fork::Osaka);
    let candidates = prepare(&mut s, (0..4).map(|from| payment(from).tip(from)));
    let mut template = template(&s, 1_000_000);
    template.deadline = Some(Instant::now());
    template.withdrawals = vec![Withdrawal { address: at(0), amount: 1, ..Withdrawal::default() }];
    let (mined, output) = mine(&s, &template, &candidates);
    assert_eq!((mined.stopped_at, mined.pending), (Some(Limit::Deadline), candidates));
    assert_eq!(output.balance(at(0)), 1_000_000_000);
}

#[test]
fn generated_candidates_make_valid_blocks_on_every_fork() {
    let (mut included, mut left_out) = (0, 0);
    for s in (0..60).map(generate) {
        let (template, candidates) = offer(&s);
        let (mined, _) = mine(&s, &template, &candidates);
        included += mined.executed.stats.speculative_commits;
        left_out += mined.left_out.len();
    }
    assert!(included > 100 && left_out > 10, "{included}, {left_out}");
}

#[test]
fn the_validator_refuses_a_header_that_disagrees_with_execution() {
    let mut s = Scenario::new(Fork::Osaka);
    let (candidates, template) = (prepare(&mut s, (0..3).map(payment)), template(&s, 1_000_000));
    let (mined, _) = mine(&s, &template, &candidates);
    let forgeries: [fn(&mut Header); 5] = [
        |header| header.gas_used += 1,
        |header| header.state_root = B256::ZERO,
        |header| header.receipts_root = B256::ZERO,
        |header| header.transactions_root = B256::ZERO,
        |header| header.number += 1,
    ];
    for forge in forgeries {
        let mut block = mined.block.clone();
        forge(&mut block.header);
        let (proposal, open) =
            (Proposal::new(&template.parent, &block, None), || Ok(s.world.handle()));
        let mut executor = Driver::Interleaved(0).executor();
        let verdict =
            executor.validate(&s.chain, &mut s.world.node(), open, proposal, |_| Ok(ROOT));
        assert!(
            matches!(verdict, Err(Error::InvalidBlock(InvalidBlock::Header(_)))),
            "{verdict:?}"
        );
    }
}
