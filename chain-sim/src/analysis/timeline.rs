//! A recorded run of Block-STM, with each stretch of work judged by what became of it.

use alloy_primitives::map::HashSet;
use block_stm_evm::{Stats, block_stm::Activity};
use std::cmp::Reverse;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Work {
    /// A run on committed state, with its commit.
    InOrder,
    /// A speculative run that was committed.
    Ahead,
    Commit,
    /// A speculative run that stopped to wait for an earlier transaction.
    Wait,
    /// Any other speculative run.
    Aborted,
}

impl Work {
    pub(super) const ALL: [Self; 5] =
        [Self::InOrder, Self::Ahead, Self::Commit, Self::Wait, Self::Aborted];
}

/// Times are nanoseconds from the start of the block.
#[derive(Clone, Copy, Debug)]
pub(super) struct LaneSpan {
    pub(super) thread: usize,
    pub(super) tx: usize,
    pub(super) work: Work,
    pub(super) start: u64,
    pub(super) end: u64,
}

#[derive(Debug)]
pub(super) struct Timeline {
    /// By thread, and then by time.
    pub(super) stretches: Vec<LaneSpan>,
}

impl Timeline {
    pub(super) fn new(stats: &Stats) -> Self {
        let stretches = stats.timeline.iter().map(|span| LaneSpan {
            thread: span.thread,
            tx: span.tx,
            work: match span.activity {
                Activity::FastExecution => Work::InOrder,
                Activity::Commit => Work::Commit,
                Activity::Wait => Work::Wait,
                _ => Work::Aborted,
            },
            start: span.start.as_nanos() as u64,
            end: span.end.as_nanos() as u64,
        });
        Self { stretches: credit_committed_runs(stretches.collect()) }
    }

    /// The end of the last stretch.
    pub(super) fn length(&self) -> u64 {
        self.stretches.iter().map(|stretch| stretch.end).max().unwrap_or(0)
    }
}

/// Takes every speculative run as `Aborted`, and marks the last before each commit as `Ahead`.
fn credit_committed_runs(mut stretches: Vec<LaneSpan>) -> Vec<LaneSpan> {
    stretches.sort_by_key(|stretch| Reverse((stretch.end, stretch.work == Work::Commit)));
    let mut committed = HashSet::<usize>::default();
    for stretch in &mut stretches {
        if stretch.work == Work::Commit {
            committed.insert(stretch.tx);
        } else if stretch.work == Work::Aborted && committed.remove(&stretch.tx) {
            stretch.work = Work::Ahead;
        }
    }
    stretches.sort_by_key(|stretch| (stretch.thread, stretch.start));
    stretches
}

#[cfg(test)]
mod tests {
    use super::{Work::*, *};

    #[test]
    fn only_the_last_run_before_a_commit_was_of_use() {
        let run = [(1, Aborted), (2, Aborted), (1, Wait), (1, Aborted), (1, Commit), (2, InOrder)];
        let stretch = |(start, (tx, work))| LaneSpan { thread: 0, tx, work, start, end: start + 1 };
        let judged = credit_committed_runs((0..).zip(run).map(stretch).collect());
        let works = Vec::from_iter(judged.iter().map(|stretch| stretch.work));
        assert_eq!(works, [Aborted, Aborted, Wait, Ahead, Commit, InOrder]);
    }
}
