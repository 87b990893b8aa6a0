//! Mode `prewarmed`, which is how reth runs a block: the stock executor on one thread, while the
//! others run later transactions on the parent's state and throw the results away. What they read
//! and what their precompiles answer is then in caches for the stock executor.

mod precompiles;
mod state;

use alloy_consensus::Transaction;
use block_stm_evm::alloy_evm::{EthEvmFactory, Evm, EvmEnv, EvmFactory};
use block_stm_evm::{BlockResult, ChainSpec, Error, RecoveredBlock, stock};
use precompiles::PrecompileCache;
use rayon::{ThreadPool, ThreadPoolBuilder};
use revm::database::{State, WrapDatabaseRef};
use revm::{Database, DatabaseRef};
use state::{Ahead, Cached, StateCache};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{fmt, io, mem, num::NonZeroUsize};

/// A transaction with a lower gas limit is unlikely to call a slow precompile.
const LEAST_PRECOMPILE_GAS: u64 = 90_000;

/// A run on the parent's state may loop until its gas is gone, and the block's end waits for it. So
/// one with a higher gas limit is not begun.
const MOST_GAS: u64 = 30_000_000;

/// The threads that run ahead.
#[derive(Debug)]
pub(crate) struct Prewarmer(Option<ThreadPool>);

/// What the threads of one block share. The counters only steer work, so `Relaxed` is enough.
struct SharedCaches<'a, D> {
    db: &'a D,
    block: &'a RecoveredBlock,
    state: StateCache,
    precompiles: PrecompileCache,
    /// The first transaction that no thread has begun.
    next: AtomicUsize,
    /// The transaction that the stock executor is at, or `usize::MAX` once it has stopped.
    current: AtomicUsize,
}

impl Prewarmer {
    /// `threads` includes the one of the stock executor.
    pub(crate) fn new(threads: NonZeroUsize) -> io::Result<Self> {
        let pool = |ahead| ThreadPoolBuilder::new().num_threads(ahead).build();
        let ahead = Some(threads.get() - 1).filter(|&ahead| ahead > 0);
        ahead.map(pool).transpose().map(Self).map_err(io::Error::other)
    }

    /// Executes `block` on `state`, which reads from `db`. Every block starts with empty caches.
    pub(crate) fn execute<D: DatabaseRef + Sync + fmt::Debug>(
        &self,
        chain: &ChainSpec,
        state: &mut State<WrapDatabaseRef<&D>>,
        db: &D,
        block: &RecoveredBlock,
    ) -> Result<BlockResult, Error> {
        let Some(pool) = self.0.as_ref().filter(|_| block.body.transactions.len() > 1) else {
            return stock::execute(chain, state, block);
        };
        let blobs = chain.blob_params(block.header.timestamp);
        let mut env = EvmEnv::for_eth_block(&block.header, chain, chain.chain_id(), blobs);
        env.cfg_env.disable_nonce_check = true;
        let shared = SharedCaches {
            db,
            block,
            state: StateCache::default(),
            precompiles: PrecompileCache::new(env.cfg_env.spec),
            next: AtomicUsize::new(1),
            current: AtomicUsize::new(0),
        };
        let cached = WrapDatabaseRef(Cached { cache: &shared.state, db });
        let mut warm = State::builder().with_database(cached).build();
        swap_all_but_the_databases(state, &mut warm);
        let result = pool.in_place_scope(|scope| {
            for _ in 0..pool.current_num_threads() {
                scope.spawn(|_| shared.run_ahead(env.clone()));
            }
            let chain = shared.precompiles.install_in(chain.clone());
            let result = stock::execute_with_progress(&chain, &mut warm, block, |tx| {
                shared.current.store(tx, Relaxed);
            });
            shared.current.store(usize::MAX, Relaxed);
            result
        });
        swap_all_but_the_databases(state, &mut warm);
        result
    }
}

impl<D: DatabaseRef + fmt::Debug> SharedCaches<'_, D> {
    fn run_ahead(&self, env: EvmEnv) {
        let ahead = Ahead { cache: &self.state, db: self.db, current: &self.current, tx: 0 };
        let mut evm = EthEvmFactory::default().create_evm(ahead, env);
        evm.precompiles_mut().extend_precompiles(self.precompiles.all());
        while let Some(index) = self.claim() {
            let tx = &self.block.body.transactions[index];
            evm.db_mut().tx = index;
            let least = if self.state.is_used() { 0 } else { LEAST_PRECOMPILE_GAS };
            if (least..=MOST_GAS).contains(&tx.gas_limit()) {
                drop(evm.transact(tx));
            } else {
                // This finds out whether the database is slow, which makes cheap ones worth a run.
                drop(evm.db_mut().basic(tx.signer()));
            }
        }
    }

    /// The next transaction that lies ahead of the stock executor.
    fn claim(&self) -> Option<usize> {
        let first = self.current.load(Relaxed).checked_add(1)?;
        self.next.fetch_max(first, Relaxed);
        Some(self.next.fetch_add(1, Relaxed)).filter(|&tx| tx < self.block.body.transactions.len())
    }
}

fn swap_all_but_the_databases<A, B>(a: &mut State<A>, b: &mut State<B>) {
    let State {
        cache,
        database: _,
        transition_state,
        bundle_state,
        use_preloaded_bundle,
        block_hashes,
        bal_state,
        state_hook,
    } = a;
    mem::swap(cache, &mut b.cache);
    mem::swap(transition_state, &mut b.transition_state);
    mem::swap(bundle_state, &mut b.bundle_state);
    mem::swap(use_preloaded_bundle, &mut b.use_preloaded_bundle);
    mem::swap(block_hashes, &mut b.block_hashes);
    mem::swap(bal_state, &mut b.bal_state);
    mem::swap(state_hook, &mut b.state_hook);
}
