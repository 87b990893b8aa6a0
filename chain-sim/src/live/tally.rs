//! The work in the settled chain, and the line that shows it on a terminal.

use crate::terminal;
use block_stm_evm::Schedule;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use std::time::Instant;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Work {
    txs: u64,
    gas: u64,
    /// The gas on the heaviest path of edges.
    critical_gas: u64,
}

impl Work {
    pub(super) fn of(schedule: &Schedule) -> Self {
        let mut ends: Vec<u64> = Vec::with_capacity(schedule.transactions());
        for (tx, gas) in schedule.gas().iter().enumerate() {
            let start = schedule.dependencies(tx).iter().map(|&on| ends[on as usize]).max();
            ends.push(start.unwrap_or(0) + gas);
        }
        let critical_gas = ends.iter().copied().max().unwrap_or(0);
        Self { txs: ends.len() as u64, gas: schedule.gas().iter().sum(), critical_gas }
    }
}

#[derive(Debug, Serialize)]
pub(super) struct Throughput {
    pub(super) txs: u64,
    pub(super) gas_used: u64,
    pub(super) seconds: f64,
    pub(super) txs_per_second: f64,
    pub(super) gas_per_second: f64,
    /// The speed-up that the schedules allow on any number of cores, in gas.
    pub(super) parallelism: f64,
}

pub(super) struct Tally {
    total: Work,
    began: Instant,
    bar: ProgressBar,
}

impl Tally {
    pub(super) fn new(blocks: u64) -> Self {
        let bar = terminal::progress(usize::try_from(blocks).unwrap_or(usize::MAX));
        // Without the bar itself, the figures fit 80 columns.
        if let Ok(style) = ProgressStyle::with_template("block {pos}/{len}  {wide_msg}") {
            bar.set_style(style);
        }
        Self { total: Work::default(), began: Instant::now(), bar }
    }

    pub(super) fn add(&mut self, work: Work) {
        self.total.txs += work.txs;
        self.total.gas += work.gas;
        self.total.critical_gas += work.critical_gas;
    }

    pub(super) fn show(&self, height: u64, refusals: u64) {
        let Throughput { txs_per_second, gas_per_second, parallelism, .. } = self.throughput();
        let mgas = gas_per_second / 1e6;
        self.bar.set_position(height);
        self.bar.set_message(format!(
            "{txs_per_second:.0} tx/s  {mgas:.0} Mgas/s  {parallelism:.1}x parallel  {refusals} refusals"
        ));
    }

    pub(super) fn throughput(&self) -> Throughput {
        let Work { txs, gas, critical_gas } = self.total;
        let seconds = self.began.elapsed().as_secs_f64();
        Throughput {
            txs,
            gas_used: gas,
            seconds,
            txs_per_second: txs as f64 / seconds,
            gas_per_second: gas as f64 / seconds,
            parallelism: gas as f64 / critical_gas.max(1) as f64,
        }
    }
}
