//! Holders approve a transfer to the token's owner, who collects some of them.

use crate::intent::Intents;
use crate::{
    bindings::Token,
    intent::Intent,
    params::Mix,
    stage::{FUNDS, Stage},
};
use alloy_primitives::U256;

const APPROVE_GAS: u64 = 55_000;
const TRANSFER_FROM_GAS: u64 = 50_000;

pub(super) fn prepare(stage: &mut Stage, mix: Mix) -> Intents {
    let (owner, token) = (stage.owner, stage.token("TKN")?);

    let collected = mix.conflicting / 2;
    let mut sequences = Vec::new();
    for (index, holder) in stage.users(mix.txs - collected).into_iter().enumerate() {
        stage.grant(token, holder.address, FUNDS)?;
        let amount = U256::from(stage.amount());
        let approve = Token::approveCall { spender: owner.address, amount };
        let mut sequence = vec![Intent::call(holder, token, approve, APPROVE_GAS)];
        if index < collected {
            let collect =
                Token::transferFromCall { from: holder.address, to: owner.address, amount };
            sequence.push(Intent::call(owner, token, collect, TRANSFER_FROM_GAS));
        }
        sequences.push(sequence);
    }
    Ok(stage.interleave(sequences))
}
