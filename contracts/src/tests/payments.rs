//! Transfers, airdrops and swaps.

use super::run::{CONFLICTS, Run, TXS, params};
use crate::{
    Params, Workload,
    bindings::{Pool, Token},
    generate,
};
use alloy_consensus::Transaction;
use alloy_primitives::{
    Address, U256,
    map::{AddressMap, AddressSet},
};
use alloy_sol_types::SolCall;
use block_stm_evm::{Error, InvalidBlock, RecoveredTx};

/// The recipient and the amount of a transfer of ether or tokens.
fn payment(tx: &RecoveredTx) -> (Address, U256) {
    Token::transferCall::abi_decode(tx.input())
        .map_or((tx.to().unwrap(), tx.value()), |call| (call.to, call.amount))
}

/// Checks every party's balance against the sum of its payments.
fn check_balances(run: &mut Run) {
    assert_eq!(run.reverted(), [0; 0]);
    let token = run.txs[0].to().filter(|_| !run.txs[0].input().is_empty());
    let balance = |state: &mut crate::sandbox::Sandbox, holder| match token {
        Some(token) => state.tokens(token, holder),
        None => state.ether(holder),
    };
    let mut ledger = AddressMap::default();
    for (index, tx) in run.txs.iter().enumerate() {
        let (from, (to, amount)) = (tx.signer(), payment(tx));
        assert!(from != to && amount > U256::ZERO);
        let fee = if token.is_some() { U256::ZERO } else { run.fee(index) };
        *ledger.entry(from).or_insert_with(|| balance(&mut run.before, from)) -= amount + fee;
        *ledger.entry(to).or_insert_with(|| balance(&mut run.before, to)) += amount;
    }
    for (holder, expected) in ledger {
        assert_eq!(balance(&mut run.after, holder), expected);
    }
}

fn parties(run: &Run) -> AddressSet {
    run.txs.iter().flat_map(|tx| [tx.signer(), payment(tx).0]).collect()
}

#[test]
fn transfers_share_only_the_accounts_that_link_the_chain() {
    for workload in [Workload::P2p, Workload::Erc20] {
        for (percent, conflicting) in CONFLICTS {
            let mut run = Run::new(workload, &params(percent));
            check_balances(&mut run);
            assert_eq!(parties(&run).len(), 2 * TXS - conflicting.saturating_sub(1));
        }
    }
}

#[test]
fn a_chain_stops_at_a_missing_link() {
    for gap in [0, TXS / 2, TXS - 2] {
        let without_link = |workload| {
            let mut generated = generate(workload, &params(100)).unwrap();
            generated.transactions.remove(gap);
            Run::execute(generated)
        };
        assert!(matches!(
            without_link(Workload::P2p),
            Err(Error::InvalidBlock(InvalidBlock::Transaction { index, .. })) if index == gap
        ));
        assert_eq!(without_link(Workload::Erc20).unwrap().reverted(), Vec::from_iter(gap..TXS - 1));
    }
}

#[test]
fn random_transfers_stay_among_the_accounts() {
    for workload in [Workload::P2p, Workload::Erc20] {
        for accounts in [2, 10] {
            let mut run = Run::new(workload, &Params { accounts: Some(accounts), ..params(0) });
            check_balances(&mut run);
            assert_eq!(parties(&run).len(), accounts);
        }
    }
}

#[test]
fn an_airdrop_has_one_sender_and_repeats_one_recipient() {
    for (percent, conflicting) in CONFLICTS {
        let mut run = Run::new(Workload::Airdrop, &params(percent));
        check_balances(&mut run);
        assert!(run.txs.iter().all(|tx| tx.signer() == run.txs[0].signer()));
        assert_eq!(parties(&run).len(), 1 + TXS - conflicting.saturating_sub(1));
    }
}

/// Checks the trades against the constant-product formula, and gives the number in each pool.
fn check_trades(params: &Params) -> Vec<usize> {
    let mut run = Run::new(Workload::Swap, params);
    assert_eq!(run.reverted(), [0; 0]);
    let trades = run.calls::<Pool::swapCall>();
    let pool = trades[0].to;
    let tokens =
        [run.after.view(pool, Pool::token0Call {}), run.after.view(pool, Pool::token1Call {})];

    let mut pools = AddressMap::default();
    for trade in trades {
        let opening = tokens.map(|token| run.before.tokens(token, trade.to));
        let (count, reserves) = pools.entry(trade.to).or_insert((0, opening));
        let (sold, bought) = if trade.args.sellsToken0 { (0, 1) } else { (1, 0) };
        let product = reserves[0] * reserves[1];
        let (paid, net) =
            (U256::from(trade.args.amountIn), U256::from(trade.args.amountIn / 1000 * 997));
        let received = reserves[bought] - product.div_ceil(reserves[sold] + net);
        reserves[sold] += paid;
        reserves[bought] -= received;
        *count += 1;
        assert!(reserves[0] * reserves[1] > product);
        assert_eq!(run.after.tokens(tokens[bought], trade.from), received);
        let left = run.before.tokens(tokens[sold], trade.from) - paid;
        assert_eq!(run.after.tokens(tokens[sold], trade.from), left);
    }
    for (&pool, &(_, reserves)) in &pools {
        assert_eq!(tokens.map(|token| run.after.tokens(token, pool)), reserves);
        assert_eq!(U256::from(run.after.view(pool, Pool::reserve0Call {})), reserves[0]);
        assert_eq!(U256::from(run.after.view(pool, Pool::reserve1Call {})), reserves[1]);
    }
    let mut counts: Vec<_> = pools.values().map(|&(count, _)| count).collect();
    counts.sort_unstable();
    counts
}

#[test]
fn conflicting_trades_share_one_pool_and_the_others_have_their_own() {
    for (percent, conflicting) in CONFLICTS {
        let mut expected = vec![1; TXS - conflicting];
        expected.extend((conflicting > 0).then_some(conflicting));
        assert_eq!(check_trades(&params(percent)), expected);
    }
}

#[test]
fn trades_spread_evenly_over_the_pools_asked_for() {
    let over = |pools| check_trades(&Params { pools: Some(pools), ..params(50) });
    assert_eq!(over(1), [TXS]);
    assert_eq!(over(3), [53, 53, 54]);
    assert_eq!(over(TXS + 1), [1; TXS]);
}
