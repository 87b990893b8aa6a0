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
mod invalid;
mod lazy_storage;
mod locking;
mod miner;
mod precompiles;
mod random;
mod scale;
mod schedules;
mod sprint;
mod stale_views;
mod support;
mod threads;
mod thresholds;
mod transfers;
mod unflushed;
