//! Heuristics. They decide how fast a block runs, and never its result.

pub(crate) mod budget;
pub(crate) mod contention;
pub(crate) mod lead;
pub(crate) mod longest;
pub(crate) mod stopwatch;
pub(crate) mod stretching;
pub(crate) mod throttle;
pub(crate) mod waves;
