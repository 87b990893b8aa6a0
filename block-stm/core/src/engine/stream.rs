//! The engine's entry point for a caller that takes one transaction at a time.

use super::calls::{Backend, Engine};
use crate::drive::stream::StreamSteps;
use crate::host::{Block, Ledger};
use crate::runtime::pool::Pool;
use crate::{scheduler::Graph, stats::Stats};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{fmt, mem, thread};

/// A block that is committed one transaction at a time, at the pace of its caller. The other threads
/// run ahead between the calls, and stop when this is finished or dropped.
pub struct Stream<B: Block + 'static> {
    steps: StreamSteps<B>,
    /// Given back by `finish`.
    engine: Option<Engine>,
    /// Whether a ledger has failed or panicked, and so left a commit half done.
    is_broken: bool,
}

impl Engine {
    /// Takes `block` as [`execute`](Self::execute) would, or with a `graph` as
    /// [`replay`](Self::replay) would, and leaves each commit to [`Stream::commit_next`]. A
    /// simulated engine runs the block on one thread, and predicts nothing.
    ///
    /// # Panics
    /// If the block has 2³² transactions, or the graph is for another number.
    pub fn stream<B: Block + Send + 'static>(self, block: B, graph: Option<Graph>) -> Stream<B> {
        let (threads, seed) = match self.backend {
            Backend::Threads { .. } => (self.threads_for(&block), None),
            Backend::Interleaved { seed } => (self.threads_for(&block), Some(seed)),
            Backend::Simulated => (1, None),
        };
        let setup = self.plan(&block, graph.as_ref(), threads, false)();
        let steps = StreamSteps::new(block, graph, setup, seed);
        Stream { steps, engine: Some(self), is_broken: false }
    }

    fn pool(&self) -> Option<&Pool> {
        match &self.backend {
            Backend::Threads { pool, .. } => Some(pool),
            Backend::Interleaved { .. } | Backend::Simulated => None,
        }
    }
}

impl<B: Block + Send + 'static> Stream<B> {
    /// Has `ledger` decide on the next transaction, and speculates on later ones while another
    /// thread has that one. Returns `false` if none is left, or if an earlier call failed.
    ///
    /// Every ledger must show the state that the earlier commits left. It is given no stretches,
    /// and is never asked to finish.
    pub fn commit_next<L>(&mut self, ledger: &mut L) -> Result<bool, L::Error>
    where
        L: Ledger<B::Key, B::Value, Output = B::Output>,
    {
        if mem::replace(&mut self.is_broken, true) {
            return Ok(false);
        }
        let pool = self.engine.as_ref().and_then(Engine::pool);
        let has_decided =
            self.steps.commit_next(pool, ledger).inspect_err(|_| self.steps.halt())?;
        self.is_broken = false;
        Ok(has_decided)
    }

    /// Stops the other threads, after any transaction, and waits until they have left the block. In
    /// place of the counts comes the panic of a thread, if one panicked outside a run. That does no
    /// harm to the commits or to the engine.
    pub fn finish(mut self) -> (Engine, thread::Result<Stats<B::Key>>) {
        let engine = self.engine.take().expect("a stream has its engine until it is finished");
        self.steps.halt();
        let panic = engine.pool().and_then(Pool::withdraw);
        let stats = self.steps.take_stats();
        let dropped = catch_unwind(AssertUnwindSafe(move || drop(self)));
        (engine, panic.map_or(dropped, Err).map(|()| stats))
    }
}

impl<B: Block + 'static> Drop for Stream<B> {
    /// The engine's own drop then waits for its threads.
    fn drop(&mut self) {
        self.steps.halt();
    }
}

impl<B: Block + 'static> fmt::Debug for Stream<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream").finish_non_exhaustive()
    }
}
