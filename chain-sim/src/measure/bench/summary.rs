//! What the sweeps of a suite come to.

use super::{
    Suite,
    results::{CaseReport, Pair, SweepReport},
    suites::THESIS,
};
use crate::{measure::comparison::Method, runner::Mode, terminal::table::Table};
use serde::Serialize;
use std::fmt;

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub(super) enum SuiteSummary {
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

impl SuiteSummary {
    pub(super) fn new(suite: Suite, sweeps: &[SweepReport]) -> Option<Self> {
        match suite {
            Suite::Thesis => {
                let rows =
                    THESIS.iter().zip(sweeps.as_chunks().0).map(|(workload, [conflict, size])| {
                        let means = |method| Means {
                            conflict: mean(conflict, method),
                            size: mean(size, method),
                        };
                        Averages {
                            workload: workload.name(),
                            miner: means(Method::Miner),
                            locking_miner: means(Method::LockingMiner),
                            validator: means(Method::Validator),
                        }
                    });
                Some(Self::Averages(rows.collect()))
            }
            Suite::Scaling | Suite::Growth => {
                let modes = suite.methods().iter().filter_map(|&method| {
                    Some((
                        method.mode().filter(|mode| suite.memory_modes().contains(mode))?,
                        method,
                    ))
                });
                let rows = sweeps.iter().flat_map(|sweep| {
                    modes.clone().map(|(mode, method)| growth(sweep, mode, method))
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

fn mean(sweep: &SweepReport, method: Method) -> f64 {
    let speedups = sweep.cases.iter().map(|case| case.scores.modes[&method].speedup);
    speedups.sum::<f64>() / sweep.cases.len() as f64
}

fn growth(sweep: &SweepReport, mode: Mode, method: Method) -> Option<Growth> {
    let pair = |figure: &dyn Fn(&CaseReport) -> Option<f64>| {
        Some(Pair { small: figure(sweep.cases.first()?)?, large: figure(sweep.cases.last()?)? })
    };
    Some(Growth {
        sweep: sweep.name.clone(),
        mode,
        ms: pair(&|case| Some(case.scores.modes[&method].ms))?,
        added_mib: pair(&|case| Some(case.memory.as_ref()?[&mode].added_mib)),
        peak_mib: pair(&|case| Some(case.memory.as_ref()?[&mode].peak_mib)),
    })
}

impl fmt::Display for SuiteSummary {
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
