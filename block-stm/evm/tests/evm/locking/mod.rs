//! The locking miner. Its order depends on timing, so each block is judged by itself.

mod faults;
mod locks;
mod selection;

use crate::miner::{ROOT, offer};
use crate::random::{arithmetic, frames, generate, generate_on};
use crate::support::*;
use block_stm_evm::{Executor, Mined, Proposal, RecoveredTx, Template};

const QUICK_BLOCKS: u64 = 100;

fn drivers() -> impl Iterator<Item = Driver> {
    (0..9).map(Driver::Interleaved).chain([1, 2, 8].map(Driver::Threads))
}

/// Mines once, with a state hook or without. The stock executor must give the miner's output for
/// the block, `schedule` its schedule, and the validator must accept both.
#[track_caller]
pub(crate) fn mine(
    s: &Scenario,
    executor: &mut Executor,
    template: &Template,
    candidates: &[RecoveredTx],
    is_hooked: bool,
) -> (Mined, Output) {
    let (_watchdog, chain, open) = (Watchdog::start(), &s.chain, || Ok(s.world.handle()));
    let (mut s, mut mined) = (Scenario::clone(s), None);
    s.blocks.truncate(1);
    executor.set_lazy_storage(s.lazy_storage);
    let output = s.observe(|state, _, _| {
        state.state_hook.take_if(|_| !is_hooked);
        let draft = executor.mine_locking(chain, state, open, template, candidates.to_vec())?;
        Ok(mined.insert(draft.seal(ROOT)).executed.result.clone())
    });
    let mined = mined.unwrap_or_else(|| panic!("{:?}", output.error));
    s.blocks[0] = mined.block.clone();
    let stock = s.observe(|state, _, block| {
        state.state_hook.take_if(|_| !is_hooked);
        block_stm_evm::stock::execute(chain, state, block)
    });
    output.assert_same(&stock, "mining under locks");
    if let Some(list) = &mined.access_list {
        assert_eq!(*list, s.stock_access_lists()[0]);
    }

    let mut alone = Driver::Threads(1).executor();
    alone.set_lazy_storage(s.lazy_storage);
    let (_, schedule) = alone.schedule(chain, &mut s.world.node(), open, &mined.block).unwrap();
    assert_eq!(mined.schedule, schedule);
    let proposal = Proposal::new(&template.parent, &mined.block, Some(&mined.schedule));
    executor.validate(chain, &mut s.world.node(), open, proposal, |_| Ok(ROOT)).unwrap();

    let left_out = mined.left_out.iter().map(|left| &left.transaction);
    let mut returned =
        Vec::from_iter(left_out.chain(&mined.block.body.transactions).chain(&mined.pending));
    for candidate in candidates {
        returned
            .swap_remove(returned.iter().position(|tx| *tx == candidate).expect("none is lost"));
    }
    assert!(returned.is_empty());
    assert!(mined.left_out.iter().all(|left| left.transaction == candidates[left.index]));
    assert_eq!(mined.pending.is_empty(), mined.stopped_at.is_none());
    // Only a hook tells an `Output` which keys to hold.
    (mined, if is_hooked { output } else { s.stock() })
}

/// Mines under every driver.
#[track_caller]
fn mine_everywhere(
    s: &Scenario,
    template: &Template,
    candidates: &[RecoveredTx],
) -> Vec<(Mined, Output)> {
    let once = |(run, driver): (usize, Driver)| {
        mine(s, &mut driver.executor(), template, candidates, run % 2 == 0)
    };
    let all: Vec<_> = drivers().enumerate().map(once).collect();
    assert!(
        all.iter().any(
            |(mined, _)| mined.executed.stats.executions > mined.executed.stats.fast_executions
        )
    );
    all
}

fn mine_generated(generate: fn(u64) -> Scenario) {
    let (first, count) =
        (setting("RANDOM_SEED").unwrap_or(0), setting("RANDOM_BLOCKS").unwrap_or(QUICK_BLOCKS));
    let (mut locked, mut on_ledger, mut deadlocks, mut reordered) = (0, 0, 0, 0);
    for seed in first..first + count {
        println!("RANDOM_SEED={seed}");
        let s = generate(seed);
        let (mut template, candidates) = offer(&s);
        template.with_access_list = seed % 7 == 0;
        let threads = Driver::Threads([2, 4, 8][seed as usize % 3]);
        let drivers = [Driver::Interleaved(2 * seed), Driver::Interleaved(2 * seed + 1), threads];
        let [one, other, _] = drivers.map(|driver| {
            mine(&s, &mut driver.executor(), &template, &candidates, seed % 2 == 0).0
        });
        let stats = one.executed.stats;
        locked += stats.speculative_commits;
        on_ledger += stats.fast_executions - one.left_out.len() as u64;
        deadlocks += stats.deadlocks;
        reordered += u64::from(one.block != other.block);
    }
    println!(
        "{locked} under locks, {on_ledger} on the ledger, {deadlocks} deadlocks, {reordered} reordered"
    );
    assert!(locked > 4 * on_ledger && deadlocks > 0 && reordered > 0);
}

#[test]
fn generated_candidates_make_valid_blocks_on_every_fork() {
    mine_generated(generate);
}

#[test]
fn generated_amsterdam_candidates_make_valid_blocks_and_access_lists() {
    mine_generated(|seed| generate_on(Fork::Amsterdam, seed));
}

#[test]
fn generated_arithmetic_on_contended_slots_makes_valid_blocks() {
    mine_generated(arithmetic::generate);
    mine_generated(frames::generate);
}
