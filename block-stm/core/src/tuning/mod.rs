//! The heuristics of Block-STM and of graph replay, with their constants. They decide how fast a block
//! runs, and never its result. Execution under locks takes constants from here, and asks a tuner only
//! how large the memory is and when to wake the other threads.
//!
//! The protocol (`scheduler`, `memory`, `worker`, `commit`) reports events to a tuner and asks it
//! questions, through the `interface`. It is correct for any answers, and the tests show that with a
//! tuner that answers at `random`. Users get the `measured` tuner, which hands each question to the
//! file of one heuristic. `docs/performance.md` has the figure that each earns.
//!
//! To add a heuristic:
//!
//! 1. Give it a file here, with its constants and the reason for each.
//! 2. If the protocol does not ask its question yet, add a method to the `interface`, and call it
//!    from the `scheduler` or from `commit`. The numbers of threads and shards are asked in `choice`.
//! 3. Answer the question in `measured`, and at random in `random`.
//! 4. Measure it against a build whose tuner answers as if the heuristic did not exist. Add the
//!    figure to `docs/performance.md`, and a row to the table of heuristics in `docs/architecture.md`.
//!
//! Nothing here imports the rest of the crate, so a tuner cannot see a key, a value or an output.

mod batching;
mod budget;
mod choice;
mod critical_path;
mod estimates;
mod interface;
mod lead;
mod limits;
mod longest;
mod measured;
mod random;
mod sharing;
mod sizes;
mod stopwatch;
mod stretch_length;
#[cfg(all(test, not(loom)))]
mod tests;
mod throttle;
mod waiting;
mod waves;

pub(crate) use choice::Tuning;
pub(crate) use estimates::KeyHistory;
pub(crate) use interface::{BlockProfile, CommitTuner, Decision, Fate, MemoryLayout};
pub(crate) use interface::{Steering, Tuner};
pub(crate) use limits::{LOCKING_WINDOW, MAX_INCARNATIONS, REPLAY_WINDOW, SPECULATION_WINDOW};
pub(crate) use sizes::{LOCK_PROBES, LOCKING_STRIDE, chunk_capacity, lock_count};
pub(crate) use waiting::{LINGER, LOCK_SPINS, PATIENCE, WAKE_FANOUT};
