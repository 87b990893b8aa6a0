use super::locks::{Grant::*, LockRequest, Locks};
use super::profile::{Sorter, Use};
use super::table::{LockId, LockMode, LockMode::*};

fn locks() -> (Locks, [LockId; 3]) {
    let locks = Locks::new(10, 4);
    let ids = [1, 2, 3].map(|key| locks.table.find(key << 8));
    (locks, ids)
}

/// Thread `n` runs transaction `n`, so a lower one is older.
fn ask(locks: &Locks, thread: usize, lock: LockId, mode: LockMode) -> super::locks::Grant {
    locks.request(thread, LockRequest { tx: thread, lock, mode })
}

#[test]
fn only_readers_with_readers_and_adders_with_adders_share_a_lock() {
    for first in [Shared, Add, Exclusive] {
        for second in [Shared, Add, Exclusive] {
            let (locks, [lock, other, _]) = locks();
            assert!(locks.table.try_take(lock, 0, first, false));
            assert!(locks.table.try_take(other, 1, second, false));
            let shares = matches!((first, second), (Shared, Shared) | (Add, Add));
            assert_eq!(locks.table.try_take(lock, 1, second, false), shares);
            assert_eq!(ask(&locks, 1, lock, second), if shares { Granted } else { Wait });
            locks.release(lock, 0, None);
            assert_eq!(ask(&locks, 1, lock, second), Granted);
        }
    }
}

#[test]
fn the_youngest_of_a_cycle_gives_way_whoever_closes_it() {
    for order in [[0, 1, 2], [2, 1, 0], [1, 2, 0]] {
        let (locks, ids) = locks();
        let next = |thread: usize| ask(&locks, thread, ids[(thread + 1) % 3], Exclusive);
        (0..3).for_each(|thread| assert_eq!(ask(&locks, thread, ids[thread], Add), Granted));
        // The youngest of all waits for the cycle, and is not part of it.
        assert_eq!(ask(&locks, 3, ids[0], Shared), Wait);
        assert_eq!([next(order[0]), next(order[1])], [Wait; 2]);
        if order[2] != 2 {
            assert_eq!(next(order[2]), Wait);
        }
        assert_eq!(ask(&locks, 3, ids[0], Shared), Wait);
        assert_eq!([0, 1, 2].map(next), [Wait, Wait, Deadlock]);
        locks.release(ids[2], 2, None);
        assert_eq!([0, 1].map(next), [Wait, Granted]);
    }
}

#[test]
fn two_readers_that_both_upgrade_are_a_deadlock() {
    let (locks, [lock, ..]) = locks();
    assert_eq!([0, 1].map(|thread| ask(&locks, thread, lock, Shared)), [Granted; 2]);
    assert_eq!([0, 1].map(|thread| ask(&locks, thread, lock, Exclusive)), [Wait, Deadlock]);
    locks.release(lock, 1, None);
    assert_eq!(ask(&locks, 0, lock, Exclusive), Granted);
}

#[test]
fn younger_readers_do_not_overtake_a_waiting_writer() {
    let (locks, [lock, ..]) = locks();
    assert_eq!(ask(&locks, 3, lock, Shared), Granted);
    assert_eq!(ask(&locks, 1, lock, Exclusive), Wait);
    assert!(!locks.table.try_take(lock, 2, Shared, false));
    locks.release(lock, 3, None);
    assert_eq!(ask(&locks, 2, lock, Shared), Wait);
    assert_eq!(ask(&locks, 1, lock, Exclusive), Granted);
    locks.release(lock, 1, None);
    assert_eq!(ask(&locks, 2, lock, Shared), Granted);
    assert!(!locks.table.state(lock).has_waiters());
}

#[test]
fn only_a_finished_run_counts_as_a_use() {
    let (locks, [lock, ..]) = locks();
    let numbers = [Some(Add), None, Some(Shared), None].map(|used| {
        assert!(locks.table.try_take(lock, 0, Exclusive, false));
        locks.release(lock, 0, used).uses()
    });
    assert_eq!((numbers, locks.table.state(lock).hint()), ([0, 1, 1, 2], Some(Shared)));
}

#[test]
fn a_key_keeps_its_lock_when_the_table_is_full() {
    let (locks, _) = locks();
    let all = || Vec::from_iter((0..2_000).map(|key| locks.table.find(key * 0x9e37_79b9)));
    assert_eq!(all(), all());
}

#[test]
fn the_sort_follows_the_use_counters_and_then_the_age() {
    let (locks, [a, b, _]) = locks();
    let mut sorter = Sorter::new(4, locks.table.len());
    let mut add = |thread, tx, uses: &[(LockId, u32, u32)]| {
        let profile = uses.iter().map(|&(lock, after, number)| Use { lock, after, number });
        sorter.push(thread, tx, profile.collect(), ());
        Vec::from_iter(std::iter::from_fn(|| sorter.pop().map(|(tx, ())| tx)))
    };
    // 7 and 8 held `a` together, 1 had it after both, and 0 had `b` after 1.
    assert_eq!(add(0, 0, &[(b, 1, 1)]), []);
    assert_eq!(add(1, 1, &[(a, 2, 2), (b, 0, 0)]), []);
    assert_eq!(add(2, 7, &[(a, 0, 1)]), [7]);
    assert_eq!(add(2, 5, &[(a, 1, 3)]), []);
    assert_eq!(add(3, 8, &[(a, 0, 0)]), [8, 1, 0, 5]);
}
