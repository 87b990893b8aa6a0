//! Making real threads meet, and noticing when they never do.

use std::io::Write;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, OnceLock};
use std::{io, process, thread, time::Duration};

const PATIENCE: Duration = Duration::from_secs(600);

/// Ends the process unless it is dropped in time.
pub(crate) struct Watchdog {
    _alive: Sender<()>,
}

impl Watchdog {
    pub(crate) fn start() -> Self {
        let (alive, dropped) = mpsc::channel();
        let test = thread::current();
        thread::spawn(move || {
            if dropped.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                // `eprintln!` would be captured, and lost with the process.
                let _ = writeln!(io::stderr(), "{} hangs", test.name().unwrap_or("a test"));
                process::abort();
            }
        });
        Self { _alive: alive }
    }
}

/// Holds threads back until it is opened, for good.
#[derive(Clone, Default)]
pub(crate) struct Gate(Arc<OnceLock<()>>);

impl Gate {
    pub(crate) fn open(&self) {
        self.0.get_or_init(|| ());
    }

    pub(crate) fn pass(&self) {
        self.0.wait();
    }
}
