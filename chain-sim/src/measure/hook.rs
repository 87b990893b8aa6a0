//! A state hook that keeps its calls.

use revm::{OnStateHook, state::EvmState};
use std::sync::mpsc::{self, Receiver, Sender};

/// The calls go down a channel, as those of reth's hook do.
pub(crate) struct Recording {
    sender: Sender<EvmState>,
    calls: Receiver<EvmState>,
}

impl Recording {
    pub(crate) fn new() -> Self {
        let (sender, calls) = mpsc::channel();
        Self { sender, calls }
    }

    pub(crate) fn hook(&self) -> Box<dyn OnStateHook> {
        let sender = self.sender.clone();
        Box::new(move |call: EvmState| drop(sender.send(call)))
    }

    /// The calls since the last look.
    pub(crate) fn calls(&self) -> Vec<EvmState> {
        self.calls.try_iter().collect()
    }
}
