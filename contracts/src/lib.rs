//! Benchmark contracts and seeded, signed workloads for them.
