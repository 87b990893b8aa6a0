//! A small node on redb. `docs/executor.md` walks through it.
//!
//! ```sh
//! cargo run --example node
//! ```
//!
//! One node builds two branches of a chain. Another syncs the first in batches, is restarted, and
//! reorganises to the second.

mod chain;
mod node;
mod reader;
mod root;
mod store;
#[cfg(test)]
mod tests;
mod traffic;

use block_stm_evm::{BoxedError, RecoveredBlock};
use node::Node;
use revm::state::EvmState;
use std::{path::Path, sync::mpsc};

type Result<T> = std::result::Result<T, BoxedError>;

const BATCH: usize = 3;
/// The last block that the branches share.
const FORK_POINT: usize = 2;

/// A branch of six blocks, and one of seven. Both start at block 1.
fn build_branches(folder: &Path) -> Result<[Vec<RecoveredBlock>; 2]> {
    let mut builder = Node::open(&folder.join("builder.redb"))?;
    let mut extend = |mut blocks: Vec<RecoveredBlock>, length: usize, seed: u64| {
        builder.store.unwind_to(blocks.len() as u64)?;
        while blocks.len() < length {
            let block = builder.build(traffic::candidates(&builder.store, seed)?)?;
            builder.import(std::slice::from_ref(&block), None)?;
            blocks.push(block);
        }
        Result::Ok(blocks)
    };
    let first = extend(Vec::new(), 6, 0)?;
    let second = extend(first[..FORK_POINT].to_vec(), 7, 1)?;
    Ok([first, second])
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let [first, second] = build_branches(folder.path())?;
    let path = folder.path().join("node.redb");

    let mut node = Node::open(&path)?;
    for blocks in first.chunks(BATCH) {
        // A real node's hook feeds its state root task.
        let (sender, commits) = mpsc::channel();
        let hook = move |commit: EvmState| {
            let _ = sender.send(commit.len());
        };
        for (block, stats) in blocks.iter().zip(node.import(blocks, Some(Box::new(hook)))?) {
            let (number, count) = (block.header.number, block.body.transactions.len());
            println!("block {number}: {count} transactions in {} runs", stats.executions);
        }
        println!("wrote the batch; the hook saw {} commits", commits.iter().count());
    }

    drop(node);
    let mut node = Node::open(&path)?;
    println!("reopened at block {}", node.store.head()?.number);

    node.reorganise(&second[FORK_POINT..])?;
    let head = node.store.head()?;
    println!("reorganised to block {}, state root {}", head.number, head.state_root);
    Ok(())
}
