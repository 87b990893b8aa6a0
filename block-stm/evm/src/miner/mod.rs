//! The speculative miner: candidates are put in `order`, run by Block-STM like any block, and
//! taken or left by the `selection` as they come up for commit.

mod draft;
mod order;
mod selection;
mod template;

use crate::{ChainSpec, Error, Executed, InvalidBlock, RecoveredBlock, RecoveredTx, verify};
use crate::{execution::Policy, schedule::Recorder};
use alloy_eips::eip7928::{BlockAccessList, compute_block_access_list_hash};
use alloy_rlp::Encodable;
pub use draft::{Draft, Exclusion, LeftOut, Limit, Mined};
use selection::Selection;
use std::mem;
pub use template::Template;

pub(crate) fn mine(
    chain: &ChainSpec,
    template: &Template,
    candidates: Vec<RecoveredTx>,
    recorder: Recorder,
    execute: impl FnOnce(
        &RecoveredBlock,
        &mut dyn Policy,
    ) -> Result<(Executed, Option<BlockAccessList>), Error>,
) -> Result<Draft, Error> {
    let mut block = template.empty_block(chain)?;
    let empty_size = block.length();
    let order = order::by_priority(&candidates, block.header.base_fee_per_gas.unwrap_or(0));
    block.body.transactions = arrange(candidates, &order);

    let mut selection = Selection::new(chain, template, &block, empty_size, recorder);
    let (executed, access_list) = execute(&block, &mut selection)?;
    let Selection { recorder, excluded, stop, .. } = selection;

    let transactions = &mut block.body.transactions;
    let tried = stop.map_or(transactions.len(), |(position, _)| position);
    let mut pending: Vec<_> = order[tried..].iter().zip(transactions.drain(tried..)).collect();
    pending.sort_unstable_by_key(|(index, _)| **index);
    let pending = pending.into_iter().map(|(_, transaction)| transaction).collect();

    let mut left_out = Vec::with_capacity(excluded.len());
    if !excluded.is_empty() {
        let mut excluded = excluded.into_iter().peekable();
        for (position, transaction) in mem::take(transactions).into_iter().enumerate() {
            match excluded.next_if(|(excluded, _)| *excluded == position) {
                Some((_, reason)) => {
                    left_out.push(LeftOut { index: order[position], transaction, reason })
                }
                None => transactions.push(transaction),
            }
        }
    }
    if let (Some(hash), Some(list)) = (&mut block.header.block_access_list_hash, &access_list) {
        *hash = compute_block_access_list_hash(list);
        verify::access_list(&block.header, list).map_err(InvalidBlock::from)?;
    }
    let stopped_at = stop.map(|(_, limit)| limit);
    Ok(Draft { executed, left_out, pending, stopped_at, access_list, block, recorder })
}

fn arrange(candidates: Vec<RecoveredTx>, order: &[usize]) -> Vec<RecoveredTx> {
    if order.is_sorted() {
        return candidates;
    }
    let mut candidates: Vec<_> = candidates.into_iter().map(Some).collect();
    order.iter().filter_map(|&index| candidates[index].take()).collect()
}
