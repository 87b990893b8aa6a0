//! What a report gives of a run.

use crate::measure::harness::{Sample, ms};
use crate::runner::{Counts, Prepared};
use alloy_rlp::Encodable;
use serde::Serialize;

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Timing {
    pub(super) ms: f64,
    /// The part of `ms` in which the calling thread did what no other could.
    pub(super) serial_ms: f64,
    /// The calling thread's CPU time. A simulated run has all its workers' steps in it.
    pub(super) cpu_ms: f64,
    #[serde(flatten)]
    pub(super) counts: Option<Counts>,
    /// How many transactions the engine answered, in mode `factory`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) served: Option<usize>,
    #[serde(flatten)]
    pub(super) size: Option<ReplayedFrom>,
}

/// Of what a mode replays from.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct ReplayedFrom {
    #[serde(skip_serializing_if = "Option::is_none")]
    edges: Option<usize>,
    /// A schedule in the binary format, or an access list in RLP.
    bytes: usize,
}

impl ReplayedFrom {
    pub(super) fn of(prepared: &Prepared) -> Option<Self> {
        match prepared {
            Prepared::Sequential | Prepared::Prewarmed | Prepared::BlockStm | Prepared::Factory => {
                None
            }
            Prepared::Schedule(schedule) => {
                let edges = (0..schedule.transactions()).map(|tx| schedule.dependencies(tx).len());
                Some(Self { edges: Some(edges.sum()), bytes: schedule.to_bytes().len() })
            }
            Prepared::Bal(list) => Some(Self { edges: None, bytes: list.length() }),
        }
    }
}

impl From<&Sample> for Timing {
    fn from(&Sample { time, serial, ref lap, counts, served }: &Sample) -> Self {
        Self {
            ms: ms(time),
            serial_ms: ms(serial),
            cpu_ms: ms(lap.own),
            counts,
            served,
            size: None,
        }
    }
}
