//! Decides, candidate by candidate, what goes into the block.

use super::{Exclusion, Limit, Template};
use crate::machine::Laziness;
use crate::policy::{Included, Policy};
use crate::{ChainSpec, Error, InvalidBlock, RecoveredBlock, RecoveredTx, verify};
use crate::{conflicts::Conflicts, schedule::Recorder};
use alloy_consensus::{Transaction, TxEip4844Variant};
use alloy_hardforks::EthereumHardforks;
use alloy_rlp::Encodable;
use block_stm::host::Admission;
use revm::context::result::InvalidTransaction;
use std::time::Instant;

/// Kept free for the header and the lists' lengths to grow.
const SIZE_MARGIN: u64 = 64;

/// How much of something a block may hold, and how much of that is free.
struct Room {
    total: u64,
    left: u64,
}

impl Room {
    fn new(total: u64) -> Self {
        Self { total, left: total }
    }
}

pub(super) struct Selection<'a> {
    template: &'a Template,
    candidates: &'a [RecoveredTx],
    gas_limit: u64,
    blob_gas: Room,
    /// In bytes, from Osaka on.
    size: Option<Room>,
    /// Positions among the candidates, in the block's order.
    pub(super) included: Vec<usize>,
    pub(super) recorder: Recorder,
    pub(super) excluded: Vec<(usize, Exclusion)>,
    /// Why the remaining candidates were not tried.
    pub(super) stop: Option<Limit>,
}

impl<'a> Selection<'a> {
    /// `block` holds all the candidates, and was `empty_size` bytes long without them.
    pub(super) fn new(
        chain: &ChainSpec,
        template: &'a Template,
        block: &'a RecoveredBlock,
        empty_size: usize,
        recorder: Recorder,
    ) -> Self {
        let blobs = chain.blob_params(template.timestamp);
        let size = verify::MAX_BLOCK_SIZE.saturating_sub(empty_size as u64 + SIZE_MARGIN);
        Self {
            template,
            candidates: &block.body.transactions,
            gas_limit: block.header.gas_limit,
            blob_gas: Room::new(blobs.map_or(0, |params| params.max_blob_gas_per_block())),
            size: chain.is_osaka_active_at_timestamp(template.timestamp).then(|| Room::new(size)),
            included: Vec::new(),
            recorder,
            excluded: Vec::new(),
            stop: None,
        }
    }

    /// Why no block with these limits could hold `tx`.
    fn exclusion(&self, tx: &RecoveredTx) -> Option<Exclusion> {
        let blob_tx = tx.as_eip4844().map(|signed| signed.tx());
        if let Some(TxEip4844Variant::TxEip4844WithSidecar(_)) = blob_tx {
            Some(Exclusion::BlobSidecar)
        } else if tx.gas_limit() > self.gas_limit {
            Some(Exclusion::Exceeds(Limit::Gas))
        } else if tx.blob_gas_used().unwrap_or(0) > self.blob_gas.total {
            Some(Exclusion::Exceeds(Limit::Blobs))
        } else if self.size.as_ref().is_some_and(|size| tx.length() as u64 > size.total) {
            Some(Exclusion::Exceeds(Limit::Size))
        } else {
            None
        }
    }

    /// Why this block has no room left for `tx`.
    fn limit(&self, tx: &RecoveredTx, gas_fits: bool) -> Option<Limit> {
        if self.template.max_transactions.is_some_and(|max| self.included.len() >= max) {
            Some(Limit::Transactions)
        } else if !gas_fits {
            Some(Limit::Gas)
        } else if tx.blob_gas_used().unwrap_or(0) > self.blob_gas.left {
            Some(Limit::Blobs)
        } else if self.size.as_ref().is_some_and(|size| tx.length() as u64 > size.left) {
            Some(Limit::Size)
        } else if self.template.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Some(Limit::Deadline)
        } else {
            None
        }
    }
}

impl Policy for Selection<'_> {
    fn conflicts(&mut self) -> Option<&mut Conflicts> {
        self.recorder.conflicts()
    }

    fn with_laziness(&self, index: usize, run: &mut dyn FnMut(Laziness<'_>)) {
        self.recorder.with_laziness(index, run);
    }

    fn tracks_changed_slots(&self) -> bool {
        self.recorder.tracks_changed_slots()
    }

    fn admit(&mut self, index: usize, gas: Result<(), InvalidBlock>) -> Result<Admission, Error> {
        let tx = &self.candidates[index];
        Ok(if let Some(exclusion) = self.exclusion(tx) {
            self.excluded.push((index, exclusion));
            Admission::Skip
        } else if let Some(limit) = self.limit(tx, gas.is_ok()) {
            self.stop = Some(limit);
            Admission::Stop
        } else {
            Admission::Include
        })
    }

    fn refuse(&mut self, index: usize, reason: InvalidTransaction) -> Result<(), Error> {
        self.excluded.push((index, Exclusion::Invalid(reason)));
        Ok(())
    }

    fn record(&mut self, included: Included<'_>) -> Result<(), Error> {
        let tx = &self.candidates[included.index];
        self.included.push(included.index);
        self.blob_gas.left -= tx.blob_gas_used().unwrap_or(0);
        if let Some(size) = &mut self.size {
            size.left -= tx.length() as u64;
        }
        self.recorder.record(included)
    }
}
