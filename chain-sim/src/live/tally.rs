//! The work in the settled chain, and the line that shows it on a terminal.

use crate::{
    chain::dag::{Dag, Link},
    terminal,
};
use block_stm_evm::Schedule;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use std::time::Instant;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ChainWork {
    txs: u64,
    gas: u64,
    /// The gas on the heaviest path of edges.
    critical_gas: u64,
}

impl ChainWork {
    pub(super) fn of(schedule: &Schedule) -> Self {
        let (txs, gas) = (schedule.transactions() as u32, schedule.gas());
        let links = |tx| {
            schedule.dependencies(tx as usize).iter().map(move |&on| Link { tx, on, cause: 0 })
        };
        let critical_gas = Dag::new(gas.to_vec(), (0..txs).flat_map(links)).longest(|_| true).gas;
        Self { txs: txs.into(), gas: gas.iter().sum(), critical_gas }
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
    total: ChainWork,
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
        Self { total: ChainWork::default(), began: Instant::now(), bar }
    }

    pub(super) fn add(&mut self, work: ChainWork) {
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
        let ChainWork { txs, gas, critical_gas } = self.total;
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
