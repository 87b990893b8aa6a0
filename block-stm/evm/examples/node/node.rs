//! Import, reorganisation and block building: every call to the executor is here.

use crate::{Result, chain, store::Store};
use alloy_consensus::Header;
use alloy_eips::merge::SLOT_DURATION_SECS;
use alloy_primitives::Address;
use block_stm_evm::{
    ChainSpec, Executor, Proposal, RecoveredBlock, RecoveredTx, Stats, Template, block_stm::Engine,
};
use revm::{
    Database,
    database::{BundleState, State},
    database_interface::OnStateHook,
};
use std::{num::NonZeroUsize, path::Path};

const THREADS: NonZeroUsize = NonZeroUsize::new(4).unwrap();
const BENEFICIARY: Address = Address::repeat_byte(0xbe);

pub(crate) type Hook = Option<Box<dyn OnStateHook>>;

pub(crate) struct Node {
    pub(crate) store: Store,
    /// One for the node's life, since it owns the threads.
    pub(crate) executor: Executor,
    chain: ChainSpec,
}

/// Valid blocks that are not written yet.
pub(crate) struct Batch {
    pub(crate) headers: Vec<Header>,
    pub(crate) bundle: BundleState,
    pub(crate) stats: Vec<Stats>,
}

impl Node {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        // These blocks are so small that `Executor::new` would keep them on the calling thread.
        let executor = Engine::new(THREADS)?.sharing_every_block().into();
        Ok(Self { store: Store::open(path)?, executor, chain: chain::spec() })
    }

    /// Appends all of `blocks` or, on an error, none.
    pub(crate) fn import(&mut self, blocks: &[RecoveredBlock], hook: Hook) -> Result<Vec<Stats>> {
        let batch = self.validate(blocks, hook)?;
        self.store.stage(&batch.headers, &batch.bundle)?.commit()?;
        Ok(batch.stats)
    }

    /// Runs `blocks` on one `State`. Nothing is written meanwhile, so every read transaction sees
    /// the same head, and the workers get the batch's earlier blocks from the `State`.
    pub(crate) fn validate(&mut self, blocks: &[RecoveredBlock], hook: Hook) -> Result<Batch> {
        let (store, mut parent) = (&self.store, self.store.head()?);
        let mut state =
            State::builder().with_database(store.reader()?).with_bundle_update().build();
        state.set_state_hook(hook);
        let (mut headers, mut stats) = (Vec::new(), Vec::new());
        for block in blocks {
            // The database does not have the batch's headers yet, and `BLOCKHASH` may ask.
            state.block_hashes.insert(parent.number, parent.hash_slow());
            let executed = self.executor.validate(
                &self.chain,
                &mut state,
                || store.reader(),
                Proposal::new(&parent, block, None),
                |bundle| Ok(store.reader()?.all_accounts()?.with(bundle).root()),
            )?;
            parent = block.header.clone();
            headers.push(parent.clone());
            stats.push(executed.stats);
        }
        Ok(Batch { headers, bundle: state.take_bundle(), stats })
    }

    /// Switches to `branch`, whose first block is a child of any block of the chain. If the branch
    /// proves invalid, the node stays at that block.
    pub(crate) fn reorganise(&mut self, branch: &[RecoveredBlock]) -> Result<Vec<Stats>> {
        let first = &branch.first().ok_or("the branch is empty")?.header;
        let ancestor = first.number.checked_sub(1).ok_or("the genesis cannot be replaced")?;
        if self.store.reader()?.block_hash(ancestor)? != first.parent_hash {
            return Err("the branch does not start on this chain".into());
        }
        self.store.unwind_to(ancestor)?;
        self.import(branch, None)
    }

    /// A child of the head. The node's own state stays as it is until the block is imported.
    pub(crate) fn build(&mut self, candidates: Vec<RecoveredTx>) -> Result<RecoveredBlock> {
        let (store, head) = (&self.store, self.store.head()?);
        let timestamp = head.timestamp + SLOT_DURATION_SECS;
        let mut template = Template::new(head, timestamp);
        template.beneficiary = BENEFICIARY;
        let mut state =
            State::builder().with_database(store.reader()?).with_bundle_update().build();
        let open = || store.reader();
        let draft = self.executor.mine(&self.chain, &mut state, open, &template, candidates)?;
        let root = store.reader()?.all_accounts()?.with(&state.bundle_state).root();
        Ok(draft.seal(root).block)
    }
}
