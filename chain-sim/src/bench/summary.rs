//! What the sweeps of a suite come to.

use super::{
    Suite,
    report::{CaseReport, SweepReport},
    suites::THESIS,
};
use crate::{contest::Entrant, mode::Mode, table::Table};
use serde::Serialize;
use std::fmt;

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub(super) enum Summary {
    /// As table 6.1 of Dickerson's thesis.
    Averages(Vec<Averages>),
    Growth(Vec<Growth>),
}

/// A contract's mean speed-ups.
#[derive(Debug, Serialize)]
pub(super) struct Averages {
    workload: &'static str,
    miner: Means,
    #[serde(rename = "locking-miner")]
    locking_miner: Means,
    validator: Means,
}

/// Over each of the two sweeps.
#[derive(Debug, Serialize)]
struct Means {
    conflict: f64,
    size: f64,
}

/// What a block ten times as large costs one mode.
#[derive(Debug, Serialize)]
pub(super) struct Growth {
    sweep: String,
    mode: Mode,
    ms: Pair,
    added_mib: Option<Pair>,
    peak_mib: Option<Pair>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Pair {
    pub(super) small: f64,
    pub(super) large: f64,
}

impl Summary {
    pub(super) fn new(suite: Suite, sweeps: &[SweepReport]) -> Option<Self> {
        match suite {
            Suite::Thesis => {
                let rows =
                    THESIS.iter().zip(sweeps.as_chunks().0).map(|(workload, [conflict, size])| {
                        let means = |entrant| Means {
                            conflict: mean(conflict, entrant),
                            size: mean(size, entrant),
                        };
                        Averages {
                            workload: workload.name(),
                            miner: means(Entrant::Miner),
                            locking_miner: means(Entrant::LockingMiner),
                            validator: means(Entrant::Validator),
                        }
                    });
                Some(Self::Averages(rows.collect()))
            }
            Suite::Scaling | Suite::Growth => {
                let modes = suite.entrants().iter().filter_map(|&entrant| {
                    Some((
                        entrant.mode().filter(|mode| suite.memory_modes().contains(mode))?,
                        entrant,
                    ))
                });
                let rows = sweeps.iter().flat_map(|sweep| {
                    modes.clone().map(|(mode, entrant)| growth(sweep, mode, entrant))
                });
                rows.collect::<Option<_>>().map(Self::Growth)
            }
            Suite::P2p
            | Suite::Gigagas
            | Suite::Latency
            | Suite::Counters
            | Suite::Hostile
            | Suite::Proofs => None,
        }
    }
}

fn mean(sweep: &SweepReport, entrant: Entrant) -> f64 {
    let speedups = sweep.cases.iter().map(|case| case.scores.modes[&entrant].speedup);
    speedups.sum::<f64>() / sweep.cases.len() as f64
}

fn growth(sweep: &SweepReport, mode: Mode, entrant: Entrant) -> Option<Growth> {
    let pair = |figure: &dyn Fn(&CaseReport) -> Option<f64>| {
        Some(Pair { small: figure(sweep.cases.first()?)?, large: figure(sweep.cases.last()?)? })
    };
    Some(Growth {
        sweep: sweep.name.clone(),
        mode,
        ms: pair(&|case| Some(case.scores.modes[&entrant].ms))?,
        added_mib: pair(&|case| Some(case.memory.as_ref()?[&mode].added_mib)),
        peak_mib: pair(&|case| Some(case.memory.as_ref()?[&mode].peak_mib)),
    })
}

impl fmt::Display for Pair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.1} to {:.1}", self.small, self.large)?;
        if self.small > 0.0 { write!(f, " ({:.1}x)", self.large / self.small) } else { Ok(()) }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Averages(rows) => {
                let mut table = Table::new([
                    "miner: conflict",
                    "size",
                    "locking miner: conflict",
                    "size",
                    "validator: conflict",
                    "size",
                    "contract",
                ]);
                for Averages { workload, miner, locking_miner, validator } in rows {
                    let means = [miner, locking_miner, validator].map(|it| [it.conflict, it.size]);
                    let cells = means.into_iter().flatten().map(|mean| format!("{mean:.2}x"));
                    table.push(cells.chain([workload.to_string()]).collect());
                }
                write!(f, "average speed-ups\n{table}")
            }
            Self::Growth(rows) => {
                let mut table = Table::new(["mode", "ms", "added MiB", "peak MiB", "blocks"]);
                let cell =
                    |pair: &Option<Pair>| pair.map_or("-".to_owned(), |pair| pair.to_string());
                for Growth { sweep, mode, ms, added_mib, peak_mib } in rows {
                    table.push(vec![
                        mode.to_string(),
                        ms.to_string(),
                        cell(added_mib),
                        cell(peak_mib),
                        sweep.clone(),
                    ]);
                }
                write!(f, "from the small block to the large one\n{table}")
            }
        }
    }
}
