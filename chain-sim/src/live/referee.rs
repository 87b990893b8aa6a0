//! Holds each validator's verdicts to what the miners really did.

use super::{
    cheat::{Cheat, Forgery},
    validator::Refusal,
};
use serde::Serialize;
use std::collections::VecDeque;

pub(super) struct Referee {
    /// For each validator, the height and the truth of each block that it has yet to judge.
    awaited: Vec<VecDeque<(u64, Option<Forgery>)>>,
    pub(super) cheats: [RefereeScore; Cheat::ALL.len()],
    pub(super) honest_refused: u64,
    pub(super) failures: Vec<String>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct RefereeScore {
    pub(super) kind: Cheat,
    /// Forged blocks.
    pub(super) tried: u64,
    /// Refusals for the right reason, of which each block should get one from each validator.
    pub(super) refusals: u64,
}

impl Referee {
    pub(super) fn new(validators: usize) -> Self {
        Self {
            awaited: vec![VecDeque::new(); validators],
            cheats: Cheat::ALL.map(|kind| RefereeScore { kind, tried: 0, refusals: 0 }),
            honest_refused: 0,
            failures: Vec::new(),
        }
    }

    pub(super) fn note_attempt(&mut self, cheat: Cheat) {
        self.cheats[cheat as usize].tried += 1;
    }

    /// Notes a block on its way to `validator`.
    pub(super) fn expect(&mut self, validator: usize, height: u64, forgery: Option<Forgery>) {
        self.awaited[validator].push_back((height, forgery));
    }

    pub(super) fn is_awaiting(&self, validator: usize) -> bool {
        !self.awaited[validator].is_empty()
    }

    /// Takes the next verdict of `validator`.
    pub(super) fn judge(&mut self, validator: usize, verdict: Result<(), Refusal>) {
        let (height, forgery) = self.awaited[validator].pop_front().expect("it was sent a block");
        let fault = match (forgery, verdict) {
            (None, Ok(())) => return,
            (Some(forgery), Err(Refusal::Judged(error))) if forgery.is_exposed_by(&error) => {
                self.cheats[forgery.cheat as usize].refusals += 1;
                return;
            }
            (None, Err(refusal)) => {
                self.honest_refused += 1;
                format!("refused an honest block: {refusal}")
            }
            (Some(Forgery { cheat, .. }), Ok(())) => format!("accepted the cheat {cheat}"),
            (Some(Forgery { cheat, .. }), Err(refusal)) => {
                format!("refused the cheat {cheat} for the wrong reason: {refusal}")
            }
        };
        self.failures.push(format!("block {height}: validator {} {fault}", validator + 1));
    }
}
