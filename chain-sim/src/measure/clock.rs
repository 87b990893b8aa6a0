//! Wall time, and the processor time of all threads.

use cpu_time::{ProcessTime, ThreadTime};
use std::time::{Duration, Instant};

#[derive(Debug)]
pub(crate) struct Clock {
    process: ProcessTime,
    thread: ThreadTime,
    wall: Instant,
}

/// A span that has ended.
#[derive(Debug)]
pub(crate) struct Lap {
    clock: Clock,
    pub(crate) wall: Duration,
    /// The processor time of the calling thread.
    pub(crate) own: Duration,
    others: Duration,
}

impl Clock {
    pub(crate) fn start() -> Self {
        Self { process: ProcessTime::now(), thread: ThreadTime::now(), wall: Instant::now() }
    }

    pub(crate) fn stop(self) -> Lap {
        Lap {
            wall: self.wall.elapsed(),
            own: self.thread.elapsed(),
            others: Duration::ZERO,
            clock: self,
        }
    }
}

impl Lap {
    /// Counts the other threads' time. Call it a little after the span, since the system books a
    /// thread's last milliseconds only when that thread goes to sleep.
    pub(crate) fn settle(&mut self) {
        let own = self.clock.thread.elapsed();
        self.others = self.clock.process.elapsed().saturating_sub(own);
    }

    pub(crate) fn processor_time(&self) -> Duration {
        self.own + self.others
    }
}
