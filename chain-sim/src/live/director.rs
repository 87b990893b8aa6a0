//! Gives out the turns and carries the blocks.
//!
//! In a round, miners drain snapshots that were taken at its start while the clients insert. The next
//! round begins once the first validator has judged the blocks; the others may lag. So what a miner
//! sees does not depend on timing.

mod ending;

use super::{
    BACKLOG_BLOCKS, Cast, LiveSettings, SharedChain,
    actor::{Actor, Role},
    auditor::{Event, Finding, StockChecker},
    cheat::Cheat,
    client::TxClient,
    miner::{LiveMiner, MiningTurn, Offer},
    referee::Referee,
    summary::LiveSummary,
    tally::Tally,
    tree::KEPT_DEPTH,
    validator::Validator,
};
use crate::{chain::blockchain::Blockchain, error::Error};
use fastrand::Rng;
use std::{num::NonZeroUsize, sync::Arc, thread::Scope};

/// One step in so many is a race between two branches.
const RACE_ODDS: u8 = 6;
/// The most blocks that a losing branch gets.
const LONGEST_TIE: u64 = 3;
const _: () = assert!(LONGEST_TIE <= KEPT_DEPTH);

pub(super) struct Director<'a> {
    settings: &'a LiveSettings,
    shared: &'a SharedChain,
    clients: Vec<Actor<'a, TxClient<'a>>>,
    honest: Vec<Actor<'a, LiveMiner>>,
    cheaters: Vec<Actor<'a, LiveMiner>>,
    validators: Vec<Actor<'a, Validator<'a>>>,
    auditor: Actor<'a, StockChecker>,
    referee: Referee,
    tally: Tally,
    rng: Rng,
    rounds: usize,
    /// The one that has waited longest comes first.
    cheats: Vec<Cheat>,
    rival_blocks: u64,
}

impl<'a> Director<'a> {
    pub(super) fn start(
        scope: &'a Scope<'a, '_>,
        cast: Cast<'a>,
        settings: &'a LiveSettings,
        shared: &'a SharedChain,
        rng: Rng,
    ) -> Result<Self, Error> {
        fn all<'a, R: Role + 'a>(
            scope: &'a Scope<'a, '_>,
            roles: Vec<R>,
        ) -> Result<Vec<Actor<'a, R>>, Error> {
            roles.into_iter().map(|role| Actor::start(scope, role)).collect()
        }
        Ok(Self {
            settings,
            shared,
            referee: Referee::new(cast.validators.len()),
            clients: all(scope, cast.clients)?,
            honest: all(scope, cast.honest)?,
            cheaters: all(scope, cast.cheaters)?,
            validators: all(scope, cast.validators)?,
            auditor: Actor::start(scope, cast.auditor)?,
            tally: Tally::new(settings.blocks),
            rng,
            rounds: 0,
            cheats: Cheat::ALL.to_vec(),
            rival_blocks: 0,
        })
    }

    pub(super) fn run(mut self, is_interrupted: impl Fn() -> bool) -> Result<LiveSummary, Error> {
        let mut tip = Blockchain::clone(&self.shared.head.snapshot());
        self.feed()?;
        loop {
            tip = self.step(tip)?;
            let is_done = tip.head().number >= self.settings.blocks;
            if is_done || !self.referee.failures.is_empty() {
                return self.end(false);
            } else if is_interrupted() {
                return self.end(true);
            }
        }
    }

    /// One block, perhaps after a tie between two branches, which that block decides.
    fn step(&mut self, tip: Blockchain) -> Result<Blockchain, Error> {
        let room = self.settings.blocks - tip.head().number - 1;
        let is_race = self.rng.u8(..RACE_ODDS) == 0;
        let tie = if is_race { self.rng.u64(1..=LONGEST_TIE).min(room) } else { 0 };
        let mut branches = [Vec::new(), Vec::new()];
        let end = |branch: &Vec<Offer>| branch.last().map_or(&tip, |last| &last.blockchain).clone();
        for _ in 0..tie {
            let offers = self.round(branches.iter().map(end).collect())?;
            branches.iter_mut().zip(offers).for_each(|(branch, offer)| branch.push(offer));
        }
        let winner = &mut branches[self.rng.usize(..2)];
        winner.extend(self.round(vec![end(winner)])?);
        self.rival_blocks += tie;
        for offer in &*winner {
            self.tally.add(offer.work);
            self.auditor.send(Event::Settled(Arc::clone(&offer.wire)))?;
        }
        self.auditor.answers().try_for_each(|answer| note(&mut self.referee, answer))?;
        let refusals = self.referee.cheats.iter().map(|score| score.refusals).sum();
        self.tally.show(self.shared.head.snapshot().head().number, refusals);
        Ok(end(winner))
    }

    /// Has an honest block built on each of `parents`, and in every second round a forged one too.
    fn round(&mut self, parents: Vec<Blockchain>) -> Result<Vec<Offer>, Error> {
        let (round, full) = (self.rounds, self.settings.block_txs);
        self.rounds += 1;
        let mut busy = Vec::new();
        let mut assign = |miner, parent: &Blockchain, block_txs, cheats| {
            let snapshot = self.shared.pool.snapshot();
            busy.push(miner);
            Actor::send(miner, MiningTurn { parent: parent.clone(), snapshot, block_txs, cheats })
        };
        if round % 2 == 0 && !self.cheaters.is_empty() {
            let cheater = &self.cheaters[round / 2 % self.cheaters.len()];
            assign(cheater, &parents[round / 2 % parents.len()], full, self.cheats.clone())?;
        }
        for (branch, parent) in parents.iter().enumerate() {
            // Rivals differ in size, so that a dropped block has transactions of its own.
            let size = if parents.len() > 1 { self.rng.usize(..=full.get()) } else { 0 };
            let miner = &self.honest[(round + branch) % self.honest.len()];
            assign(miner, parent, NonZeroUsize::new(size).unwrap_or(full), Vec::new())?;
        }
        self.feed()?;

        let mut offers = Vec::new();
        for miner in busy {
            let failed = |error| Error::Mismatch(format!("a miner failed: {error}"));
            offers.push(miner.receive()?.map_err(failed)?);
        }
        for forgery in offers.iter().filter_map(|offer| offer.forgery) {
            self.referee.note_attempt(forgery.cheat);
            self.cheats.sort_by_key(|&cheat| cheat == forgery.cheat);
        }
        self.broadcast(&offers)?;
        Ok(offers.split_off(offers.len() - parents.len()))
    }

    /// Lets the clients top the pool up, and waits for them.
    fn feed(&self) -> Result<(), Error> {
        let backlog = BACKLOG_BLOCKS * self.settings.block_txs.get();
        let quota = backlog.saturating_sub(self.shared.pool.pending()).div_ceil(self.clients.len());
        self.clients.iter().try_for_each(|client| client.send(quota))?;
        for client in &self.clients {
            self.auditor.send(Event::Submitted(client.receive()??))?;
        }
        Ok(())
    }

    fn broadcast(&mut self, offers: &[Offer]) -> Result<(), Error> {
        for (index, validator) in self.validators.iter().enumerate() {
            // Each sees another block first, so they disagree for as long as a tie lasts.
            for offer in offers.iter().cycle().skip(index).take(offers.len()) {
                self.referee.expect(index, offer.blockchain.head().number, offer.forgery);
                validator.send(Arc::clone(&offer.wire))?;
            }
            validator.answers().for_each(|verdict| self.referee.judge(index, verdict));
        }
        while self.referee.is_awaiting(0) {
            self.referee.judge(0, self.validators[0].receive()?);
        }
        Ok(())
    }
}

/// A refusal by the stock executor is a failed check, and a file that is not written an error.
fn note(referee: &mut Referee, answer: Result<(), Finding>) -> Result<(), Error> {
    match answer {
        Ok(()) => {}
        Err(Finding::Refused(failure)) => referee.failures.push(failure),
        Err(Finding::NotSaved(error)) => return Err(error.into()),
    }
    Ok(())
}
