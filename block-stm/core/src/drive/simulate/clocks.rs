//! The clocks of the simulated threads, and what it costs one thread to wake another.

use crate::runtime::{board::Jobs, signal::PATIENCE};
use std::time::{Duration, Instant};
use std::{cmp::Reverse, collections::BinaryHeap};

/// From the call that wakes a thread to that thread's first step.
const WAKE_UP: Duration = Duration::from_micros(30);
/// What that call takes of the thread that makes it.
const WAKE_CALL: Duration = Duration::from_micros(3);
/// What it takes a cache line to pass from one core to another. Two cores that share a cache take
/// about half of this, and two that do not take more than twice as long.
const TRANSFER: Duration = Duration::from_nanos(100);
/// What it takes to claim a forked job under the board's lock, which one thread holds at a time.
const CLAIM: Duration = TRANSFER.saturating_mul(2);

#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// When the thread takes its next step, or when it ran out of work.
    pub(super) time: Duration,
    pub(super) is_idle: bool,
    /// How long it stays awake once it is idle.
    pub(super) patience: Duration,
}

/// Thread 0 is the committer.
pub(super) struct Clocks {
    pub(super) threads: Vec<Clock>,
    busy: BinaryHeap<Reverse<(Duration, usize)>>,
    /// The idle workers, once they have been started.
    idle: Vec<usize>,
    /// The real time at which the step in hand began, or went on after a fork.
    began: Instant,
    /// The virtual time that the committer has spent in forks.
    pub(super) forked: Duration,
}

impl Clock {
    fn busy(time: Duration) -> Self {
        Self { time, is_idle: false, patience: PATIENCE }
    }

    fn is_asleep(&self, now: Duration) -> bool {
        self.is_idle && now >= self.time + self.patience
    }
}

/// When the sleeper with this number, from one, starts, if each that wakes up wakes two more.
fn woken_after(sleeper: usize) -> Duration {
    (WAKE_UP + WAKE_CALL) * (usize::BITS - sleeper.leading_zeros())
}

impl Clocks {
    /// The committer starts at `now`, and the others are asleep.
    pub(super) fn new(threads: usize, now: Duration) -> Self {
        let mut threads =
            vec![Clock { time: Duration::ZERO, is_idle: true, patience: Duration::ZERO }; threads];
        threads[0] = Clock::busy(now);
        Self {
            threads,
            busy: [Reverse((now, 0))].into(),
            idle: Vec::new(),
            began: Instant::now(),
            forked: Duration::ZERO,
        }
    }

    /// The thread whose step is due. After that step it must be `requeue`d or put to `rest`.
    pub(super) fn pop_earliest(&mut self) -> Option<usize> {
        loop {
            let Reverse((time, thread)) = self.busy.pop()?;
            if time == self.threads[thread].time {
                return Some(thread);
            }
            // It has taken jobs since it was queued.
            self.requeue(thread);
        }
    }

    pub(super) fn requeue(&mut self, thread: usize) {
        self.busy.push(Reverse((self.threads[thread].time, thread)));
    }

    /// `thread` has found no work, and stays awake for `patience`.
    pub(super) fn rest(&mut self, thread: usize, patience: Duration) {
        (self.threads[thread].is_idle, self.threads[thread].patience) = (true, patience);
        self.idle.extend((thread > 0).then_some(thread));
    }

    pub(super) fn begin_step(&mut self) {
        self.began = Instant::now();
    }

    /// Charges `thread` with the time since the step began.
    pub(super) fn end_step(&mut self, thread: usize) {
        self.threads[thread].time += self.began.elapsed();
    }

    /// Charges `thread` for waiting on `lines` cache lines that any of the threads wrote last.
    pub(super) fn transfer(&mut self, thread: usize, lines: usize) {
        let threads = self.threads.len() as u64;
        let nanoseconds = TRANSFER.as_nanos() as u64 * lines as u64 * (threads - 1) / threads;
        self.threads[thread].time += Duration::from_nanos(nanoseconds);
    }

    /// Wakes all workers as the pool does: the committer wakes one, and each wakes two more.
    pub(super) fn start_workers(&mut self) {
        self.threads[0].time += WAKE_CALL;
        let now = self.threads[0].time;
        for (thread, clock) in self.threads.iter_mut().enumerate().skip(1) {
            let time = now + woken_after(thread);
            *clock = Clock::busy(time);
            self.busy.push(Reverse((time, thread)));
        }
    }

    /// Has idle `thread` look for the work that `waker` has just made.
    pub(super) fn wake(&mut self, thread: usize, waker: usize) {
        let (now, clock) = (self.threads[waker].time, self.threads[thread]);
        let mut time = now.max(clock.time);
        if clock.is_asleep(now) {
            self.threads[waker].time += WAKE_CALL;
            time += WAKE_UP;
        }
        self.threads[thread] = Clock::busy(time);
        self.requeue(thread);
    }

    /// Wakes the idle worker that was busy last, and so is the likeliest to be still awake.
    pub(super) fn wake_worker(&mut self, waker: usize, has_work: impl FnOnce() -> bool) {
        if let Some(thread) = self.idle.pop_if(|_| has_work()) {
            self.wake(thread, waker);
        }
    }

    /// Runs and times the committer's jobs, and gives each to the thread that is free first. A busy
    /// worker is free after its step in hand, and each sleeper that is woken wakes two more.
    pub(super) fn fork(&mut self, count: usize, jobs: Jobs<'_>) {
        self.end_step(0);
        let start = self.threads[0].time;
        let mut woken = 0_usize;
        let free_at = |clock: &Clock| {
            if clock.is_asleep(start) {
                woken += 1;
                return start + woken_after(woken);
            }
            clock.time.max(start)
        };
        let mut free: Vec<Duration> = self.threads.iter().map(free_at).collect();
        if woken > 0 {
            free[0] += WAKE_CALL;
        }
        let (mut claimed, mut joined) = (start, start);
        for number in 0..count {
            let thread = (0..free.len()).min_by_key(|&thread| free[thread]).unwrap_or(0);
            claimed = claimed.max(free[thread]) + CLAIM;
            let began = Instant::now();
            jobs(number);
            free[thread] = claimed + began.elapsed();
            self.threads[thread].time = free[thread];
            joined = joined.max(free[thread]);
        }
        if joined > free[0] + PATIENCE {
            joined += WAKE_UP;
        }
        self.threads[0].time = joined;
        self.forked += joined - start;
        self.begin_step();
    }
}
