//! Nonce order, exclusions and limits, whichever order the locks give.

use super::{drivers, mine, mine_everywhere};
use crate::miner::{payment, positions, prepare, reasons, template};
use crate::support::*;
use block_stm_evm::{Exclusion, Limit};
use revm::context::result::InvalidTransaction::*;
use std::time::Instant;

#[test]
fn a_senders_transactions_keep_their_order_and_the_better_of_two_rivals_is_taken() {
    let mut s = Scenario::new(Fork::Osaka);
    let offers = (0..30).rev().map(|at| payment(at % 3).nonce(at / 3).tip(2 + at));
    let candidates = prepare(&mut s, offers.chain([payment(0).nonce(4).tip(1)]));
    for (mined, output) in mine_everywhere(&s, &template(&s, 1_000_000), &candidates) {
        assert_eq!([0, 1, 2].map(|sender| output.nonce(user(sender))), [10; 3]);
        assert_eq!(reasons(&mined), [(30, Exclusion::Invalid(NonceTooLow { tx: 4, state: 5 }))]);
    }
}

#[test]
fn a_candidate_that_an_earlier_one_funds_is_not_refused() {
    let mut s = Scenario::new(Fork::Osaka);
    let link =
        |from, number: u64| Tx::transfer(from, at(number), FUNDS / 2 - number * (FUNDS / 100));
    let links = (1..20).map(|number| link(at(number - 1), number));
    let candidates = prepare(&mut s, [link(user(0), 0)].into_iter().chain(links));
    for (mined, _) in mine_everywhere(&s, &template(&s, 1 << 40), &candidates) {
        assert_eq!(positions(&mined, &candidates), Vec::from_iter(0..20));
    }
}

#[test]
fn invalid_candidates_are_left_out_with_the_reason() {
    let mut s = Scenario::new(Fork::Cancun);
    let (poor, blobs) = (Tx::transfer(at(5), at(0), 1), payment(4).kind(Kind::Blobs(7)));
    let txs = [payment(0), payment(1).nonce(3), poor, payment(2).gas(2_000_000), payment(2), blobs];
    let candidates = prepare(&mut s, txs.into_iter().chain([payment(4), payment(3)]));
    for (mined, output) in mine_everywhere(&s, &template(&s, 1_000_000), &candidates) {
        let reasons = reasons(&mined);
        let is_right = matches!(
            reasons[..],
            [
                (1, Exclusion::Invalid(NonceTooHigh { tx: 3, state: 0 })),
                (2, Exclusion::Invalid(LackOfFundForMaxFee { .. })),
                (3, Exclusion::Exceeds(Limit::Gas)),
                (4, Exclusion::Invalid(NonceTooHigh { tx: 1, state: 0 })),
                (5, Exclusion::Exceeds(Limit::Blobs)),
                (6, Exclusion::Invalid(NonceTooHigh { tx: 1, state: 0 })),
            ]
        );
        assert!(is_right && output.balance(at(0)) == 2, "{reasons:?}");
    }
}

#[test]
fn the_miner_stops_at_each_limit_and_returns_the_rest_in_the_order_given() {
    for (limit, included) in [(Limit::Gas, 4), (Limit::Blobs, 3), (Limit::Transactions, 5)] {
        let mut s = Scenario::new(Fork::Cancun);
        let offer = |at: u64| match limit {
            Limit::Blobs => payment(at % 6).kind(Kind::Blobs(2)),
            _ => payment(at % 6).tip(at),
        };
        let candidates = prepare(&mut s, (0..18).map(offer));
        let mut template = template(&s, if limit == Limit::Gas { 84_000 } else { 1_000_000 });
        template.max_transactions = Some(5);
        let all = mine_everywhere(&s, &template, &candidates);
        for (mined, _) in &all {
            assert_eq!(
                (mined.stopped_at, mined.block.body.transactions.len()),
                (Some(limit), included)
            );
            let position = |tx| candidates.iter().position(|candidate| candidate == tx);
            assert!(mined.left_out.is_empty() && mined.pending.iter().map(position).is_sorted());
        }
    }
}

#[test]
fn no_candidates_or_a_past_deadline_give_a_valid_empty_block() {
    let mut s = Scenario::new(Fork::Osaka);
    let candidates = prepare(&mut s, (0..4).map(payment));
    let mut template = template(&s, 1_000_000);
    template.deadline = Some(Instant::now());
    for (mined, _) in mine_everywhere(&s, &template, &candidates) {
        assert_eq!((mined.stopped_at, &mined.pending), (Some(Limit::Deadline), &candidates));
    }
    for driver in drivers() {
        assert_eq!(mine(&s, &mut driver.executor(), &template, &[], true).0.stopped_at, None);
    }
}
