//! A token's owner pays many newcomers, and one of them again and again.

use super::transfers::Asset;
use crate::intent::Intents;
use crate::{params::Mix, stage::Stage};

pub(super) fn prepare(stage: &mut Stage, mix: Mix) -> Intents {
    let token = Asset::Token(stage.token("DROP")?);
    let favourite = stage.stranger();
    let intents = stage.conflicts(mix).into_iter().map(|conflicts| {
        let to = if conflicts { favourite } else { stage.stranger() };
        token.send(stage.owner, to, stage.amount())
    });
    Ok(intents.collect())
}
