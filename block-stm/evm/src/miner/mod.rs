//! The speculative miners: candidates are put in `order`, run by Block-STM like any block or under
//! abstract locks, and taken or left by the `selection` as they come up for commit.

mod draft;
mod order;
mod selection;
mod template;

use crate::{ChainSpec, Error, Executed, InvalidBlock, RecoveredBlock, RecoveredTx, verify};
use crate::{policy::Policy, schedule::Recorder};
use alloy_eips::eip7928::{BlockAccessList, compute_block_access_list_hash};
use alloy_rlp::Encodable;
pub use draft::{Draft, Exclusion, LeftOut, Limit, Mined};
pub use order::NonceOrder;
use selection::Selection;
use std::mem;
pub use template::Template;

/// Runs a block under a policy. It is boxed, so that mining is compiled once and not for each database.
type Execute<'a> = Box<
    dyn FnOnce(
            &RecoveredBlock,
            &mut dyn Policy,
        ) -> Result<(Executed, Option<BlockAccessList>), Error>
        + 'a,
>;

pub(crate) fn mine(
    chain: &ChainSpec,
    template: &Template,
    candidates: Vec<RecoveredTx>,
    recorder: Recorder,
    execute: Execute<'_>,
) -> Result<Draft, Error> {
    let mut block = template.empty_block(chain)?;
    let empty_size = block.length();
    let order = order::by_priority(&candidates, block.header.base_fee_per_gas.unwrap_or(0));
    block.body.transactions = arrange(candidates, &order);

    let mut selection = Selection::new(chain, template, &block, empty_size, recorder);
    let (executed, access_list) = execute(&block, &mut selection)?;
    let Selection { recorder, included, mut excluded, stop: stopped_at, .. } = selection;

    let transactions = &mut block.body.transactions;
    let (mut left_out, mut pending) = (Vec::new(), Vec::new());
    if included.len() < transactions.len() || !included.is_sorted() {
        let mut rest: Vec<_> = mem::take(transactions).into_iter().map(Some).collect();
        *transactions = included.iter().filter_map(|&position| rest[position].take()).collect();
        excluded.sort_by_key(|(position, _)| *position);
        left_out.extend(excluded.into_iter().filter_map(|(position, reason)| {
            Some(LeftOut { index: order[position], transaction: rest[position].take()?, reason })
        }));
        let mut untried: Vec<_> = (0..rest.len()).filter(|&at| rest[at].is_some()).collect();
        untried.sort_unstable_by_key(|&position| order[position]);
        pending.extend(untried.into_iter().filter_map(|position| rest[position].take()));
    }
    if let (Some(hash), Some(list)) = (&mut block.header.block_access_list_hash, &access_list) {
        *hash = compute_block_access_list_hash(list);
        verify::access_list(&block.header, list).map_err(InvalidBlock::from)?;
    }
    Ok(Draft { executed, left_out, pending, stopped_at, access_list, block, recorder })
}

fn arrange(candidates: Vec<RecoveredTx>, order: &[usize]) -> Vec<RecoveredTx> {
    if order.is_sorted() {
        return candidates;
    }
    let mut candidates: Vec<_> = candidates.into_iter().map(Some).collect();
    order.iter().filter_map(|&index| candidates[index].take()).collect()
}
