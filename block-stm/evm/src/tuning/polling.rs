//! How often a speculative run asks whether it is stale or no longer wanted.
//!
//! Work is counted in the time that stack instructions take for one gas.

use std::time::Duration;

/// The work between two polls.
pub(crate) const POLL_INTERVAL: i64 = 131_072;
/// A poll validates every read, so each read puts the next one off by this much.
pub(crate) const POLL_INTERVAL_PER_READ: i64 = 8192;
/// The work of an instruction that revm carries out.
pub(crate) const STEP_WORK: i64 = 16;
/// The work of a call, which is high since a precompile can be slow.
pub(crate) const FRAME_WORK: i64 = 8192;
/// The most gas that the inner loop spends at a time, so that a run polls in any loop.
pub(crate) const MAX_FUEL: u64 = 1 << 16;

/// A false assumption may lead a run into work that the transaction never pays for. So a run makes
/// its open checks itself before they are worth more gas than this, which is about 30 ms.
pub(crate) const MAX_OPEN_GAS: u64 = 1_000_000;
/// It also makes them at the first poll at which they have been open for this long.
pub(crate) const MAX_OPEN_TIME: Duration = Duration::from_millis(10);
