//! Bidders who were outbid withdraw their bids, or raise the highest bid by one.

use crate::intent::Intents;
use crate::{
    bindings::SimpleAuction,
    intent::Intent,
    params::Mix,
    signer::Signer,
    stage::{ONE, Stage},
};
use alloy_primitives::{Address, U256};

/// A thousand years, so that bidding is also open on a node that stamps blocks with today's date.
const DURATION: u64 = 1000 * 365 * 24 * 60 * 60;
const WITHDRAW_GAS: u64 = 45_000;
const BID_GAS: u64 = 75_000;
/// What a bid costs more once its bidder and the leader have both withdrawn.
const EMPTY_REFUNDS_GAS: u64 = 35_000;

pub(super) fn prepare(stage: &mut Stage, mix: Mix) -> Intents {
    let args = SimpleAuction::constructorCall { duration: U256::from(DURATION) };
    let auction = stage.sandbox.deploy(stage.owner.address, args)?;

    // The last bidder sends no transaction, and leaves each of the others a bid to withdraw.
    let bidders = stage.users(mix.txs + 1);
    let mut highest = ONE;
    for bidder in &bidders {
        highest += 1;
        stage.sandbox.pay(bidder.address, auction, SimpleAuction::bidCall {}, highest)?;
    }

    // Enough for any of the new bids to come last.
    let ceiling = highest + mix.conflicting as u128;
    let intents = bidders.into_iter().zip(stage.conflicts(mix)).map(|(bidder, conflicts)| {
        if conflicts {
            Intent::call(bidder, auction, SimpleAuction::bidPlusOneCall {}, BID_GAS)
                .with_value(ceiling)
        } else {
            withdraw(bidder, auction)
        }
    });
    Ok(intents.collect())
}

/// A bid that succeeds whatever came before it, since the highest is one ether and a wei a bid.
pub(crate) fn bid_any_time(bidder: Signer, auction: Address) -> Intent {
    let call = SimpleAuction::bidPlusOneCall {};
    Intent::call(bidder, auction, call, BID_GAS + EMPTY_REFUNDS_GAS).with_value(2 * ONE)
}

pub(crate) fn withdraw(bidder: Signer, auction: Address) -> Intent {
    Intent::call(bidder, auction, SimpleAuction::withdrawCall {}, WITHDRAW_GAS)
}
