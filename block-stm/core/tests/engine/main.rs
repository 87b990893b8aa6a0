//! The engine against a sequential loop, through the public API. See `docs/testing.md`.

mod admission;
mod checks;
mod claims;
mod copies;
mod counts;
mod failures;
mod graphs;
mod locking;
mod mock;
mod property;
mod serial;
mod sharded;
mod sleep;
mod stream;
mod stretches;
mod support;
mod tuning;
mod typed;
