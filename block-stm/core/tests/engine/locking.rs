//! Execution under locks, on a few keys that every transaction fights over.

use crate::copies::{Book, Copies};
use crate::support::{interleavings, threads, watchdog};

fn random_copies(seed: u64) -> Vec<(usize, usize)> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..600).map(|_| (rng.usize(..4), rng.usize(..4))).collect()
}

#[test]
fn the_locks_alone_find_a_serial_order_that_keeps_each_senders() {
    let (_watchdog, mut deadlocks, mut unaided) = (watchdog(), 0, 0);
    for (seed, mut engine) in (0..).zip(interleavings().chain([2, 4, 8].map(threads))) {
        let copies = random_copies(seed);
        let (mut book, sender) = (Book::new(&copies, usize::MAX), |tx| tx % 50);
        let Ok(stats) = engine.execute_locking(&Copies(&copies), sender, &mut book);
        deadlocks += stats.deadlocks;
        unaided += u32::from(stats.fast_executions == 0 && stats.aborts == stats.deadlocks);
        book.order.sort_by_key(|&tx| sender(tx));
        assert_eq!(book.order, Vec::from_iter((0..50).flat_map(|first| (first..600).step_by(50))));
    }
    assert!(deadlocks > 100 && unaided >= 32, "{deadlocks}, {unaided}");
}

#[test]
fn a_full_block_holds_no_transaction_from_beyond_the_window() {
    let (_watchdog, copies) = (watchdog(), random_copies(0));
    for mut engine in interleavings().chain([1, 2, 8].map(threads)) {
        let mut book = Book::new(&copies, 40);
        let Ok(_) = engine.execute_locking(&Copies(&copies), |tx| tx, &mut book);
        assert_eq!(book.order.len(), 40);
        assert!(book.order.iter().all(|&tx| tx < 40 + 256));
    }
}
