//! Threads without work give up their cores. Linux shows a thread's state in `/proc`.
#![cfg(target_os = "linux")]

use crate::support::{Script, threads, watchdog};
use std::path::{Path, PathBuf};
use std::sync::{Barrier, Mutex};
use std::{fs, thread};

fn this_thread() -> PathBuf {
    fs::canonicalize("/proc/thread-self").unwrap()
}

/// A thread that spins or yields is never in this state.
fn wait_until_asleep(thread: &Path) {
    while !fs::read_to_string(thread.join("status")).unwrap().contains("State:\tS") {
        thread::yield_now();
    }
}

#[test]
fn a_thread_sleeps_while_it_waits_for_a_slow_transaction_and_after_the_block() {
    let _watchdog = watchdog();
    let (caller, worker) = (this_thread(), Mutex::new(None));
    let both_run = Barrier::new(2);
    let mut engine = threads(2);
    for is_caller_slow in [true, false] {
        let vm = Script::new(2, |_, _| {
            let is_caller = this_thread() == caller;
            if !is_caller {
                *worker.lock().unwrap() = Some(this_thread());
            }
            both_run.wait();
            if is_caller == is_caller_slow {
                let worker = worker.lock().unwrap().clone().unwrap();
                // The other thread's run is over once it has been seen asleep many times.
                (0..100).for_each(|_| wait_until_asleep(if is_caller { &worker } else { &caller }));
            }
            Ok(0)
        });
        assert!(engine.run(&vm).unwrap().stats.speculative_commits > 0);
        wait_until_asleep(worker.lock().unwrap().as_ref().unwrap());
    }
}
