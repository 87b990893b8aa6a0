//! The result of an analysis, as JSON and as a summary for the terminal.

use super::{
    obstacle::Obstacle,
    prediction::Prediction,
    structure::Structure,
    text::{self, counted, times},
    timeline::Timeline,
};
use crate::measure::{harness::speedup, replay::BlockReport};
use crate::{runner::Mode, terminal::table::Table};
use serde::Serialize;
use std::{collections::BTreeMap, fmt, num::NonZeroUsize, path::Path};

/// The hot keys that the terminal gets for a single block.
const SUMMARY_KEYS: usize = 5;

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Settings {
    pub(crate) threads: NonZeroUsize,
    pub(crate) runs: u32,
    pub(crate) lazy_storage: bool,
}

#[derive(Debug, Serialize)]
pub(crate) struct Report {
    pub(crate) blocks: Vec<Block>,
    #[serde(flatten)]
    pub(crate) settings: Settings,
}

#[derive(Debug, Serialize)]
pub(crate) struct Block {
    pub(super) number: u64,
    pub(super) path: String,
    pub(super) txs: usize,
    pub(super) gas_used: u64,
    ok: bool,
    pub(super) error: Option<String>,
    /// `None` if the block is invalid.
    #[serde(flatten)]
    pub(super) findings: Option<Findings>,
}

/// Speed-ups are over the stock executor.
#[derive(Debug, Serialize)]
pub(super) struct Findings {
    pub(super) ms: BTreeMap<Mode, f64>,
    /// Of Block-STM, on this machine.
    pub(super) measured: f64,
    pub(super) measured_schedule: f64,
    #[serde(flatten)]
    pub(super) prediction: Prediction,
    #[serde(flatten)]
    pub(super) structure: Structure,
    #[serde(skip)]
    pub(super) timeline: Timeline,
}

impl Findings {
    /// `replayed` is the report of a block that passed.
    pub(super) fn new(
        replayed: &BlockReport,
        structure: Structure,
        timeline: Timeline,
        prediction: Prediction,
    ) -> Self {
        let ms = BTreeMap::from_iter(replayed.medians());
        let measure = |mode| speedup(ms[&Mode::Sequential], ms[&mode]);
        Self {
            measured: measure(Mode::BlockStm),
            measured_schedule: measure(Mode::Schedule),
            prediction,
            ms,
            structure,
            timeline,
        }
    }
}

impl Block {
    pub(super) fn new(path: &Path, replayed: BlockReport, findings: Option<Findings>) -> Self {
        let BlockReport { number, txs, gas_used, error, .. } = replayed;
        let path = path.to_string_lossy().into_owned();
        Self { number, path, txs, gas_used, ok: error.is_none(), error, findings }
    }

    /// As in "200 transactions, 4.2 Mgas".
    pub(super) fn size(&self) -> String {
        format!("{}, {}", counted(self.txs, "transaction"), text::gas(self.gas_used as f64))
    }

    fn row(&self) -> Vec<String> {
        let mut cells = vec![self.number.to_string(), self.txs.to_string()];
        let Some(Findings { measured, prediction, structure, .. }) = &self.findings else {
            cells.extend(["-", "-", "-", "-", "-", "-", "FAILED"].map(str::to_owned));
            return cells;
        };
        let Prediction { predicted, ceiling, .. } = prediction;
        cells.push(structure.edges.to_string());
        cells.extend(
            [*measured, structure.max_speedup, *ceiling, predicted[&4], predicted[&16]].map(times),
        );
        cells.push(Obstacle::of(structure).to_string());
        cells
    }
}

impl Report {
    /// A message for each block that did not pass.
    pub(crate) fn failures(&self) -> impl Iterator<Item = String> {
        let message = |it: &Block| Some(format!("block {}: {}", it.number, it.error.as_ref()?));
        self.blocks.iter().filter_map(message)
    }

    fn summary(&self, f: &mut fmt::Formatter<'_>, findings: &Findings) -> fmt::Result {
        let Findings { measured, prediction, structure, .. } = findings;
        let Prediction { predicted, ceiling, .. } = prediction;
        let Structure { edges, independent, max_speedup, critical_path, commuted, .. } = structure;
        let edges = counted(*edges, "edge");
        let independent = counted(*independent, "independent transaction");
        writeln!(f, "Graph      {edges}, {independent}")?;
        let threads = counted(self.settings.threads.get(), "thread");
        writeln!(f, "Measured   {} with Block-STM on {threads}", times(*measured))?;
        let (limit, path) = (times(*max_speedup), counted(critical_path.txs.len(), "transaction"));
        writeln!(f, "Limit      {limit} by gas, set by a critical path of {path}")?;
        writeln!(f, "Ceiling    {} by measured times", times(*ceiling))?;
        let curve =
            predicted.iter().map(|(cores, factor)| format!("{} on {cores}", times(*factor)));
        writeln!(f, "Simulated  {} cores", Vec::from_iter(curve).join(", "))?;
        let (removed, kept) = (commuted.conflicts(), times(commuted.max_speedup_if_kept));
        writeln!(
            f,
            "Commuted   {}, with which the limit would be {kept}",
            counted(removed, "conflict")
        )?;
        writeln!(f, "In the way {}", Obstacle::of(structure))?;
        if structure.hot.hot_keys.is_empty() {
            return Ok(());
        }
        let mut table = Table::new(["limit without it", "and its sharers*", "txs", "hot key"]);
        for hot in structure.hot.hot_keys.iter().take(SUMMARY_KEYS) {
            let together = (!hot.shared_with.is_empty()).then_some(hot.max_speedup_without_all);
            table.push(vec![
                times(hot.max_speedup_without),
                together.map_or("-".to_owned(), times),
                hot.txs.len().to_string(),
                hot.cause.to_string(),
            ]);
        }
        writeln!(f, "\n{table}* The other keys behind its waits on the critical path.")
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [block @ Block { findings: Some(findings), .. }] = &self.blocks[..] {
            writeln!(f, "Block {}: {}\n", block.number, block.size())?;
            return match block.txs {
                0 => writeln!(f, "There is nothing to run in parallel."),
                _ => self.summary(f, findings),
            };
        }
        let mut table = Table::new([
            "block",
            "txs",
            "edges",
            "measured",
            "limit",
            "ceiling",
            "4 cores*",
            "16 cores*",
            "in the way",
        ]);
        self.blocks.iter().for_each(|block| table.push(block.row()));
        let threads = self.settings.threads;
        writeln!(f, "{table}\nBlock-STM over sequential, measured with --threads {threads}.")?;
        writeln!(f, "The limit is the block's gas over that of its critical path.")?;
        writeln!(f, "The ceiling is what measured times allow any number of cores. * Simulated.")
    }
}
