//! What the machine can give: one independent sequential run on every thread at once.

use crate::chain::blockchain::Blockchain;
use block_stm_evm::{Error, RecoveredBlock, stock};
use std::{
    io,
    num::NonZeroUsize,
    sync::{
        Barrier,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

#[derive(Debug)]
pub(super) struct CapacityProbe(rayon::ThreadPool);

impl CapacityProbe {
    pub(super) fn new(threads: NonZeroUsize) -> io::Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get()).build();
        pool.map(Self).map_err(io::Error::other)
    }

    /// The time from the first thread's start to the last one's end.
    pub(super) fn time(
        &self,
        blockchain: &Blockchain,
        block: &RecoveredBlock,
    ) -> Result<Duration, Error> {
        let threads = self.0.current_num_threads();
        let (awake, finished) = (AtomicUsize::new(0), Barrier::new(threads));
        let spans = self.0.broadcast(|_| {
            let mut state = blockchain.world().state();
            // Waking from a barrier takes as long as a small block. Relaxed is enough, since the
            // count publishes nothing.
            awake.fetch_add(1, Ordering::Relaxed);
            while awake.load(Ordering::Relaxed) < threads {
                thread::yield_now();
            }
            let start = Instant::now();
            let result = stock::execute(blockchain.chain(), &mut state, block);
            let span = (start, Instant::now());
            // Nobody cleans up while another is being timed.
            finished.wait();
            result.map(|_| span)
        });
        let spans = spans.into_iter().collect::<Result<Vec<_>, _>>()?;
        let whole = spans.into_iter().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        Ok(whole.map_or(Duration::ZERO, |(start, end)| end - start))
    }
}
