//! Traders each make one trade. All pools hold the same two tokens, in balances of their own.

use crate::intent::Intents;
use crate::{
    Error,
    bindings::{Pool, PoolFactory, Token},
    intent::Intent,
    params::Mix,
    stage::{FUNDS, Stage},
};
use alloy_primitives::{Address, U256};

const SWAP_GAS: u64 = 120_000;

pub(super) fn prepare(stage: &mut Stage, mix: Mix, pools: Option<usize>) -> Intents {
    let tokens = [stage.token("AAA")?, stage.token("BBB")?];
    let factory = stage.sandbox.deploy(stage.owner.address, PoolFactory::constructorCall {})?;

    let own = mix.txs - mix.conflicting;
    let count = pools.unwrap_or(own + mix.conflicting.min(1));
    let opened = (0..count).map(|_| open(stage, factory, tokens)).collect::<Result<Vec<_>, _>>()?;
    // Without `pools`, all the trades after the independent ones meet in the last pool.
    let venue = |trade: usize| opened[if pools.is_some() { trade % count } else { trade.min(own) }];
    let mut venues: Vec<_> = (0..mix.txs).map(venue).collect();
    stage.rng.shuffle(&mut venues);

    let intents = stage.users(mix.txs).into_iter().zip(venues).map(|(trader, pool)| {
        let (sells_token0, amount) = (stage.rng.bool(), stage.amount());
        let sold = tokens[usize::from(!sells_token0)];
        stage.grant(sold, trader.address, FUNDS)?;
        approve(stage, sold, trader.address, pool)?;
        // A million trades in one direction move the price by less than this allows.
        let swap =
            Pool::swapCall { sellsToken0: sells_token0, amountIn: amount, minOut: amount / 2 };
        Ok(Intent::call(trader, pool, swap, SWAP_GAS))
    });
    intents.collect()
}

/// Creates a pool and fills it at a price of one.
fn open(stage: &mut Stage, factory: Address, tokens: [Address; 2]) -> Result<Address, Error> {
    let (owner, [token0, token1]) = (stage.owner.address, tokens);
    let pool =
        stage.sandbox.call(owner, factory, PoolFactory::createPoolCall { token0, token1 })?;
    for token in tokens {
        approve(stage, token, owner, pool)?;
    }
    stage.sandbox.call(owner, pool, Pool::depositCall { amount0: FUNDS, maxAmount1: FUNDS })?;
    Ok(pool)
}

fn approve(stage: &mut Stage, token: Address, holder: Address, pool: Address) -> Result<(), Error> {
    let approve = Token::approveCall { spender: pool, amount: U256::from(FUNDS) };
    stage.sandbox.call(holder, token, approve).map(drop)
}
