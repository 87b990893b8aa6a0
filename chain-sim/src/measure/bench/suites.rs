//! The blocks of each suite.

use super::{
    hostile::Attack,
    recipe::{
        Contention::{self, Accounts, Percent},
        Recipe,
        Size::{self, Gas, Txs},
        WorkloadMix,
    },
};
use crate::{measure::comparison::Method, runner::Mode};
use block_stm_contracts::Workload::{
    self, Airdrop, Auction, Ballot, Erc20, EtherDoc, Mixed, P2p, Swap, Token,
};
use clap::ValueEnum;
use serde::Serialize;
use std::{collections::BTreeSet, fmt, num::NonZeroUsize, time::Duration};

#[derive(Clone, Copy, Debug)]
pub(crate) struct BenchSettings {
    pub(crate) threads: NonZeroUsize,
    /// In place of each suite's own number.
    pub(crate) runs: Option<u32>,
    pub(crate) quick: bool,
}

/// The contracts of chapter 6 of Dickerson's thesis.
pub(super) const THESIS: [Workload; 5] = [Ballot, Auction, EtherDoc, Token, Mixed];
const LATENCY: Duration = Duration::from_micros(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Suite {
    /// Five contracts: 10 to 400 transactions at 15% conflict, and 200 at 0 to 100%
    Thesis,
    /// 1,000 and 10,000 transfers among 2 to 10,000 accounts
    P2p,
    /// 1 Ggas of transfers, token transfers and swaps, independent and as one chain
    Gigagas,
    /// Independent token transfers on state that answers after 100 µs
    Latency,
    /// Time and memory at 0.1 and 1 Ggas, and memory over 10,000 small blocks
    Scaling,
    /// 5,000 transactions on one hot counter: votes, an airdrop, and bids that truly conflict
    Counters,
    /// Time and memory on blocks and schedules that are made to hurt
    Hostile,
    /// Time and memory in every mode as each dimension of a block, and each file, grows tenfold
    Growth,
    /// 100 pairing checks: in transactions that form a chain, and all false
    Proofs,
}

/// Blocks that differ in one thing, and make one plot.
#[derive(Debug)]
pub(super) struct Sweep {
    /// Part of a file's name.
    pub(super) name: String,
    /// What the labels of the cases are.
    pub(super) axis: &'static str,
    pub(super) cases: Vec<BenchCase>,
}

#[derive(Debug)]
pub(super) struct BenchCase {
    pub(super) label: String,
    pub(super) recipe: Recipe,
    pub(super) latency: Duration,
    /// In place of `--threads`.
    pub(super) threads: Option<NonZeroUsize>,
}

impl Suite {
    /// The shorter a run, the more of them a steady median takes. `Latency` also starts new threads,
    /// whose first runs are slow, and must not be the median.
    pub(super) fn runs(self) -> u32 {
        match self {
            Self::Thesis => 21,
            Self::P2p | Self::Counters => 11,
            Self::Gigagas | Self::Latency | Self::Hostile | Self::Proofs => 7,
            Self::Scaling | Self::Growth => 5,
        }
    }

    pub(super) fn methods(self) -> &'static [Method] {
        match self {
            Self::Thesis => &Method::THESIS,
            Self::Growth | Self::Proofs => &Method::EVERY_MODE,
            _ => &Method::ORDERED,
        }
    }

    /// The modes whose memory is measured.
    pub(super) fn memory_modes(self) -> &'static [Mode] {
        match self {
            Self::Scaling | Self::Hostile => &[Mode::Sequential, Mode::BlockStm],
            Self::Growth => {
                &[Mode::Sequential, Mode::BlockStm, Mode::Schedule, Mode::Bal, Mode::Factory]
            }
            _ => &[],
        }
    }

    pub(super) fn sweeps(self, BenchSettings { threads, quick, .. }: BenchSettings) -> Vec<Sweep> {
        let gas = if quick { 5_000_000 } else { 1_000_000_000 };
        match self {
            Self::Thesis => {
                THESIS.into_iter().flat_map(|workload| thesis(workload, quick)).collect()
            }
            Self::P2p if quick => vec![p2p(100, &[2, 100])],
            Self::P2p => [1_000, 10_000].map(|txs| p2p(txs, &[2, 10, 100, 1_000, 10_000])).into(),
            Self::Gigagas => vec![gigagas("independent", gas, 0), gigagas("chain", gas, 100)],
            Self::Latency => vec![latency(if quick { 20 } else { 1_000 }, threads)],
            Self::Counters => vec![counters(if quick { 40 } else { 5_000 })],
            Self::Hostile => vec![hostile(if quick { 40 } else { 5_000 })],
            Self::Proofs => vec![proofs(if quick { 3 } else { 100 })],
            Self::Growth => growth(if quick { 500 } else { 1 }),
            Self::Scaling => {
                [P2p, Erc20].into_iter().flat_map(|workload| scaling(workload, gas)).collect()
            }
        }
    }
}

impl fmt::Display for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

fn case(label: impl ToString, workload: Workload, size: Size, contention: Contention) -> BenchCase {
    let recipe = Recipe::Workload(WorkloadMix { workload, size, contention });
    BenchCase { label: label.to_string(), recipe, latency: Duration::ZERO, threads: None }
}

fn sweep(
    name: impl ToString,
    axis: &'static str,
    cases: impl IntoIterator<Item = BenchCase>,
) -> Sweep {
    Sweep { name: name.to_string(), axis, cases: cases.into_iter().collect() }
}

/// The sweep over conflict, then the one over size.
fn thesis(workload: Workload, quick: bool) -> [Sweep; 2] {
    let (txs, step) = if quick { (20, 100) } else { (200, 10) };
    let sizes: &[usize] =
        if quick { &[10, 20] } else { &[10, 50, 100, 150, 200, 250, 300, 350, 400] };
    let by_conflict =
        (0..=100).step_by(step).map(|percent| case(percent, workload, Txs(txs), Percent(percent)));
    let by_size = sizes.iter().map(|&txs| case(txs, workload, Txs(txs), Percent(15)));
    [
        sweep(format!("{workload}-conflict"), "conflict %", by_conflict),
        sweep(format!("{workload}-size"), "transactions", by_size),
    ]
}

fn p2p(txs: usize, accounts: &[usize]) -> Sweep {
    let cases = accounts.iter().map(|&count| case(count, P2p, Txs(txs), Accounts(count)));
    sweep(format!("{txs}-transfers"), "accounts", cases)
}

fn gigagas(name: &str, gas: u64, conflict: u8) -> Sweep {
    let cases =
        [P2p, Erc20, Swap].map(|workload| case(workload, workload, Gas(gas), Percent(conflict)));
    sweep(name, "workload", cases)
}

/// Threads that wait need no core, so this goes beyond `threads`.
fn latency(txs: usize, threads: NonZeroUsize) -> Sweep {
    let cases = BTreeSet::from([threads.get(), 8, 32]).into_iter().map(|threads| BenchCase {
        latency: LATENCY,
        threads: NonZeroUsize::new(threads),
        ..case(threads, Erc20, Txs(txs), Percent(0))
    });
    sweep("erc20", "threads", cases)
}

fn counters(txs: usize) -> Sweep {
    let cases = [(Ballot, 0), (Airdrop, 0), (Auction, 100)]
        .map(|(workload, conflict)| case(workload, workload, Txs(txs), Percent(conflict)));
    sweep("counters", "workload", cases)
}

fn attack(label: impl ToString, attack: Attack, size: usize) -> BenchCase {
    let recipe = Recipe::Attack(attack, size);
    BenchCase { label: label.to_string(), recipe, latency: Duration::ZERO, threads: None }
}

fn hostile(txs: usize) -> Sweep {
    sweep("attacks", "attack", Attack::HOSTILE.map(|kind| attack(kind, kind, txs)))
}

fn proofs(txs: usize) -> Sweep {
    let kinds = [Attack::ProofChain, Attack::FalseProofs];
    sweep("pairings", "block", kinds.map(|kind| attack(kind, kind, txs)))
}

/// Each sweep has a block, and then one that is ten times as large in one dimension.
fn growth(shrink: usize) -> Vec<Sweep> {
    let dimensions = [
        ("transactions", "transactions", Attack::LyingSchedule, 5_000),
        ("accounts", "accounts a transaction", Attack::ManyAccounts, 3_000),
        ("slots", "slots a transaction", Attack::ManySlots, 3_000),
        ("writers", "writers a key", Attack::OneSlot, 5_000),
        ("edges", "edges", Attack::DenseSchedule, 100_000),
        ("depth", "depth", Attack::SerialSchedule, 5_000),
        ("paths", "transactions", Attack::LongPaths, 3_000),
    ];
    let sweeps = dimensions.map(|(name, axis, kind, size)| {
        sweep(
            name,
            axis,
            [1, 10].map(|times| size / shrink * times).map(|size| attack(size, kind, size)),
        )
    });
    sweeps.into()
}

/// Each sweep has the small block, then the large one.
fn scaling(workload: Workload, gas: u64) -> [Sweep; 2] {
    [("independent", Percent(0)), ("hot", Accounts(2))].map(|(name, contention)| {
        let cases =
            [gas / 10, gas].map(|gas| case(gas as f64 / 1e9, workload, Gas(gas), contention));
        sweep(format!("{workload}-{name}"), "Ggas", cases)
    })
}
