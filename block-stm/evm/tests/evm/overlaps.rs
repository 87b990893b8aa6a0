//! The keys behind a schedule's edges, and the conflicts that commute.

use crate::random::{arithmetic, generate};
use crate::support::asm::*;
use crate::support::*;
use block_stm_evm::{Commutes, Overlap, Schedule, StateKey};
use std::collections::BTreeSet;

/// An overlap with its key as an address and a slot.
type Row = (u32, u32, Address, Option<u64>, Option<Commutes>);

fn explain(s: &Scenario, driver: Driver) -> (Schedule, Vec<Overlap>) {
    let (_watchdog, mut executor, mut found) = (Watchdog::start(), driver.executor(), None);
    let output = s.observe(|state, _, block| {
        let (done, schedule, overlaps) =
            executor.explain(&s.chain, state, || Ok(s.world.handle()), block)?;
        found = Some((schedule, overlaps));
        Ok(done.result)
    });
    output.assert_same(&s.stock(), &format!("{driver:?}"));
    found.unwrap()
}

#[track_caller]
fn assert_overlaps(s: &Scenario, expected: &[Row]) {
    let row = |&Overlap { tx, earlier, key, commutes, .. }: &Overlap| match key {
        StateKey::Account(address) => (tx, earlier, address, None, commutes),
        StateKey::Slot { address, slot, .. } => (tx, earlier, address, Some(slot.to()), commutes),
        other => panic!("{other}"),
    };
    for driver in Driver::all() {
        assert_eq!(explain(s, driver).1.iter().map(row).collect::<Vec<_>>(), expected);
    }
}

fn double(slot: u64) -> Code {
    op!(SSTORE, slot, op!(ADD, op!(MUL, op!(SLOAD, slot), 2), 1))
}

#[test]
fn fees_nonces_and_balances_commute() {
    let mut s = Scenario::new(Fork::Osaka);
    s.extend([(0, 7), (0, 8), (1, 7)].map(|(from, to)| Tx::transfer(user(from), user(to), 5)));
    let expected = [
        (1, 0, user(0), None, Some(Commutes::Nonce)),
        (1, 0, MINER, None, Some(Commutes::Fee)),
        (2, 0, user(7), None, Some(Commutes::Balance)),
        (2, 1, MINER, None, Some(Commutes::Fee)),
    ];
    assert_overlaps(&s, &expected);
}

#[test]
fn a_counter_waits_for_its_first_change_and_commutes_with_the_others() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), increment(3));
    s.extend((0..3).map(|tx| Tx::call(user(tx), at(0)).tip(0)));
    let expected = [
        (1, 0, at(0), Some(3), None),
        (2, 0, at(0), Some(3), None),
        (2, 1, at(0), Some(3), Some(Commutes::LazySlot)),
    ];
    assert_overlaps(&s, &expected);
}

#[test]
fn every_key_of_an_edge_is_listed_and_so_is_an_implied_edge() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), on(1, double(1) + double(2)) + double(1) + double(2) + double(3));
    s.extend([0, 1, 2].map(|tx| Tx::call(user(tx), at(0)).argument(tx).tip(0)));
    let row = |tx, earlier, slot| (tx, earlier, at(0), Some(slot), None);
    assert_overlaps(&s, &[row(1, 0, 1), row(1, 0, 2), row(2, 1, 1), row(2, 1, 2), row(2, 0, 3)]);
    assert_eq!(explain(&s, Driver::Threads(2)).0.dependencies(2), [1]);
}

#[test]
fn the_overlaps_of_any_block_are_the_same_in_any_order_and_imply_just_its_schedule() {
    let (mut waits, mut commuting) = (0, 0);
    for mut s in (0..30).flat_map(|seed| [generate(seed), arithmetic::generate(seed)]) {
        s.blocks.truncate(1);
        if s.is_artificial || !s.lazy_storage || s.stock().error.is_some() {
            continue;
        }
        let (schedule, overlaps) = explain(&s, Driver::Threads(1));
        assert_eq!(schedule, s.compare([Driver::Interleaved(0)], "").schedules[0]);
        for driver in [Driver::Interleaved(1), Driver::Interleaved(2), Driver::Threads(2)] {
            assert_eq!(explain(&s, driver).1, overlaps, "{driver:?}");
        }
        let mut ancestors: Vec<BTreeSet<u32>> = Vec::new();
        for tx in 0..schedule.transactions() {
            let needed = overlaps.iter().filter(|it| it.tx as usize == tx && it.commutes.is_none());
            let needed: BTreeSet<_> = needed.map(|it| it.earlier).collect();
            let edges: BTreeSet<_> = schedule.dependencies(tx).iter().copied().collect();
            let further = edges.iter().flat_map(|&edge| &ancestors[edge as usize]);
            let reached = further.chain(&edges).copied().collect();
            assert!(edges.is_subset(&needed) && needed.is_subset(&reached), "transaction {tx}");
            ancestors.push(reached);
            waits += needed.len();
        }
        commuting += overlaps.iter().filter(|it| it.commutes.is_some()).count();
    }
    assert!(waits > 50 && commuting > 50, "{waits} and {commuting}");
}
