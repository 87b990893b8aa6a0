//! The result of a replay, as JSON and as a table.

use super::{
    Replayer,
    simulation::{SimulationSummary, TeamTimes},
    timing::Timing,
};
use crate::{chain::block::SignedBlock, runner::Mode, terminal::table::Table};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::B256;
use block_stm_evm::ChainSpec;
use serde::Serialize;
use std::{collections::BTreeMap, fmt};

#[derive(Debug, Serialize)]
pub(crate) struct Report {
    blocks: Vec<BlockReport>,
    total_ms: BTreeMap<Mode, f64>,
    threads: usize,
    runs: u32,
    hook: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    simulation: Option<SimulationSummary>,
}

#[derive(Debug, Serialize)]
pub(crate) struct BlockReport {
    pub(crate) number: u64,
    pub(crate) txs: usize,
    /// From execution; the header's if the block did not get that far.
    pub(crate) gas_used: u64,
    /// From execution.
    pub(super) receipts_root: Option<B256>,
    pub(super) ok: bool,
    /// Empty unless every run gave the same output.
    pub(super) modes: BTreeMap<Mode, Timing>,
    pub(super) not_checked: Vec<Unchecked>,
    pub(crate) error: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) simulation: Vec<TeamTimes>,
}

/// A part of a header that the input does not allow to be checked.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Unchecked {
    /// Before Byzantium, a receipt holds the state root after its transaction.
    ReceiptsRoot,
    /// The state is partial.
    StateRoot,
    /// The state lacks a request contract, or its queue.
    RequestsHash,
    /// They are listed by hash only.
    Ommers,
}

impl Unchecked {
    fn name(self) -> &'static str {
        match self {
            Self::ReceiptsRoot => "receipts root",
            Self::StateRoot => "state root",
            Self::RequestsHash => "requests hash",
            Self::Ommers => "ommers",
        }
    }
}

impl BlockReport {
    /// The report of a block that has passed nothing yet.
    pub(super) fn new(chain: &ChainSpec, block: &SignedBlock) -> Self {
        let early = !chain.is_byzantium_active_at_block(block.header.number);
        Self {
            number: block.header.number,
            txs: block.body.transactions.len(),
            gas_used: block.header.gas_used,
            receipts_root: None,
            ok: false,
            modes: BTreeMap::new(),
            not_checked: early.then_some(Unchecked::ReceiptsRoot).into_iter().collect(),
            error: None,
            simulation: Vec::new(),
        }
    }

    /// The milliseconds of each mode.
    pub(crate) fn medians(&self) -> impl Iterator<Item = (Mode, f64)> {
        self.modes.iter().map(|(mode, timing)| (*mode, timing.ms))
    }

    fn verdict(&self) -> String {
        let names: Vec<_> = self.not_checked.iter().map(|part| part.name()).collect();
        match (self.ok, &names[..]) {
            (false, _) => "FAILED".to_owned(),
            (true, []) => "ok".to_owned(),
            (true, names) => format!("ok; not checked: {}", names.join(", ")),
        }
    }
}

impl Report {
    pub(crate) fn new(replayer: &Replayer, blocks: Vec<BlockReport>) -> Self {
        let total = |mode| {
            let timings = blocks.iter().filter_map(|block| block.modes.get(&mode));
            (mode, timings.fold(0.0, |sum, timing| sum + timing.ms))
        };
        let total_ms: BTreeMap<_, _> = replayer.modes.iter().copied().map(total).collect();
        let times = blocks.iter().map(|block| (block.txs, &block.simulation[..]));
        let simulation =
            total_ms.get(&Mode::Sequential).and_then(|&ms| SimulationSummary::new(times, ms));
        Self {
            blocks,
            total_ms,
            simulation,
            threads: replayer.runner.threads().get(),
            runs: replayer.runs,
            hook: replayer.has_hook,
        }
    }

    /// A message for each block that did not pass.
    pub(crate) fn failures(&self) -> impl Iterator<Item = String> {
        let blocks = self.blocks.iter();
        blocks
            .filter_map(|block| Some(format!("block {}: {}", block.number, block.error.as_ref()?)))
    }

    /// The cells for the modes: each one's time, and after the first, its speed-up over the first.
    fn times(&self, ms: impl Fn(Mode) -> Option<f64>) -> Vec<String> {
        let baseline = self.total_ms.keys().next().and_then(|&mode| ms(mode));
        let mut cells = Vec::new();
        for (column, &mode) in self.total_ms.keys().enumerate() {
            let time = ms(mode).filter(|&time| time > 0.0);
            cells.push(time.map_or("-".to_owned(), |time| format!("{time:.3}")));
            if column > 0 {
                let ratio = baseline.zip(time).map(|(baseline, time)| baseline / time);
                cells.push(ratio.map_or("-".to_owned(), |ratio| format!("{ratio:.2}x")));
            }
        }
        cells
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut heading = ["block", "txs", "Mgas"].map(str::to_owned).to_vec();
        for (column, mode) in self.total_ms.keys().enumerate() {
            heading.push(format!("{mode} ms"));
            heading.extend((column > 0).then(|| "speed-up".to_owned()));
        }
        heading.push("result".to_owned());
        let mut table = Table::new(heading);
        let mut row = |name: String, txs: usize, gas: f64, times: Vec<String>, verdict: String| {
            let sizes = vec![name, txs.to_string(), format!("{:.2}", gas / 1e6)];
            table.push([sizes, times, vec![verdict]].concat());
        };
        for block in &self.blocks {
            let times = self.times(|mode| Some(block.modes.get(&mode)?.ms));
            row(block.number.to_string(), block.txs, block.gas_used as f64, times, block.verdict());
        }
        let passed = self.blocks.iter().filter(|block| block.ok).count();
        row(
            "total".to_owned(),
            self.blocks.iter().map(|block| block.txs).sum(),
            self.blocks.iter().map(|block| block.gas_used as f64).sum(),
            self.times(|mode| self.total_ms.get(&mode).copied()),
            format!("{passed} of {} ok", self.blocks.len()),
        );
        let (Self { runs, threads, .. }, hook) = (self, if self.hook { "--hook, " } else { "" });
        writeln!(f, "{table}\nMedians, with {hook}--runs {runs} and --threads {threads}.")?;
        let served =
            |block: &BlockReport| Some((block.modes.get(&Mode::Factory)?.served?, block.txs));
        let sums = self.blocks.iter().filter_map(served).reduce(|a, b| (a.0 + b.0, a.1 + b.1));
        if let Some((served, txs)) = sums {
            writeln!(f, "In mode factory the engine served {served} of {txs} transactions.")?;
        }
        self.simulation.iter().try_for_each(|summary| write!(f, "\n{summary}"))
    }
}
