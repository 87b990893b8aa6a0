//! Parallel transaction execution with exactly the sequential result.
