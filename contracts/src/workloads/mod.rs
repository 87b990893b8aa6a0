//! One module a workload. Each prepares its state and returns transactions in a valid order.
//!
//! Ballot, auction, EtherDoc, token and their mix follow sections 6.8.2 and 6.8.3 of Thomas
//! Dickerson's thesis. A gas limit covers the costliest case of its call, such as the first write to a
//! slot, so the transactions may be split over blocks.

mod airdrop;
pub(crate) mod auction;
mod ballot;
pub(crate) mod etherdoc;
mod orders;
mod swap;
mod token;
mod transfers;

use crate::{Params, Workload, intent::Intents, params::Mix, stage::Stage};
use transfers::Asset;

pub(crate) fn prepare(workload: Workload, params: &Params, stage: &mut Stage) -> Intents {
    let mix = params.mix();
    match workload {
        Workload::P2p => transfers::prepare(stage, mix, params.accounts, Asset::Ether),
        Workload::Erc20 => {
            let token = stage.token("TKN")?;
            transfers::prepare(stage, mix, params.accounts, Asset::Token(token))
        }
        Workload::Ballot => ballot::prepare(stage, mix),
        Workload::Auction => auction::prepare(stage, mix),
        Workload::EtherDoc => etherdoc::prepare(stage, mix),
        Workload::Token => token::prepare(stage, mix),
        Workload::Mixed => mixed(stage, mix),
        Workload::Airdrop => airdrop::prepare(stage, mix),
        Workload::Swap => swap::prepare(stage, mix, params.pools),
        Workload::Orders => orders::prepare(stage, mix),
    }
}

fn mixed(stage: &mut Stage, mix: Mix) -> Intents {
    let parts = [ballot::prepare, token::prepare, auction::prepare, etherdoc::prepare];
    let sequences = (parts.iter().enumerate())
        .map(|(index, prepare)| prepare(stage, mix.part(index, parts.len())))
        .collect::<Result<_, _>>()?;
    Ok(stage.interleave(sequences))
}
