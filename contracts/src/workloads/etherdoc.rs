//! Owners check that their document exists, or give it to the contract's creator.

use crate::intent::Intents;
use crate::{bindings::EtherDoc, intent::Intent, params::Mix, signer::Signer, stage::Stage};
use alloy_primitives::{Address, B256, keccak256};

const EXISTS_GAS: u64 = 30_000;
const TRANSFER_GAS: u64 = 62_000;

pub(super) fn prepare(stage: &mut Stage, mix: Mix) -> Intents {
    let creator = stage.owner.address;
    let registry = stage.sandbox.deploy(creator, EtherDoc::constructorCall {})?;

    let owners = stage.users(mix.txs).into_iter().zip(stage.conflicts(mix));
    let intents = owners.map(|(owner, conflicts)| {
        let hash = keccak256(owner.address);
        stage.sandbox.call(owner.address, registry, EtherDoc::createCall { hash })?;
        Ok(if conflicts {
            Intent::call(
                owner,
                registry,
                EtherDoc::transferCall { hash, to: creator },
                TRANSFER_GAS,
            )
        } else {
            check(owner, registry, hash)
        })
    });
    intents.collect()
}

pub(crate) fn check(caller: Signer, registry: Address, hash: B256) -> Intent {
    Intent::call(caller, registry, EtherDoc::existsCall { hash }, EXISTS_GAS)
}
