//! The clocks of the simulated threads, and what it costs one thread to wake another.

use crate::host::{Job, JobRunner};
use crate::runtime::fork::NumberedJobs;
use crate::tuning::{LINGER, PATIENCE};
use std::time::{Duration, Instant};
use std::{cell::RefCell, cmp::Reverse, collections::BinaryHeap};

/// From the call that wakes a thread to that thread's first step.
const WAKE_UP: Duration = Duration::from_micros(30);
/// What that call takes of the thread that makes it.
const WAKE_CALL: Duration = Duration::from_micros(3);
/// What it takes a cache line to pass from one core to another. Two cores that share a cache take
/// about half of this, and two that do not take more than twice as long.
const TRANSFER: Duration = Duration::from_nanos(100);
/// What it takes to claim a forked job under a lock, which one thread holds at a time.
const CLAIM: Duration = TRANSFER.saturating_mul(2);

#[derive(Clone, Copy)]
pub(super) struct ThreadClock {
    /// When the thread takes its next step, or when it ran out of work.
    pub(super) time: Duration,
    pub(super) is_idle: bool,
    /// How long it stays awake once it is idle.
    pub(super) patience: Duration,
    /// When the jobs end that it takes once its current step is over.
    jobs_end: Duration,
}

/// Thread 0 is the committer.
pub(super) struct Clocks {
    pub(super) threads: Vec<ThreadClock>,
    busy: BinaryHeap<Reverse<(Duration, usize)>>,
    /// The idle workers, once they have been started.
    idle: Vec<usize>,
    /// The real time at which the current step began, or went on after a fork.
    began: Instant,
    /// The virtual time that the committer has spent in forks.
    pub(super) forked: Duration,
    /// When the jobs that the committer started last are done.
    background_end: Duration,
}

impl ThreadClock {
    fn busy(time: Duration) -> Self {
        Self { time, is_idle: false, patience: PATIENCE, jobs_end: Duration::ZERO }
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
        let mut threads = vec![
            ThreadClock {
                is_idle: true,
                patience: Duration::ZERO,
                ..ThreadClock::busy(Duration::ZERO)
            };
            threads
        ];
        threads[0] = ThreadClock::busy(now);
        Self {
            threads,
            busy: [Reverse((now, 0))].into(),
            idle: Vec::new(),
            began: Instant::now(),
            forked: Duration::ZERO,
            background_end: Duration::ZERO,
        }
    }

    /// The thread whose step is due. After that step it must be `requeue`d or put to `rest`.
    pub(super) fn pop_earliest(&mut self) -> Option<usize> {
        self.busy.pop().map(|Reverse((_, thread))| thread)
    }

    /// Moves the clock of `thread` past the jobs that it has been given. Returns whether it moved.
    pub(super) fn pass_jobs(&mut self, thread: usize) -> bool {
        let ThreadClock { time, jobs_end, .. } = &mut self.threads[thread];
        let has_moved = jobs_end > time;
        *time = (*time).max(*jobs_end);
        has_moved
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
            *clock = ThreadClock::busy(time);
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
        self.threads[thread] = ThreadClock::busy(time);
        self.requeue(thread);
    }

    /// Wakes the idle worker that was busy last, and so is the likeliest to be still awake.
    pub(super) fn wake_worker(&mut self, waker: usize, has_work: impl FnOnce() -> bool) {
        if let Some(thread) = self.idle.pop_if(|_| has_work()) {
            self.wake(thread, waker);
        }
    }

    /// Runs and times the committer's jobs, and gives each to the thread that is free first among
    /// those from `first` on. A busy worker is free after its current step, and each sleeper that is
    /// woken wakes two more. Returns when the last job ends.
    fn hand_out(&mut self, first: usize, jobs: impl Iterator<Item = impl FnOnce()>) -> Duration {
        let (start, mut woken) = (self.threads[0].time, 0);
        let free_at = |clock: &ThreadClock| {
            if clock.is_asleep(start) {
                woken += 1;
                return start + woken_after(woken);
            }
            clock.time.max(clock.jobs_end).max(start)
        };
        let mut free: Vec<Duration> = self.threads.iter().map(free_at).collect();
        if woken > 0 {
            free[0] += WAKE_CALL;
            self.threads[0].time = free[0];
        }
        let (mut claimed, mut end) = (start, start);
        for job in jobs {
            let thread = (first..free.len()).min_by_key(|&thread| free[thread]).unwrap_or(0);
            claimed = claimed.max(free[thread]) + CLAIM;
            let began = Instant::now();
            job();
            free[thread] = claimed + began.elapsed();
            match &mut self.threads[thread] {
                clock if thread > 0 && !clock.is_idle => clock.jobs_end = free[thread],
                clock => clock.time = free[thread],
            }
            end = end.max(free[thread]);
        }
        end
    }

    /// Has the committer wait until `end`.
    fn join(&mut self, end: Duration) {
        let clock = &mut self.threads[0];
        clock.time = if end > clock.time + LINGER { end + WAKE_UP } else { end.max(clock.time) };
    }

    /// Keeps the real time that `lend` takes out of the committer's step.
    fn lend(&mut self, lend: impl FnOnce(&mut Self)) {
        self.end_step(0);
        let start = self.threads[0].time;
        lend(self);
        self.forked += self.threads[0].time - start;
        self.begin_step();
    }
}

impl JobRunner for RefCell<Clocks> {
    fn fork(&self, count: usize, jobs: NumberedJobs<'_>) {
        self.borrow_mut().lend(|clocks| {
            let end = clocks.hand_out(0, (0..count).map(|number| move || jobs(number)));
            clocks.join(end);
        });
    }

    fn is_busy(&self) -> bool {
        let clocks = self.borrow();
        clocks.background_end > clocks.threads[0].time
    }

    fn start(&self, jobs: Vec<Job<'static>>) {
        self.borrow_mut().lend(|clocks| {
            clocks.join(clocks.background_end);
            if !jobs.is_empty() {
                clocks.background_end = clocks.hand_out(1, jobs.into_iter());
            }
        });
    }
}
