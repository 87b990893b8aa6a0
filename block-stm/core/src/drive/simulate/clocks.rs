//! The clocks of the simulated threads, and what it costs one thread to wake another.

use crate::runtime::{board::Jobs, signal::PATIENCE};
use std::time::{Duration, Instant};

/// From the call that wakes a thread to that thread's first step.
const WAKE_UP: Duration = Duration::from_micros(30);
/// What that call takes of the thread that makes it.
const WAKE_CALL: Duration = Duration::from_micros(3);
/// What it takes to claim a forked job under the board's lock, which one thread holds at a time.
const CLAIM: Duration = Duration::from_nanos(200);

#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// When the thread takes its next step, or when it ran out of work.
    pub(super) time: Duration,
    pub(super) is_idle: bool,
}

/// Thread 0 is the committer.
pub(super) struct Clocks {
    pub(super) threads: Vec<Clock>,
    /// The real time at which the step in hand began, or went on after a fork.
    began: Instant,
    /// The virtual time that the committer has spent in forks.
    pub(super) forked: Duration,
}

impl Clock {
    fn is_asleep(&self, now: Duration) -> bool {
        self.is_idle && (self.time.is_zero() || now > self.time + PATIENCE)
    }
}

impl Clocks {
    /// The committer starts at `now`, and the others are asleep.
    pub(super) fn new(threads: usize, now: Duration) -> Self {
        let mut threads = vec![Clock { time: Duration::ZERO, is_idle: true }; threads];
        threads[0] = Clock { time: now, is_idle: false };
        Self { threads, began: Instant::now(), forked: Duration::ZERO }
    }

    /// The thread whose step is due.
    pub(super) fn earliest(&self) -> Option<usize> {
        let busy = self.threads.iter().enumerate().filter(|(_, clock)| !clock.is_idle);
        busy.min_by_key(|(_, clock)| clock.time).map(|(thread, _)| thread)
    }

    pub(super) fn begin_step(&mut self) {
        self.began = Instant::now();
    }

    /// Charges `thread` with the time since the step began.
    pub(super) fn end_step(&mut self, thread: usize) {
        self.threads[thread].time += self.began.elapsed();
    }

    /// Wakes all workers as the pool does: the committer wakes one, and each wakes two more.
    pub(super) fn start_workers(&mut self) {
        self.threads[0].time += WAKE_CALL;
        let now = self.threads[0].time;
        for (thread, clock) in self.threads.iter_mut().enumerate().skip(1) {
            let time = now + (WAKE_UP + WAKE_CALL) * (usize::BITS - thread.leading_zeros());
            *clock = Clock { time, is_idle: false };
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
        self.threads[thread] = Clock { time, is_idle: false };
    }

    /// The idle worker that was busy last, and so is the likeliest to be still awake.
    pub(super) fn idle_worker(&self) -> Option<usize> {
        let idle = self.threads.iter().enumerate().skip(1).filter(|(_, clock)| clock.is_idle);
        idle.max_by_key(|(_, clock)| clock.time).map(|(thread, _)| thread)
    }

    /// Runs and times the committer's jobs, and gives each to the thread that is free first. A busy
    /// worker is free after its step in hand, and sleepers are woken one after the other.
    pub(super) fn fork(&mut self, count: usize, jobs: Jobs<'_>) {
        self.end_step(0);
        let start = self.threads[0].time;
        let mut woken = start;
        let free_at = |clock: &Clock| {
            if clock.is_asleep(start) {
                woken += WAKE_UP;
                return woken;
            }
            clock.time.max(start)
        };
        let mut free: Vec<Duration> = self.threads.iter().map(free_at).collect();
        if woken > start {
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
