//! The benchmarks: `suites` lists the blocks, this module runs a comparison on each, `memory` measures
//! in child processes, and `report`, `summary` and `plot` present the results.

mod files;
mod hostile;
mod memory;
mod plot;
mod proofs;
mod recipe;
mod report;
mod results;
mod suites;
mod summary;

pub(crate) use memory::Probe;
pub(crate) use suites::{BenchSettings, Suite};

use crate::{
    error::Error,
    measure::comparison::{self, Comparison, Method, Subject},
    terminal,
};
use alloy_primitives::B256;
use report::{Report, SuiteReport};
use results::{CaseReport, SweepReport};
use revm::database::WrapDatabaseRef;
use suites::BenchCase;

pub(crate) fn run(suites: &[Suite], settings: BenchSettings) -> Result<Report, Error> {
    let BenchSettings { threads, runs, quick } = settings;
    let plans: Vec<_> = suites.iter().map(|&suite| (suite, suite.sweeps(settings))).collect();
    let sweeps = plans.iter().flat_map(|(_, sweeps)| sweeps);
    let progress = terminal::progress(sweeps.map(|sweep| sweep.cases.len()).sum());
    let mut comparison = Comparison::new(threads)?;
    let mut reports = Vec::new();
    for (suite, sweeps) in plans {
        let runs = runs.unwrap_or(if quick { 1 } else { suite.runs() });
        let with_memory = !suite.memory_modes().is_empty() && memory::is_measurable();
        let mut done = Vec::new();
        for sweep in sweeps {
            let mut cases = Vec::new();
            for case in sweep.cases {
                progress.set_message(format!("{suite}: {}: {}", sweep.name, case.label));
                let wanted = case.threads.unwrap_or(threads);
                if comparison.threads != wanted {
                    comparison = Comparison::new(wanted)?;
                }
                let mut report = measure(&mut comparison, &case, suite.methods(), runs)?;
                report.memory = with_memory
                    .then(|| memory::peaks(case.recipe, suite.memory_modes(), wanted))
                    .transpose()?;
                cases.push(report);
                progress.inc(1);
            }
            done.push(SweepReport { name: sweep.name, axis: sweep.axis, cases });
        }
        let blocks = if quick { 100 } else { 10_000 };
        let endurance = (with_memory && suite == Suite::Scaling)
            .then(|| memory::endurance(blocks, threads))
            .transpose()?;
        let files = (with_memory && suite == Suite::Growth)
            .then(|| memory::files(if quick { 10 } else { 5_000 }, threads))
            .transpose()?;
        reports.push(SuiteReport::new(suite, runs, done, endurance, files));
    }
    Ok(Report { threads: threads.get(), quick, suites: reports })
}

fn measure(
    comparison: &mut Comparison,
    case: &BenchCase,
    methods: &[Method],
    runs: u32,
) -> Result<CaseReport, Error> {
    let (mut blockchain, candidates) = case.recipe.generate()?;
    let world = blockchain.world();
    let open = || Ok(WrapDatabaseRef(world));
    let draft = comparison.runner.executor().mine(
        blockchain.chain(),
        &mut world.state(),
        open,
        &blockchain.template(),
        candidates,
    );
    // Nothing here reads the state root, which would take longer than all the runs.
    let mined = draft.map_err(|error| comparison::failed(Method::Miner, error))?.seal(B256::ZERO);
    if let Some(left) = mined.left_out.first() {
        return Err(comparison::failed(Method::Miner, &left.reason));
    }
    blockchain.set_latency(case.latency);
    let schedule = case.recipe.spoil(mined.schedule)?;
    let subject = Subject { blockchain: &blockchain, block: &mined.block, schedule: &schedule };
    Ok(CaseReport {
        label: case.label.clone(),
        txs: mined.block.body.transactions.len(),
        gas_used: mined.block.header.gas_used,
        threads: comparison.threads.get(),
        scores: comparison.run(subject, methods, runs)?,
        memory: None,
    })
}
