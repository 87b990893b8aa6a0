//! Receipt blooms. A block names the same addresses and topics again and again, so each thread
//! hashes each once for the block.

use alloy_primitives::map::{AddressMap, B256Map};
use alloy_primitives::{B256, Bloom, Log, keccak256};

/// Hashes kept of either kind; then the memory starts again.
const CAPACITY: usize = 4096;

#[derive(Debug, Default)]
pub(crate) struct Blooms {
    addresses: AddressMap<B256>,
    topics: B256Map<B256>,
}

impl Blooms {
    pub(crate) fn accrue(&mut self, logs: &[Log], bloom: &mut Bloom) {
        if self.addresses.len().max(self.topics.len()) > CAPACITY {
            self.addresses.clear();
            self.topics.clear();
        }
        for log in logs {
            bloom.m3_2048_hashed(
                self.addresses.entry(log.address).or_insert_with_key(|a| keccak256(a)),
            );
            for &topic in log.topics() {
                bloom.m3_2048_hashed(self.topics.entry(topic).or_insert_with_key(|t| keccak256(t)));
            }
        }
    }
}
