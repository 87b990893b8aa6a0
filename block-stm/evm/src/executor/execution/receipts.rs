//! The block's receipts. Those of a stretch are built by a worker, during the next stretch's walk.

use crate::machine::Effects;
use crate::tuning::sizes::FREED_PER_JOB;
use alloy_consensus::{Receipt, ReceiptEnvelope, ReceiptWithBloom, TxType};
use block_stm::host::Job;
use std::{iter, mem};

/// What a receipt needs besides its run's effects.
#[derive(Clone, Copy)]
pub(super) struct ReceiptStub {
    pub(super) tx_type: TxType,
    pub(super) cumulative_gas_used: u64,
}

pub(super) struct Receipts {
    built: Vec<ReceiptEnvelope>,
    /// Those that follow `built`.
    due: Vec<(ReceiptStub, Box<Effects>)>,
    /// Those that have been built, and are still to be freed.
    spent: Vec<(ReceiptStub, Box<Effects>)>,
}

impl ReceiptStub {
    /// The bloom is already made.
    pub(super) fn receipt(self, effects: &mut Effects) -> ReceiptEnvelope {
        let receipt = Receipt {
            status: effects.result.is_success().into(),
            cumulative_gas_used: self.cumulative_gas_used,
            logs: effects.take_logs(),
        };
        ReceiptEnvelope::from_typed(self.tx_type, ReceiptWithBloom::new(receipt, effects.bloom))
    }
}

impl Receipts {
    /// `room` is an empty list.
    pub(super) fn new(room: Vec<ReceiptEnvelope>) -> Self {
        Self { built: room, due: Vec::new(), spent: Vec::new() }
    }

    /// Builds the next receipt now.
    pub(super) fn push(&mut self, stub: ReceiptStub, effects: &mut Effects) -> &ReceiptEnvelope {
        self.build_due();
        self.built.push_mut(stub.receipt(effects))
    }

    /// Leaves the next receipt to be built later.
    #[inline]
    pub(super) fn push_due(&mut self, stub: ReceiptStub, effects: Box<Effects>) {
        self.due.push((stub, effects));
    }

    /// Jobs that build the receipts that are due, and free what the last ones left.
    pub(super) fn jobs(&mut self) -> Vec<Job<'_>> {
        let mut jobs = Vec::from_iter(self.freeing_jobs());
        if !self.due.is_empty() {
            jobs.insert(0, Box::new(|| self.build_due()));
        }
        jobs
    }

    /// All receipts, and jobs that free the rest.
    pub(super) fn finish(
        &mut self,
    ) -> (Vec<ReceiptEnvelope>, impl Iterator<Item = Job<'static>> + use<>) {
        self.build_due();
        (mem::take(&mut self.built), self.freeing_jobs())
    }

    #[inline]
    fn build_due(&mut self) {
        if !self.due.is_empty() {
            self.built.extend(self.due.iter_mut().map(|(stub, effects)| stub.receipt(effects)));
            self.spent.append(&mut self.due);
        }
    }

    fn freeing_jobs(&mut self) -> impl Iterator<Item = Job<'static>> + use<> {
        let mut spent = mem::take(&mut self.spent);
        iter::from_fn(move || {
            let chunk =
                spent.split_off(spent.len().checked_sub(1)? / FREED_PER_JOB * FREED_PER_JOB);
            Some(Box::new(move || drop(chunk)) as Job<'_>)
        })
    }
}
