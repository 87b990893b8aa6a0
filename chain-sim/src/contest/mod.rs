//! Times the stock executor, Block-STM, the miners and the validator on one block.
//!
//! All get the same span: from recovered transactions and loaded state to receipts with blooms
//! and a bundle with reverts. No root is computed in it. They take turns, every run starts on an
//! empty cache, and every output must equal the stock executor's. The locking miner finds an order
//! of its own, so the stock executor runs each block that it makes.

mod capacity;
mod clock;
mod scores;

pub(crate) use scores::{Entrant, Scores};

use crate::{
    diff::{self, Output},
    error::Error,
    ledger::Ledger,
    mode::{Counts, Mode, Runner, Sharing},
};
use alloy_primitives::B256;
use block_stm_contracts::{Generated, Params, Workload};
use block_stm_evm::{Mined, RecoveredBlock, RecoveredTx, Schedule};
use capacity::Crowd;
use clock::Clock;
use revm::database::WrapDatabaseRef;
use scores::Sample;
use std::{collections::BTreeMap, fmt::Display, num::NonZeroUsize, time::Duration};

/// In a run shorter than this, a core's cold start would show.
const SHORT: Duration = Duration::from_millis(20);

/// A workload's chain at its genesis, and its transactions.
pub(crate) fn generate(
    workload: Workload,
    params: &Params,
) -> Result<(Ledger, Vec<RecoveredTx>), Error> {
    // Inside the scope it signs on rayon's global pool, whose size `--threads` sets.
    let Generated { genesis, transactions, .. } =
        rayon::scope(|_| block_stm_contracts::generate(workload, params))?;
    Ok((crate::input::from_genesis(genesis)?, transactions))
}

/// The error for a generated block, on which nothing should fail.
pub(crate) fn failed(who: impl Display, error: impl Display) -> Error {
    Error::Mismatch(format!("{who} failed on a generated block: {error}"))
}

/// A block that was mined from [`Ledger::template`], and the chain before it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Course<'a> {
    pub(crate) ledger: &'a Ledger,
    pub(crate) block: &'a RecoveredBlock,
    pub(crate) schedule: &'a Schedule,
}

/// One entrant's run.
struct Turn {
    sample: Sample,
    output: Output,
    /// The block that it made, if that may differ from the course's.
    own_block: Option<RecoveredBlock>,
}

/// The threads for any number of blocks.
#[derive(Debug)]
pub(crate) struct Contest {
    pub(crate) runner: Runner,
    pub(crate) threads: NonZeroUsize,
    crowd: Crowd,
}

impl Contest {
    pub(crate) fn new(threads: NonZeroUsize) -> Result<Self, Error> {
        let runner = Runner::new(threads, None, Sharing::WhenWorthwhile).map_err(Error::Threads)?;
        Ok(Self { runner, threads, crowd: Crowd::new(threads).map_err(Error::Threads)? })
    }

    /// The medians of `runs` rounds, which must be at least 1. The first entrant is the baseline.
    pub(crate) fn run(
        &mut self,
        course: Course<'_>,
        entrants: &[Entrant],
        runs: u32,
    ) -> Result<Scores, Error> {
        let first = Entrant::Sequential;
        let reference = self.time(first, course).map_err(|error| failed(first, error))?.output;
        let (mut samples, mut crowded) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for round in 1..=runs {
            for &entrant in entrants {
                let Turn { mut sample, output, own_block } =
                    self.time(entrant, course).map_err(|error| failed(entrant, error))?;
                let own = own_block.map(|block| self.rerun(entrant, course, &block)).transpose()?;
                diff::compare(own.as_ref().unwrap_or(&reference), &output).map_err(
                    |difference| Error::Mismatch(difference.describe(first, entrant, round)),
                )?;
                drop((output, own));
                sample.lap.settle();
                samples.entry(entrant).or_default().push(sample);
            }
            let together = self.crowd.time(course).map_err(|error| failed(first, error))?;
            crowded.push(together);
            // This thread has slept, and the baseline, which is next, must not pay for waking it.
            if together < SHORT {
                self.time(first, course).map_err(|error| failed(first, error))?;
            }
        }
        Ok(Scores::new(samples, crowded, self.threads))
    }

    /// The stock executor's output for the `block` that `miner` made of the course's transactions.
    fn rerun(
        &mut self,
        miner: Entrant,
        course: Course<'_>,
        block: &RecoveredBlock,
    ) -> Result<Output, Error> {
        let [found, given] = [block, course.block].map(|block| block.body.transactions.len());
        if found != given {
            return Err(failed(miner, format!("it took {found} of {given} transactions")));
        }
        let turn = self.time(Entrant::Sequential, Course { block, ..course });
        Ok(turn.map_err(|error| failed(miner, error))?.output)
    }

    fn time(
        &mut self,
        entrant: Entrant,
        Course { ledger, block, schedule }: Course<'_>,
    ) -> Result<Turn, block_stm_evm::Error> {
        let (chain, world) = (ledger.chain(), ledger.world());
        let mode = match entrant {
            Entrant::Bal => Mode::Bal,
            Entrant::Factory => Mode::Factory,
            _ => Mode::Sequential,
        };
        let prepared = self.runner.prepare(mode, chain, world, block)?;
        let executor = self.runner.executor();
        let (mut state, open) = (world.state(), || Ok(WrapDatabaseRef(world)));
        let template = ledger.template();
        let is_miner = matches!(entrant, Entrant::Miner | Entrant::LockingMiner);
        let candidates = if is_miner { block.body.transactions.clone() } else { Vec::new() };
        let (executed, draft, run);

        let clock = Clock::start();
        let (result, stats) = match entrant {
            Entrant::Sequential | Entrant::Bal | Entrant::Factory => {
                run = self.runner.run(&prepared, chain, &mut state, world, block)?;
                (run.result, run.stats.as_ref())
            }
            Entrant::BlockStm => {
                executed = executor.execute(chain, &mut state, open, block)?;
                (executed.result, Some(&executed.stats))
            }
            Entrant::Miner => {
                draft = executor.mine(chain, &mut state, open, &template, candidates)?;
                (draft.executed.result, Some(&draft.executed.stats))
            }
            Entrant::LockingMiner => {
                draft = executor.mine_locking(chain, &mut state, open, &template, candidates)?;
                let (bundle, lap) = (state.take_bundle(), clock.stop());
                let Mined { block, executed, .. } = draft.seal(B256::ZERO);
                let sample = Sample { lap, counts: Some(Counts::from(&executed.stats)) };
                let output = Output { result: executed.result, bundle };
                return Ok(Turn { sample, output, own_block: Some(block) });
            }
            Entrant::Validator => {
                executed = executor.replay(chain, &mut state, open, block, schedule)?;
                (executed.result, Some(&executed.stats))
            }
        };
        let bundle = state.take_bundle();
        let sample = Sample { lap: clock.stop(), counts: stats.map(Counts::from) };
        Ok(Turn { sample, output: Output { result, bundle }, own_block: None })
    }
}
