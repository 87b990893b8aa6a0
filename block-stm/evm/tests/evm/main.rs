//! The executor against alloy-evm's stock one, through the public API. See `docs/testing.md`.

mod access_lists;
mod amsterdam;
mod databases;
mod decoders;
mod delegation;
mod destruction;
mod empty_accounts;
mod faults;
mod fees;
mod forks;
mod formats;
mod inner_loop;
mod intrinsic_gas;
mod invalid;
mod lazy_storage;
mod limits;
mod locking;
mod miner;
mod node;
mod overlaps;
mod precompiles;
mod proofs;
mod random;
mod scale;
mod schedules;
mod stale_views;
mod stretches;
mod support;
mod threads;
mod thresholds;
mod transfers;
mod unflushed;

/// With the system's allocator, these tests spend a tenth of their time in it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
