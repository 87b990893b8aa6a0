//! The size and the contention of a workload.

use crate::{Error, Workload};

/// What to generate. Start from [`Params::new`] and set the fields.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Params {
    /// How many transactions, from 1 to 1,000,000.
    pub txs: usize,
    /// The share of them that contend with another, from 0 to 100; see [`Workload`]. It has no
    /// effect if `accounts` or `pools` is given, since those decide the contention.
    pub conflict_percent: u8,
    /// For `p2p` and `erc20`: transfers go between random pairs of this many accounts, from 2 to
    /// 100,000.
    pub accounts: Option<usize>,
    /// For `swap`: trades are spread evenly over this many pools, from 1 to 100,000.
    pub pools: Option<usize>,
    /// Decides the keys, the amounts and the order.
    pub seed: u64,
}

impl Params {
    /// `txs` transactions without conflict, from seed 0.
    pub const fn new(txs: usize) -> Self {
        Self { txs, conflict_percent: 0, accounts: None, pools: None, seed: 0 }
    }

    pub(crate) fn check(&self, workload: Workload) -> Result<(), Error> {
        let within = |parameter, value, min, max| {
            let error = Error::OutOfRange { parameter, value, min, max };
            if (min..=max).contains(&value) { Ok(()) } else { Err(error) }
        };
        let optional = |parameter, value, min, users: &[Workload]| match value {
            None => Ok(()),
            Some(value) if users.contains(&workload) => within(parameter, value, min, 100_000),
            Some(_) => Err(Error::NotApplicable { workload, parameter }),
        };
        within("number of transactions", self.txs, 1, 1_000_000)?;
        within("conflict percentage", self.conflict_percent.into(), 0, 100)?;
        optional("number of accounts", self.accounts, 2, &[Workload::P2p, Workload::Erc20])?;
        optional("number of pools", self.pools, 1, &[Workload::Swap])
    }

    /// The percentage as a count, to the nearest transaction. The parameters must be checked.
    pub(crate) fn mix(&self) -> Mix {
        let conflicting = (self.txs * usize::from(self.conflict_percent) + 50) / 100;
        Mix { txs: self.txs, conflicting }
    }
}

/// A number of transactions, and how many of them conflict.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mix {
    pub(crate) txs: usize,
    pub(crate) conflicting: usize,
}

impl Mix {
    /// Part `index` of `parts`, which differ by at most one in either count.
    pub(crate) fn part(self, index: usize, parts: usize) -> Self {
        let share = |total| (total + parts - 1 - index) / parts;
        Self { txs: share(self.txs), conflicting: share(self.conflicting) }
    }
}
