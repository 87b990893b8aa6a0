//! Records a schedule, and with it the key behind each dependency and the conflicts that commute.

use super::{Recorder, Schedule};
use crate::Error;
use crate::conflicts::{CommittedTx, Conflicts};
use crate::machine::Laziness;
use crate::policy::{Included, Policy};
use crate::state::{AccountRange, Effect, Nonce, Read, StateKey, StateRange};
use alloy_primitives::map::{HashMap, HashSet};
use alloy_primitives::{Address, B256};

/// A transaction's use of a key that an earlier one in the block changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overlap {
    /// The later transaction.
    pub tx: u32,
    /// The one that it waits for, or would wait for if nothing commuted.
    pub earlier: u32,
    /// What they share.
    pub key: StateKey,
    /// Why `tx` need not wait; `None` if it must.
    pub commutes: Option<Commutes>,
}

/// Why a transaction need not wait for the last change to a key that it uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Commutes {
    /// The account is the block's beneficiary, whose fees are adds.
    Fee,
    /// The account sent an earlier transaction too, and each states its own nonce.
    Nonce,
    /// The account's balance moved, which this transaction cannot notice.
    Balance,
    /// The slot is only added to or compared, with the same outcome in any order.
    LazySlot,
}

#[derive(Default)]
struct LastChange {
    tx: u32,
    /// Whether this or an earlier change raised the account's nonce.
    raised_nonce: bool,
}

pub(crate) struct Explainer {
    recorder: Recorder,
    beneficiary: Address,
    changes: HashMap<StateKey, LastChange>,
    overlaps: Vec<Overlap>,
}

impl Explainer {
    pub(crate) fn new(recorder: Recorder, beneficiary: Address) -> Self {
        Self { recorder, beneficiary, changes: HashMap::default(), overlaps: Vec::new() }
    }

    pub(crate) fn into_parts(self, block_hash: B256) -> (Schedule, Vec<Overlap>) {
        (self.recorder.into_schedule(block_hash), self.overlaps)
    }

    /// `keys` are those of the commit's reads.
    fn note_overlaps(&mut self, tx: u32, commit: &CommittedTx<'_>, keys: &[StateKey]) {
        // A precompile can read a key twice.
        let mut listed = HashSet::<(StateKey, u32)>::default();
        let mut awaited = HashMap::<StateKey, u32>::default();
        for dependency in self.recorder.history().latest() {
            let (key, earlier) = (keys[dependency.read as usize], dependency.on);
            awaited.entry(key).or_insert(earlier);
            if listed.insert((key, earlier)) {
                self.overlaps.push(Overlap { tx, earlier, key, commutes: None });
            }
        }
        let reads = keys.iter().copied().zip(commit.reads.iter().map(is_of_sender));
        for (key, is_sender) in reads.chain(paid_fee(commit).map(|key| (key, false))) {
            let Some(last) = self.changes.get(&key) else { continue };
            // A later transaction is awaited if it stands in for the change.
            let waits = awaited.get(&key).is_some_and(|&awaited| awaited >= last.tx);
            if !waits && listed.insert((key, last.tx)) {
                let commutes = match key {
                    StateKey::Slot { .. } => Commutes::LazySlot,
                    StateKey::Account(_) if is_sender && last.raised_nonce => Commutes::Nonce,
                    StateKey::Account(address) if address == self.beneficiary => Commutes::Fee,
                    StateKey::Account(_) => Commutes::Balance,
                };
                self.overlaps.push(Overlap { tx, earlier: last.tx, key, commutes: Some(commutes) });
            }
        }
    }

    fn note_changes(&mut self, tx: u32, commit: &CommittedTx<'_>) {
        let mut note = |key, raises_nonce| {
            let last = self.changes.entry(key).or_default();
            *last = LastChange { tx, raised_nonce: last.raised_nonce || raises_nonce };
        };
        for (change, &before) in commit.changes.accounts.iter().zip(commit.presences) {
            let key = StateKey::Account(change.address);
            match &change.effect {
                Effect::Add(credit) if credit.changes(before) => note(key, credit.nonce_bumps > 0),
                Effect::Add(_) => {}
                Effect::Replace { .. } => note(key, false),
            }
            for slot in commit.changes.slots_of(change) {
                note(self.recorder.history().slot_key(change.address, slot.slot), false);
            }
        }
        paid_fee(commit).into_iter().for_each(|key| note(key, false));
    }
}

impl Policy for Explainer {
    fn conflicts(&mut self) -> Option<&mut Conflicts> {
        self.recorder.conflicts()
    }

    fn observes_every_key(&self) -> bool {
        true
    }

    fn with_laziness(&self, index: usize, run: &mut dyn FnMut(Laziness<'_>)) {
        self.recorder.with_laziness(index, run);
    }

    fn tracks_changed_slots(&self) -> bool {
        self.recorder.tracks_changed_slots()
    }

    fn record(&mut self, included: Included<'_>) -> Result<(), Error> {
        self.recorder.record(included)
    }

    fn observe(&mut self, commit: CommittedTx<'_>) {
        // A slot is read in the generation from before the transaction, and changed in the next.
        let key = |read: &Read| match read.key {
            StateKey::Slot { address, slot, .. } => self.recorder.history().slot_key(address, slot),
            account => account,
        };
        let keys: Vec<_> = commit.reads.iter().map(key).collect();
        self.recorder.observe(commit);
        self.note_overlaps(commit.index as u32, &commit, &keys);
        self.note_changes(commit.index as u32, &commit);
    }
}

fn is_of_sender(read: &Read) -> bool {
    matches!(read.range, Some(StateRange::Account(AccountRange { nonce: Nonce::Stated(_), .. })))
}

/// The beneficiary, if a fee that is not among the changes makes a difference to it.
fn paid_fee(commit: &CommittedTx<'_>) -> Option<StateKey> {
    let (address, credit, before) = commit.fee?;
    credit.changes(before).then_some(StateKey::Account(address))
}
