//! The library's calls: execute, schedule, replay, validate and mine a block.

use super::execution::{self, BlockJob, Guide};
use crate::access_list::IndexedList;
use crate::policy::{Plain, Policy};
use crate::schedule::{Auditor, Explainer, Overlap, Recorder};
use crate::tuning::Options;
use crate::{
    BoxedError, CancelToken, ChainSpec, Error, Executed, FastPaths, InvalidBlock, RecoveredBlock,
    Schedule, access_list, verify,
};
use alloy_consensus::Header;
use alloy_eips::eip7928::{AccountChanges, BlockAccessList};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::B256;
use block_stm::Engine;
use revm::Database;
use revm::database::{BundleState, State};
use std::{io, marker::PhantomData, num::NonZeroUsize};

/// A block from someone else, with what is needed to judge it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Proposal<'a> {
    /// The header of the block that the state is at.
    pub parent: &'a Header,
    /// The block.
    pub block: &'a RecoveredBlock,
    /// The miner's schedule. Without this or an access list, the block is run by Block-STM.
    pub schedule: Option<&'a Schedule>,
    /// The miner's EIP-7928 access list. It is replayed from if there is no schedule.
    pub access_list: Option<&'a [AccountChanges]>,
}

impl<'a> Proposal<'a> {
    /// Puts the parts together.
    pub fn new(
        parent: &'a Header,
        block: &'a RecoveredBlock,
        schedule: Option<&'a Schedule>,
    ) -> Self {
        Self { parent, block, schedule, access_list: None }
    }

    /// Adds the access list.
    #[must_use]
    pub fn with_access_list(self, list: &'a [AccountChanges]) -> Self {
        Self { access_list: Some(list), ..self }
    }
}

/// Runs Ethereum blocks on a pool of threads that lasts as long as it does.
///
/// Every call takes the node's `state`, which may hold earlier blocks, and `open`, which each
/// thread calls for its own handle on the data that `state.database` has. For a shared
/// `DatabaseRef` that is `|| Ok(WrapDatabaseRef(&db))`. A thread for which `open` fails runs nothing.
///
/// On success the block has been merged into the state's bundle, with reverts. On an error the
/// state holds whole transactions up to the one that failed, as the stock executor's would; discard
/// it. The executor stays usable after any error.
#[derive(Debug)]
pub struct Executor {
    engine: Engine,
    cancel: Option<CancelToken>,
    pub(super) options: Options,
}

impl From<Engine> for Executor {
    fn from(engine: Engine) -> Self {
        Self { engine, cancel: None, options: Options::default() }
    }
}

impl Executor {
    /// An executor that keeps `threads` threads busy, the calling one included.
    pub fn new(threads: NonZeroUsize) -> io::Result<Self> {
        Engine::new(threads).map(Self::from)
    }

    /// Sets the token that cancels the following calls.
    pub fn set_cancel_token(&mut self, token: Option<CancelToken>) {
        self.cancel = token;
    }

    /// Sets whether adds to a contended storage slot commute, as they do by default. The results
    /// are the same either way; the schedules made are not. A replay does as its schedule says.
    pub fn set_lazy_storage(&mut self, enabled: bool) {
        self.options.lazy_storage = enabled;
    }

    /// Sets which fast paths the following calls take.
    pub fn set_fast_paths(&mut self, fast_paths: FastPaths) {
        self.options.fast_paths = fast_paths;
    }

    /// Executes `block` with Block-STM. Like the stock executor, it does not check the header.
    pub fn execute<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        block: &RecoveredBlock,
    ) -> Result<Executed, Error> {
        self.run(chain, state, open, block, Guide::Nothing, &mut Plain)
    }

    /// Executes `block` with Block-STM and derives its schedule.
    pub fn schedule<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        block: &RecoveredBlock,
    ) -> Result<(Executed, Schedule), Error> {
        let mut recorder = Recorder::new(self.options.lazy_storage);
        let executed = self.run(chain, state, open, block, Guide::Nothing, &mut recorder)?;
        Ok((executed, recorder.into_schedule(block.header.hash_slow())))
    }

    /// Like [`schedule`](Self::schedule), and also lists in the order of the transactions why each
    /// waits, and what it would wait for if nothing commuted. A dependency is listed once for each
    /// key that causes it, even if the schedule leaves it out as implied. The list does not depend
    /// on timing, and is linear in the accesses.
    pub fn explain<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        block: &RecoveredBlock,
    ) -> Result<(Executed, Schedule, Vec<Overlap>), Error> {
        let mut explainer =
            Explainer::new(Recorder::new(self.options.lazy_storage), block.header.beneficiary);
        let executed = self.run(chain, state, open, block, Guide::Nothing, &mut explainer)?;
        let (schedule, overlaps) = explainer.into_parts(block.header.hash_slow());
        Ok((executed, schedule, overlaps))
    }

    /// Executes `block` as fork-join tasks in the order that `schedule` allows, and checks the
    /// schedule against what the transactions touched. It does not check the header.
    pub fn replay<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        block: &RecoveredBlock,
        schedule: &Schedule,
    ) -> Result<Executed, Error> {
        self.run(chain, state, open, block, Guide::Schedule(schedule), &mut Auditor::new(schedule))
    }

    /// Executes `block` with Block-STM and builds its EIP-7928 access list. Every call also feeds
    /// a builder that the `State` already has, from which the list must be taken before the next block.
    pub fn build_access_list<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        block: &RecoveredBlock,
    ) -> Result<(Executed, BlockAccessList), Error> {
        let execute = |state: &mut State<DB>| self.execute(chain, state, open, block);
        access_list::building(state, None, execute)
            .map(|(executed, list)| (executed, list.into_owned()))
    }

    /// Executes `block` with every transaction reading earlier writes from `list`, so that none
    /// waits, and checks that the block makes that list. From Cancun on a right list runs each
    /// transaction once; before, it cannot tell all that a self-destruction does.
    pub fn replay_access_list<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        block: &RecoveredBlock,
        list: &[AccountChanges],
    ) -> Result<Executed, Error> {
        let indexed =
            IndexedList::new(list, chain.is_prague_active_at_timestamp(block.header.timestamp));
        let (executed, built) = access_list::building(state, Some(list), |state| {
            self.run(chain, state, open, block, Guide::AccessList(&indexed), &mut Plain)
        })?;
        access_list::compare(list, &built)?;
        Ok(executed)
    }

    /// Judges a block: its header against its parent, its body, its schedule and access list, the
    /// result of running it, and its state root. `state_root` gives the root of the node's state
    /// with the bundle applied. The bundle has this block's changes only if the `State` was built
    /// `with_bundle_update`. The verdict never depends on timing.
    pub fn validate<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        proposal: Proposal<'_>,
        state_root: impl FnOnce(&BundleState) -> Result<B256, BoxedError>,
    ) -> Result<Executed, Error> {
        let Proposal { parent, block, schedule, access_list: given } = proposal;
        verify::header(chain, parent, &block.header).map_err(InvalidBlock::from)?;
        verify::body(chain, block).map_err(InvalidBlock::from)?;
        let has_delegations = chain.is_prague_active_at_timestamp(block.header.timestamp);
        let indexed = given
            .filter(|_| schedule.is_none())
            .map(|list| IndexedList::new(list, has_delegations));
        let run = |state: &mut State<DB>| match (schedule, &indexed) {
            (Some(schedule), _) => self.replay(chain, state, open, block, schedule),
            (None, Some(list)) => {
                self.run(chain, state, open, block, Guide::AccessList(list), &mut Plain)
            }
            (None, None) => self.execute(chain, state, open, block),
        };
        let executed = if given.is_some() || block.header.block_access_list_hash.is_some() {
            let (executed, built) = access_list::building(state, given, run)?;
            verify::access_list(&block.header, &built).map_err(InvalidBlock::from)?;
            given.map_or(Ok(()), |given| access_list::compare(given, &built))?;
            executed
        } else {
            run(state)?
        };
        verify::request_contracts(chain, &block.header, state)?;
        verify::result(chain, &block.header, &executed.result).map_err(InvalidBlock::from)?;
        let root = state_root(&state.bundle_state)
            .map_err(|source| Error::Database { index: None, source })?;
        verify::state_root(&block.header, root).map_err(InvalidBlock::from)?;
        Ok(executed)
    }

    pub(super) fn run<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        block: &RecoveredBlock,
        guide: Guide<'_>,
        policy: &mut dyn Policy,
    ) -> Result<Executed, Error> {
        let databases = &(open, PhantomData);
        let Self { ref mut engine, ref cancel, options } = *self;
        let cancel = cancel.as_ref();
        let job = BlockJob { chain, block, databases, guide, options, cancel };
        execution::run(engine, &job, state, policy)
    }
}
