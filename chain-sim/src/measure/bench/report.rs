//! The results, as JSON, as tables and as files.

use super::{
    Suite, plot,
    results::{CaseReport, Checkpoint, FileGrowth, SweepReport},
    summary::SuiteSummary,
};
use crate::{
    files::output::{OutputError, Staged},
    measure::comparison::Method,
    terminal::table::Table,
};
use serde::Serialize;
use std::{fmt, path::Path};

#[derive(Debug, Serialize)]
pub(crate) struct Report {
    pub(super) threads: usize,
    pub(super) quick: bool,
    pub(super) suites: Vec<SuiteReport>,
}

#[derive(Debug, Serialize)]
pub(super) struct SuiteReport {
    suite: Suite,
    runs: u32,
    sweeps: Vec<SweepReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    summary: Option<SuiteSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    endurance: Option<Vec<Checkpoint>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    files: Option<Vec<FileGrowth>>,
}

impl SuiteReport {
    pub(super) fn new(
        suite: Suite,
        runs: u32,
        sweeps: Vec<SweepReport>,
        endurance: Option<Vec<Checkpoint>>,
        files: Option<Vec<FileGrowth>>,
    ) -> Self {
        Self { suite, runs, summary: SuiteSummary::new(suite, &sweeps), sweeps, endurance, files }
    }
}

impl Report {
    /// Writes the tables, the JSON and a plot of each sweep into `folder`.
    pub(crate) fn write(&self, folder: &Path) -> Result<(), OutputError> {
        let mut files = vec![
            Staged::new(folder.join("bench.txt"), |out| write!(out, "{self}"))?,
            Staged::new(folder.join("bench.json"), |out| {
                serde_json::to_writer_pretty(&mut *out, self)?;
                writeln!(out)
            })?,
        ];
        for SuiteReport { suite, sweeps, .. } in &self.suites {
            for sweep in sweeps {
                let path = folder.join(format!("{suite}-{}.svg", sweep.name));
                files.push(Staged::new(path, |out| {
                    out.write_all(plot::svg(*suite, sweep)?.as_bytes())
                })?);
            }
        }
        files.into_iter().try_for_each(|file| file.commit(true))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for SuiteReport { suite, runs, sweeps, summary, endurance, files } in &self.suites {
            for sweep in sweeps {
                writeln!(
                    f,
                    "{suite}: {}, medians with --runs {runs}\n{}",
                    sweep.name,
                    sweep.table(suite.methods())
                )?;
            }
            if let Some(summary) = summary {
                writeln!(f, "{suite}: {summary}")?;
            }
            if let Some(checkpoints) = endurance {
                let mut table = Table::new(["blocks", "resident MiB"]);
                for Checkpoint { blocks, resident_mib } in checkpoints {
                    table.push(vec![blocks.to_string(), format!("{resident_mib:.1}")]);
                }
                writeln!(f, "{suite}: small blocks on one executor\n{table}")?;
            }
            if let Some(files) = files {
                let mut table = Table::new(["ms", "added MiB", "file"]);
                for FileGrowth { file, ms, added_mib } in files {
                    table.push(vec![ms.to_string(), added_mib.to_string(), file.to_string()]);
                }
                writeln!(f, "{suite}: from a file to one ten times as large\n{table}")?;
            }
        }
        writeln!(
            f,
            "Speed-ups are over the stock executor with --threads {}; busy cores are in brackets.",
            self.threads
        )?;
        writeln!(f, "Capacity is the speed-up of independent sequential runs, one a thread.")?;
        if self.quick {
            writeln!(f, "With --quick the blocks are too small and the runs too few to quote.")?;
        }
        Ok(())
    }
}

impl SweepReport {
    fn table(&self, methods: &[Method]) -> Table {
        let modes = methods.iter().map(|method| method.to_string());
        let before = [self.axis, "txs", "Mgas"].map(str::to_owned);
        let mut table = Table::new(before.into_iter().chain(modes).chain(["capacity".to_owned()]));
        for CaseReport { label, txs, gas_used, scores, .. } in &self.cases {
            let mut row =
                vec![label.clone(), txs.to_string(), format!("{:.1}", *gas_used as f64 / 1e6)];
            row.extend(scores.modes.iter().map(|(method, score)| match method {
                Method::Sequential => format!("{:.3} ms ({:.1})", score.ms, score.busy_cores),
                _ => format!("{:.2}x ({:.1})", score.speedup, score.busy_cores),
            }));
            row.push(format!("{:.2}x", scores.capacity));
            table.push(row);
        }
        table
    }
}
