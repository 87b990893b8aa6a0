//! The four contract benchmarks, alone and mixed. Each check takes its part of a block.

use super::run::{CONFLICTS, Run, TXS, params};
use crate::{
    Workload,
    bindings::{Ballot, EtherDoc, SimpleAuction, Token},
    signer::Signer,
    stage::FUNDS,
};
use alloy_primitives::{Address, U256, map::AddressSet};

fn owner() -> Address {
    Signer::derive(params(0).seed, 0).address
}

/// Checks `txs` transactions of which `conflicting` conflict, and gives those that must revert.
type Check = fn(run: &mut Run, txs: usize, conflicting: usize) -> Vec<usize>;

fn ballot(run: &mut Run, txs: usize, conflicting: usize) -> Vec<usize> {
    let votes = run.calls::<Ballot::voteCall>();
    let mut voters = AddressSet::default();
    let repeats: Vec<_> =
        votes.iter().filter(|v| !voters.insert(v.from)).map(|v| v.index).collect();
    assert_eq!((votes.len(), repeats.len()), (txs, conflicting / 2));
    let cheats: AddressSet = repeats.iter().map(|&index| run.txs[index].signer()).collect();
    assert_eq!(cheats.len(), repeats.len());
    for &index in &repeats {
        assert!(run.gas_used(index) < 25_000, "refused, not out of gas");
    }

    let ballot = votes[0].to;
    let tally = |index| Ballot::proposalsCall { index: U256::from(index) };
    let tallies = [0, 1, 2].map(|index| run.after.view(ballot, tally(index)).votes.to::<usize>());
    assert_eq!(tallies, [0, voters.len(), 0]);
    assert!(run.after.view(ballot, Ballot::winnerCall {}).name.starts_with(b"park"));
    repeats
}

fn auction(run: &mut Run, txs: usize, conflicting: usize) -> Vec<usize> {
    use SimpleAuction::*;
    let (bids, withdrawals) = (run.calls::<bidPlusOneCall>(), run.calls::<withdrawCall>());
    assert_eq!((bids.len(), withdrawals.len()), (conflicting, txs - conflicting));
    let auction = bids.first().map_or_else(|| withdrawals[0].to, |bid| bid.to);

    let highest = run.after.view(auction, highestBidCall {});
    assert_eq!(highest, run.before.view(auction, highestBidCall {}) + U256::from(conflicting));
    let leader = run.before.view(auction, highestBidderCall {});
    let winner = bids.last().map_or(leader, |bid| bid.from);
    assert_eq!(run.after.view(auction, highestBidderCall {}), winner);

    for call in &withdrawals {
        let refund = run.before.view(auction, refundsCall { bidder: call.from });
        assert!(refund > U256::ZERO);
        let expected = run.before.ether(call.from) + refund - run.fee(call.index);
        assert_eq!(run.after.ether(call.from), expected);
    }
    let bidders = run.genesis.alloc.keys();
    let owed: U256 = bidders.map(|&bidder| run.after.view(auction, refundsCall { bidder })).sum();
    assert_eq!(run.after.ether(auction), owed + highest);
    Vec::new()
}

fn etherdoc(run: &mut Run, txs: usize, conflicting: usize) -> Vec<usize> {
    use EtherDoc::*;
    let (gifts, checks) = (run.calls::<transferCall>(), run.calls::<existsCall>());
    assert_eq!((gifts.len(), checks.len()), (conflicting, txs - conflicting));
    let registry = gifts.first().map_or_else(|| checks[0].to, |gift| gift.to);

    let given = gifts.iter().map(|gift| (gift.args.hash, gift.from, owner()));
    let kept = checks.iter().map(|check| (check.args.hash, check.from, check.from));
    for (hash, from, to) in given.chain(kept) {
        assert_eq!(run.before.view(registry, documentsCall { hash }).owner, from);
        assert_eq!(run.after.view(registry, documentsCall { hash }).owner, to);
        let left = run.after.view(registry, documentCountCall { owner: from });
        assert_eq!(left, U256::from(from == to));
    }
    let received = run.after.view(registry, documentCountCall { owner: owner() });
    assert_eq!(received, U256::from(conflicting));
    Vec::new()
}

fn token(run: &mut Run, txs: usize, conflicting: usize) -> Vec<usize> {
    use Token::*;
    let (approvals, transfers) = (run.calls::<approveCall>(), run.calls::<transferFromCall>());
    assert_eq!((approvals.len(), transfers.len()), (txs - conflicting / 2, conflicting / 2));
    let (token, owner) = (approvals[0].to, owner());

    let mut collected = U256::ZERO;
    for approval in approvals {
        let (holder, amount) = (approval.from, approval.args.amount);
        let spent = transfers.iter().any(|transfer| transfer.args.from == holder);
        let paid = if spent { amount } else { U256::ZERO };
        assert_eq!(run.after.view(token, allowanceCall { holder, spender: owner }), amount - paid);
        assert_eq!(run.after.tokens(token, holder), U256::from(FUNDS) - paid);
        collected += paid;
    }
    assert_eq!(run.after.tokens(token, owner), run.before.tokens(token, owner) + collected);
    Vec::new()
}

fn check(workload: Workload, parts: &[Check]) {
    for (percent, conflicting) in CONFLICTS {
        let mut run = Run::new(workload, &params(percent));
        let (txs, conflicting) = (TXS / parts.len(), conflicting / parts.len());
        let reverts: Vec<_> =
            parts.iter().flat_map(|part| part(&mut run, txs, conflicting)).collect();
        assert_eq!(run.reverted(), reverts, "{percent}%");
    }
}

#[test]
fn a_ballot_counts_each_voter_once() {
    check(Workload::Ballot, &[ballot]);
}

#[test]
fn an_auction_goes_to_the_last_bidder_and_repays_the_others() {
    check(Workload::Auction, &[auction]);
}

#[test]
fn only_transferred_documents_change_hands() {
    check(Workload::EtherDoc, &[etherdoc]);
}

#[test]
fn the_token_owner_collects_what_was_approved() {
    check(Workload::Token, &[token]);
}

#[test]
fn a_mixed_block_does_a_quarter_of_each() {
    check(Workload::Mixed, &[ballot, auction, etherdoc, token]);
}
