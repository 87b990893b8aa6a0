//! What the machine can give: one independent sequential run on every thread at once.

use crate::{chain::blockchain::Blockchain, measure::clock::wait_for_other_threads};
use block_stm_evm::{Error, RecoveredBlock, stock};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::{
    io,
    num::NonZeroUsize,
    sync::{
        Barrier,
        atomic::{AtomicUsize, Ordering},
        mpsc,
    },
    thread,
    time::{Duration, Instant},
};

/// It has the threads besides the caller, if there are any. The caller runs too, as it does in the
/// engine: when it only woke the others and slept, the system would often put two of them on one core.
#[derive(Debug)]
pub(super) struct CapacityProbe(Option<ThreadPool>);

impl CapacityProbe {
    pub(super) fn new(threads: NonZeroUsize) -> io::Result<Self> {
        let others = threads.get() - 1;
        let pool = (others > 0).then(|| ThreadPoolBuilder::new().num_threads(others).build());
        pool.transpose().map(Self).map_err(io::Error::other)
    }

    /// The time from the first thread's start to the last one's end.
    pub(super) fn time(
        &self,
        blockchain: &Blockchain,
        block: &RecoveredBlock,
    ) -> Result<Duration, Error> {
        let threads = 1 + self.0.as_ref().map_or(0, ThreadPool::current_num_threads);
        let (awake, finished) = (AtomicUsize::new(0), Barrier::new(threads));
        let (report, spans) = mpsc::channel();
        let run = || {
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
            report.send(result.map(|_| span)).expect("the receiver outlives the runs");
        };
        wait_for_other_threads();
        match &self.0 {
            Some(pool) => pool.in_place_scope(|scope| {
                scope.spawn_broadcast(|_, _| run());
                run();
            }),
            None => run(),
        }
        let spans = spans.try_iter().collect::<Result<Vec<_>, _>>()?;
        let whole = spans.into_iter().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        Ok(whole.map_or(Duration::ZERO, |(start, end)| end - start))
    }
}
