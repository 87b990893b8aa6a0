//! A chain: its blocks, its rules, the state after its head, and how it grows.

pub mod block;
pub mod blockchain;
pub(crate) mod dag;
pub mod mempool;
mod miner;
pub(crate) mod mining;
pub(crate) mod rules;
pub mod world;

pub(crate) use miner::Miner;
