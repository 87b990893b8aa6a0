//! Registered voters vote for one proposal, and some try to vote twice.

use crate::intent::Intents;
use crate::{bindings::Ballot, intent::Intent, params::Mix, stage::Stage};
use alloy_primitives::B256;

const PROPOSALS: [&str; 3] = ["library", "park", "pool"];
const VOTE_GAS: u64 = 56_000;
/// Enough to vote once the tally is not zero, so it is the contract that refuses a second vote.
const SECOND_VOTE_GAS: u64 = 42_000;

pub(super) fn prepare(stage: &mut Stage, mix: Mix) -> Intents {
    let chair = stage.owner.address;
    let names = PROPOSALS.map(|name| B256::right_padding_from(name.as_bytes())).into();
    let ballot = stage.sandbox.deploy(chair, Ballot::constructorCall { names })?;

    let cheats = mix.conflicting / 2;
    let mut sequences = Vec::new();
    for (index, voter) in stage.users(mix.txs - cheats).into_iter().enumerate() {
        stage.sandbox.call(chair, ballot, Ballot::registerCall { voter: voter.address })?;
        let vote = |gas| Intent::call(voter, ballot, Ballot::voteCall { proposal: 1 }, gas);
        let mut votes = vec![vote(VOTE_GAS)];
        votes.extend((index < cheats).then(|| vote(SECOND_VOTE_GAS)));
        sequences.push(votes);
    }
    Ok(stage.interleave(sequences))
}
