//! Times the stock executor, Block-STM, the miners and the validator on one block.
//!
//! They take turns, and every output must equal the stock executor's. The locking miner finds an
//! order of its own, so the stock executor runs each block that it makes.

mod capacity;
mod scores;

pub(crate) use scores::{Method, Scores};

use crate::{
    chain::{Miner, blockchain::Blockchain},
    error::Error,
    measure::harness::{self, RunOutput, Sample},
    runner::{Mode, Prepared, Run, Runner, Sharing},
};
use alloy_primitives::B256;
use block_stm_contracts::{Generated, Params, Workload};
use block_stm_evm::{Executed, RecoveredBlock, RecoveredTx, Schedule};
use capacity::CapacityProbe;
use revm::database::WrapDatabaseRef;
use std::{collections::BTreeMap, fmt::Display, mem, num::NonZeroUsize, time::Duration};

/// In a run shorter than this, a core's cold start would show.
const SHORT: Duration = Duration::from_millis(20);

/// A workload's chain at its genesis, and its transactions.
pub(crate) fn generate(
    workload: Workload,
    params: &Params,
) -> Result<(Blockchain, Vec<RecoveredTx>), Error> {
    // Inside the scope it signs on rayon's global pool, whose size `--threads` sets.
    let Generated { genesis, transactions, .. } =
        rayon::scope(|_| block_stm_contracts::generate(workload, params))?;
    Ok((crate::files::input::from_genesis(genesis)?, transactions))
}

/// The error for a generated block, on which nothing should fail.
pub(crate) fn failed(who: impl Display, error: impl Display) -> Error {
    Error::Mismatch(format!("{who} failed on a generated block: {error}"))
}

/// A block that was mined from [`Blockchain::template`], and the chain before it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Subject<'a> {
    pub(crate) blockchain: &'a Blockchain,
    pub(crate) block: &'a RecoveredBlock,
    pub(crate) schedule: &'a Schedule,
}

/// One method's run.
struct Turn {
    sample: Sample,
    observed: RunOutput,
    /// The block that it made, if that may differ from the subject's.
    own_block: Option<RecoveredBlock>,
}

/// The threads for any number of blocks.
#[derive(Debug)]
pub(crate) struct Comparison {
    pub(crate) runner: Runner,
    pub(crate) threads: NonZeroUsize,
    probe: CapacityProbe,
}

impl Comparison {
    pub(crate) fn new(threads: NonZeroUsize) -> Result<Self, Error> {
        let runner = Runner::new(threads, None, Sharing::WhenWorthwhile).map_err(Error::Threads)?;
        Ok(Self { runner, threads, probe: CapacityProbe::new(threads).map_err(Error::Threads)? })
    }

    /// The medians of `runs` rounds, which must be at least 1. The first method is the baseline.
    pub(crate) fn run(
        &mut self,
        subject: Subject<'_>,
        methods: &[Method],
        runs: u32,
    ) -> Result<Scores, Error> {
        let first = Method::Sequential;
        let reference = self.time(first, subject)?.observed;
        let (mut samples, mut together_times) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for round in 1..=runs {
            for &method in methods {
                let Turn { mut sample, observed, own_block } = self.time(method, subject)?;
                let own = own_block.map(|block| self.rerun(method, subject, &block)).transpose()?;
                own.as_ref().unwrap_or(&reference).compare(&observed).map_err(|difference| {
                    Error::Mismatch(difference.describe(first, method, round))
                })?;
                drop((observed, own));
                sample.lap.settle();
                samples.entry(method).or_default().push(sample);
            }
            let together = self
                .probe
                .time(subject.blockchain, subject.block)
                .map_err(|error| failed(first, error))?;
            together_times.push(together);
            // This thread has slept, and the baseline, which is next, must not pay for waking it.
            if together < SHORT {
                self.time(first, subject)?;
            }
        }
        Ok(Scores::new(samples, together_times, self.threads))
    }

    /// The stock executor's output for the `block` that `miner` made of the subject's transactions.
    fn rerun(
        &mut self,
        miner: Method,
        subject: Subject<'_>,
        block: &RecoveredBlock,
    ) -> Result<RunOutput, Error> {
        let [found, given] = [block, subject.block].map(|block| block.body.transactions.len());
        if found != given {
            return Err(failed(miner, format!("it took {found} of {given} transactions")));
        }
        let turn = self.try_time(Method::Sequential, Subject { block, ..subject });
        Ok(turn.map_err(|error| failed(miner, error))?.observed)
    }

    fn time(&mut self, method: Method, subject: Subject<'_>) -> Result<Turn, Error> {
        self.try_time(method, subject).map_err(|error| failed(method, error))
    }

    fn try_time(
        &mut self,
        method: Method,
        Subject { blockchain, block, schedule }: Subject<'_>,
    ) -> Result<Turn, block_stm_evm::Error> {
        let (chain, world, runner) = (blockchain.chain(), blockchain.world(), &mut self.runner);
        if let Some(mode) = method.mode() {
            let prepared = match mode {
                Mode::Schedule => Prepared::Schedule(schedule.clone()),
                _ => runner.prepare(mode, chain, world, block)?,
            };
            let (observed, sample) = harness::time(world, false, |state| {
                runner.run(&prepared, chain, state, world, block)
            })?;
            return Ok(Turn { sample, observed, own_block: None });
        }
        let miner = if method == Method::Miner { Miner::Ordered } else { Miner::Locking };
        let (template, candidates) = (blockchain.template(), block.body.transactions.clone());
        let (open, mut kept) = (|| Ok(WrapDatabaseRef(world)), None);
        let (observed, sample) = harness::time(world, false, |state| {
            let draft =
                miner.draft(runner.executor(), chain, state, open, &template, candidates)?;
            let Executed { result, stats, .. } = &mut kept.insert(draft).executed;
            Ok(Run { result: mem::take(result), stats: Some(mem::take(stats)), served: None })
        })?;
        // Only the transactions and the environment of this block are used, so its roots do not matter.
        let own_block =
            kept.filter(|_| miner == Miner::Locking).map(|it| it.seal(B256::ZERO).block);
        Ok(Turn { sample, observed, own_block })
    }
}
