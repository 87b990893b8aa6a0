//! What the contracts do that no workload asks of them.

use crate::{
    Error,
    bindings::{Ballot, EtherDoc, Pool, PoolFactory, SimpleAuction, Token},
    stage::{FUNDS, SUPPLY, Stage},
};
use alloy_primitives::{Address, B256, U256, hex, keccak256};

/// A stage, its owner and some funded accounts.
fn cast<const N: usize>() -> (Stage, Address, [Address; N]) {
    let mut stage = Stage::new(0);
    let (owner, users) = (stage.owner.address, stage.users(N));
    (stage, owner, std::array::from_fn(|index| users[index].address))
}

#[track_caller]
fn reverts<T>(outcome: Result<T, Error>, name: &str) {
    let selector = hex::encode_prefixed(&keccak256(format!("{name}()"))[..4]);
    assert_eq!(outcome.err(), Some(Error::Setup(format!("revert {selector}"))), "{name}");
}

#[test]
fn delegated_votes_follow_the_chain_before_and_after_its_end_votes() {
    use Ballot::*;
    let (Stage { sandbox: mut evm, .. }, chair, [a, b, c, d, e, outsider]) = cast();
    reverts(evm.deploy(chair, constructorCall { names: Vec::new() }), "BadProposalCount");
    let names = vec![B256::repeat_byte(1), B256::repeat_byte(2)];
    let ballot = evm.deploy(chair, constructorCall { names }).unwrap();
    for voter in [a, b, c, d, e] {
        evm.call(chair, ballot, registerCall { voter }).unwrap();
    }
    reverts(evm.call(chair, ballot, registerCall { voter: a }), "AlreadyRegistered");
    reverts(evm.call(a, ballot, registerCall { voter: outsider }), "NotChair");
    reverts(evm.call(outsider, ballot, voteCall { proposal: 0 }), "NotRegistered");
    reverts(evm.call(a, ballot, delegateCall { to: outsider }), "NotRegistered");
    reverts(evm.call(a, ballot, delegateCall { to: a }), "DelegationLoop");
    reverts(evm.call(a, ballot, voteCall { proposal: 2 }), "NoSuchProposal");

    evm.call(a, ballot, delegateCall { to: b }).unwrap();
    evm.call(b, ballot, delegateCall { to: c }).unwrap();
    reverts(evm.call(c, ballot, delegateCall { to: a }), "DelegationLoop");
    reverts(evm.call(a, ballot, voteCall { proposal: 0 }), "AlreadyVoted");
    evm.call(e, ballot, voteCall { proposal: 0 }).unwrap();
    assert_eq!(evm.view(ballot, winnerCall {}).index, U256::ZERO);
    evm.call(c, ballot, voteCall { proposal: 1 }).unwrap();
    evm.call(d, ballot, delegateCall { to: a }).unwrap();
    assert_eq!(evm.view(ballot, proposalsCall { index: U256::ONE }).votes, U256::from(4));
    assert_eq!(evm.view(ballot, winnerCall {}).index, U256::ONE);
}

#[test]
fn an_auction_ends_once_after_its_deadline_and_everyone_is_paid() {
    use SimpleAuction::*;
    let (Stage { sandbox: mut evm, .. }, seller, [loser, winner]) = cast();
    let auction = evm.deploy(seller, constructorCall { duration: U256::from(60) }).unwrap();
    evm.pay(loser, auction, bidCall {}, 100).unwrap();
    reverts(evm.pay(winner, auction, bidCall {}, 100), "BidTooLow");
    reverts(evm.pay(winner, auction, bidPlusOneCall {}, 100), "BidTooLow");
    reverts(evm.call(loser, auction, withdrawCall {}), "NothingToWithdraw");
    evm.pay(winner, auction, bidPlusOneCall {}, 500).unwrap();
    reverts(evm.call(seller, auction, endCall {}), "BiddingOpen");

    evm.evm.ctx.block.timestamp += U256::from(60);
    reverts(evm.pay(loser, auction, bidCall {}, 1000), "BiddingClosed");
    evm.call(loser, auction, endCall {}).unwrap();
    reverts(evm.call(seller, auction, endCall {}), "AlreadyEnded");
    for bidder in [loser, winner] {
        evm.call(bidder, auction, withdrawCall {}).unwrap();
        reverts(evm.call(bidder, auction, withdrawCall {}), "NothingToWithdraw");
    }
    let balances = [seller, loser, winner, auction].map(|holder| evm.ether(holder).to::<u128>());
    assert_eq!(balances, [FUNDS + 101, FUNDS, FUNDS - 101, 0]);
}

#[test]
fn a_document_is_created_once_and_moved_by_its_owner_alone() {
    use EtherDoc::*;
    let (Stage { sandbox: mut evm, .. }, creator, [author, other]) = cast();
    let (registry, hash) = (evm.deploy(creator, constructorCall {}).unwrap(), keccak256("deed"));
    assert!(!evm.view(registry, existsCall { hash }));
    evm.evm.ctx.block.timestamp = U256::from(99);
    evm.call(author, registry, createCall { hash }).unwrap();
    assert!(evm.view(registry, existsCall { hash }));
    reverts(evm.call(other, registry, createCall { hash }), "AlreadyExists");
    reverts(evm.call(other, registry, transferCall { hash, to: other }), "NotOwner");
    reverts(evm.call(author, registry, transferCall { hash, to: Address::ZERO }), "ZeroAddress");
    evm.call(author, registry, transferCall { hash, to: other }).unwrap();
    let document = evm.view(registry, documentsCall { hash });
    assert_eq!((document.owner, document.createdAt, document.transfers), (other, 99, 1));
}

#[test]
fn tokens_move_only_within_balances_and_allowances() {
    use Token::*;
    let (mut stage, holder, [spender]) = cast();
    let (token, evm) = (stage.token("T").unwrap(), &mut stage.sandbox);
    let (supply, amount) = (U256::from(SUPPLY), U256::ONE);
    let take = || transferFromCall { from: holder, to: spender, amount };
    reverts(evm.call(spender, token, transferCall { to: holder, amount }), "BalanceTooLow");
    reverts(evm.call(holder, token, transferCall { to: Address::ZERO, amount }), "ZeroAddress");
    reverts(evm.call(spender, token, take()), "AllowanceTooLow");
    evm.call(holder, token, approveCall { spender, amount: U256::MAX }).unwrap();
    evm.call(spender, token, take()).unwrap();
    evm.call(holder, token, transferCall { to: holder, amount }).unwrap();
    assert_eq!(evm.view(token, allowanceCall { holder, spender }), U256::MAX);
    assert_eq!([holder, spender].map(|of| evm.tokens(token, of)), [supply - amount, amount]);
    assert_eq!(evm.view(token, totalSupplyCall {}), supply);
}

#[test]
fn a_pool_keeps_its_price_on_deposits_and_pays_out_by_shares() {
    use Pool::*;
    let (mut stage, owner, [other]) = cast();
    let [token0, token1] = ["A", "B"].map(|symbol| stage.token(symbol).unwrap());
    let evm = &mut stage.sandbox;
    let factory = evm.deploy(owner, PoolFactory::constructorCall {}).unwrap();
    let create = |token1| PoolFactory::createPoolCall { token0, token1 };
    reverts(evm.call(owner, factory, create(token0)), "BadTokens");
    let pool = evm.call(owner, factory, create(token1)).unwrap();
    reverts(evm.call(other, pool, initializeCall { token0, token1 }), "AlreadyInitialized");
    for token in [token0, token1] {
        evm.call(owner, token, Token::approveCall { spender: pool, amount: U256::MAX }).unwrap();
    }

    let deposit = |amount0, max| depositCall { amount0, maxAmount1: max };
    assert_eq!(evm.call(owner, pool, deposit(6000, 24_000)), Ok(U256::from(6000)));
    reverts(evm.call(owner, pool, deposit(4000, 15_999)), "PriceMoved");
    assert_eq!(evm.call(owner, pool, deposit(4000, 99_999)), Ok(U256::from(4000)));

    // 40,000 * 997 / (10,000 + 997) is 3,626.4.
    let sell = |amount, min| swapCall { sellsToken0: true, amountIn: amount, minOut: min };
    reverts(evm.call(owner, pool, sell(0, 0)), "ZeroAmount");
    reverts(evm.call(owner, pool, sell(1000, 3627)), "PriceMoved");
    assert_eq!(evm.call(owner, pool, sell(1000, 3626)), Ok(3626));

    let half = || withdrawCall { shares: U256::from(5000) };
    reverts(evm.call(other, pool, half()), "TooFewShares");
    for _ in 0..2 {
        let paid = evm.call(owner, pool, half()).unwrap();
        assert_eq!((paid.amount0, paid.amount1), (5500, 18_187));
    }
    assert_eq!([token0, token1].map(|token| evm.tokens(token, pool)), [U256::ZERO; 2]);
}
