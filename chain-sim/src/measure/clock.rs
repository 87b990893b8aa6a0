//! Wall time, and the processor time of all threads.

use cpu_time::{ProcessTime, ThreadTime};
use std::thread;
use std::time::{Duration, Instant};

/// The other threads count as asleep once they have hardly run for this long.
const QUIET_TIME: Duration = Duration::from_micros(100);
/// A thread that is busy for longer than this many such times is not waited for.
const MOST_LOOKS: usize = 50;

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

    /// The processor time of all threads but the calling one.
    fn others(&self) -> Duration {
        let own = self.thread.elapsed();
        self.process.elapsed().saturating_sub(own)
    }
}

impl Lap {
    /// Counts the other threads' time. Call it a little after the span, since the system books a
    /// thread's last milliseconds only when that thread goes to sleep.
    pub(crate) fn settle(&mut self) {
        self.others = self.clock.others();
    }

    pub(crate) fn processor_time(&self) -> Duration {
        self.own + self.others
    }
}

/// Waits until the other threads of the process sleep. The caller stays awake, and keeps its core.
///
/// rayon's threads look for work for a while after their last task. A run that started meanwhile would
/// share a core with them, or find them awake. It could also drive them to the caller's core, where
/// Linux wakes them again for the next block if the machine is busy.
pub(crate) fn wait_for_other_threads() {
    for _ in 0..MOST_LOOKS {
        if !are_other_threads_running() {
            return;
        }
    }
}

fn are_other_threads_running() -> bool {
    let clock = Clock::start();
    while clock.wall.elapsed() < QUIET_TIME {
        thread::yield_now();
    }
    // The two processor times are not read at the same instant, so their difference is never zero.
    clock.others() > QUIET_TIME / 10
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc::{self, TryRecvError};

    #[test]
    fn a_thread_that_never_sleeps_is_noticed_and_is_not_awaited_for_ever() {
        let (keep_running, order) = mpsc::channel::<()>();
        let busy = thread::spawn(move || {
            while order.try_recv() == Err(TryRecvError::Empty) {
                thread::yield_now();
            }
        });
        assert!((0..100_000).any(|_| are_other_threads_running()));
        wait_for_other_threads();
        assert!(!busy.is_finished());
        drop(keep_running);
    }
}
