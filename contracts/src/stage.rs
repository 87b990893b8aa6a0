//! What a workload is prepared with: a sandbox, seeded accounts and seeded choices.

use crate::{
    Error, bindings::Token, intent::Intent, params::Mix, sandbox::Sandbox, signer::Signer,
};
use alloy_consensus::constants::ETH_TO_WEI;
use alloy_primitives::{Address, U256};
use fastrand::Rng;
use rayon::prelude::*;
use std::iter;

/// A whole ether or token.
pub(crate) const ONE: u128 = ETH_TO_WEI;
/// Enough ether or tokens for one account to send the largest workload alone.
pub(crate) const FUNDS: u128 = 10_000_000 * ONE;
/// Enough to give `FUNDS` to every account and pool of the largest workload.
pub(crate) const SUPPLY: u128 = 10_000_000 * FUNDS;

pub(crate) struct Stage {
    pub(crate) sandbox: Sandbox,
    pub(crate) rng: Rng,
    /// Deploys every contract.
    pub(crate) owner: Signer,
    seed: u64,
    signers: usize,
}

impl Stage {
    pub(crate) fn new(seed: u64) -> Self {
        let owner = Signer::derive(seed, 0);
        let mut sandbox = Sandbox::new(Default::default());
        sandbox.set_balance(owner.address, FUNDS);
        Self { sandbox, rng: Rng::with_seed(seed), owner, seed, signers: 1 }
    }

    /// New accounts that hold `FUNDS` of ether.
    pub(crate) fn users(&mut self, count: usize) -> Vec<Signer> {
        let (seed, indices) = (self.seed, self.signers..self.signers + count);
        self.signers = indices.end;
        let users: Vec<_> = indices.into_par_iter().map(|i| Signer::derive(seed, i)).collect();
        for user in &users {
            self.sandbox.set_balance(user.address, FUNDS);
        }
        users
    }

    /// An address that is not in the genesis. It sends nothing, so it needs no key.
    pub(crate) fn stranger(&mut self) -> Address {
        Address::from(std::array::from_fn(|_| self.rng.u8(..)))
    }

    /// From a thousandth of an ether or token to a whole one.
    pub(crate) fn amount(&mut self) -> u128 {
        self.rng.u128(1..=1000) * (ONE / 1000)
    }

    /// Whether each transaction is one of the conflicting, which are spread over the block.
    pub(crate) fn conflicts(&mut self, mix: Mix) -> Vec<bool> {
        let mut conflicts: Vec<_> = (0..mix.txs).map(|i| i < mix.conflicting).collect();
        self.rng.shuffle(&mut conflicts);
        conflicts
    }

    /// Merges `sequences` at random, keeping the order within each.
    pub(crate) fn interleave(&mut self, sequences: Vec<Vec<Intent>>) -> Vec<Intent> {
        let turns = sequences.iter().enumerate();
        let mut turns: Vec<_> = turns.flat_map(|(i, list)| iter::repeat_n(i, list.len())).collect();
        self.rng.shuffle(&mut turns);
        let mut sequences: Vec<_> = sequences.into_iter().map(Vec::into_iter).collect();
        turns.into_iter().filter_map(|i| sequences[i].next()).collect()
    }

    /// Deploys a token whose whole supply is the owner's.
    pub(crate) fn token(&mut self, symbol: &str) -> Result<Address, Error> {
        let (name, symbol) = (format!("Token {symbol}"), symbol.to_owned());
        let args = Token::constructorCall { name, symbol, supply: U256::from(SUPPLY) };
        self.sandbox.deploy(self.owner.address, args)
    }

    /// Sends `amount` of the owner's `token` to `to`.
    pub(crate) fn grant(&mut self, token: Address, to: Address, amount: u128) -> Result<(), Error> {
        let transfer = Token::transferCall { to, amount: U256::from(amount) };
        self.sandbox.call(self.owner.address, token, transfer).map(drop)
    }
}
