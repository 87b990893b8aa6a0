//! Payments in ether or in a token: between random accounts, or independent but for one chain.

use crate::intent::Intents;
use crate::{
    Error,
    bindings::Token,
    intent::{Intent, MAX_FEE, TRANSFER_GAS},
    params::Mix,
    signer::Signer,
    stage::{FUNDS, ONE, Stage},
};
use alloy_primitives::{Address, U256};

const TOKEN_TRANSFER_GAS: u64 = 60_000;

#[derive(Clone, Copy)]
pub(super) enum Asset {
    Ether,
    Token(Address),
}

impl Asset {
    pub(super) fn send(self, from: Signer, to: Address, amount: u128) -> Intent {
        match self {
            Self::Ether => Intent::transfer(from, to, amount),
            Self::Token(token) => {
                let transfer = Token::transferCall { to, amount: U256::from(amount) };
                Intent::call(from, token, transfer, TOKEN_TRANSFER_GAS)
            }
        }
    }

    /// New accounts with plenty of the asset.
    fn rich(self, stage: &mut Stage, count: usize) -> Result<Vec<Signer>, Error> {
        let users = stage.users(count);
        if let Self::Token(token) = self {
            users.iter().try_for_each(|user| stage.grant(token, user.address, FUNDS))?;
        }
        Ok(users)
    }

    /// New accounts that can pay for gas, but have none of the asset to send.
    fn poor(self, stage: &mut Stage, count: usize) -> Vec<Signer> {
        let users = stage.users(count);
        if let Self::Ether = self {
            for user in &users {
                stage.sandbox.set_balance(user.address, u128::from(TRANSFER_GAS) * MAX_FEE);
            }
        }
        users
    }
}

pub(super) fn prepare(
    stage: &mut Stage,
    mix: Mix,
    accounts: Option<usize>,
    asset: Asset,
) -> Intents {
    if let Some(accounts) = accounts {
        return random_pairs(stage, mix.txs, accounts, asset);
    }
    let senders = asset.rich(stage, mix.txs - mix.conflicting)?.into_iter();
    let independent = senders.map(|from| asset.send(from, stage.stranger(), stage.amount()));
    let sequences = vec![independent.collect(), chain(stage, mix.conflicting, asset)?];
    Ok(stage.interleave(sequences))
}

fn random_pairs(stage: &mut Stage, txs: usize, accounts: usize, asset: Asset) -> Intents {
    let users = asset.rich(stage, accounts)?;
    let intents = (0..txs).map(|_| {
        let from = stage.rng.usize(..accounts);
        let to = (from + stage.rng.usize(1..accounts)) % accounts;
        asset.send(users[from], users[to].address, stage.amount())
    });
    Ok(intents.collect())
}

/// Each sender but the first passes on all that the one before gave it.
fn chain(stage: &mut Stage, txs: usize, asset: Asset) -> Intents {
    let mut senders = asset.rich(stage, txs.min(1))?;
    senders.extend(asset.poor(stage, txs.saturating_sub(1)));
    let recipients = senders.iter().skip(1).map(|next| next.address).chain([stage.stranger()]);
    Ok(senders.iter().zip(recipients).map(|(&from, to)| asset.send(from, to, ONE)).collect())
}
