//! Builds a block from its own snapshot of the pool, and may then falsify it.

use super::{
    LiveSettings,
    actor::Role,
    cheat::{self, Cheat, Forgery},
    tally::ChainWork,
    wire::Wire,
};
use crate::{
    chain::{self, blockchain::Blockchain, mempool::Snapshot, mining},
    files::schedules::Format,
};
use alloy_primitives::Address;
use block_stm_evm::{Error, Executor};
use std::{io, num::NonZeroUsize, sync::Arc};

pub(super) struct LiveMiner {
    kind: chain::Miner,
    executor: Executor,
    beneficiary: Address,
}

pub(super) struct MiningTurn {
    pub(super) parent: Blockchain,
    pub(super) snapshot: Snapshot,
    pub(super) block_txs: NonZeroUsize,
    /// It commits the first of these that its block allows.
    pub(super) cheats: Vec<Cheat>,
}

pub(super) struct Offer {
    pub(super) wire: Arc<Wire>,
    /// What was falsified. Validators do not see this.
    pub(super) forgery: Option<Forgery>,
    /// The chain after the block as it was honestly mined.
    pub(super) blockchain: Blockchain,
    pub(super) work: ChainWork,
}

impl LiveMiner {
    pub(super) fn new(number: u8, settings: &LiveSettings) -> io::Result<Self> {
        let beneficiary = Address::repeat_byte(0xc0 + number);
        Ok(Self {
            kind: settings.miner,
            executor: Executor::new(settings.miner_threads)?,
            beneficiary,
        })
    }
}

impl Role for LiveMiner {
    const NAME: &'static str = "miner";
    type Message = MiningTurn;
    type Answer = Result<Offer, Error>;

    fn answer(
        &mut self,
        MiningTurn { parent, snapshot, block_txs, cheats }: MiningTurn,
    ) -> Self::Answer {
        let mut template = parent.template();
        template.beneficiary = self.beneficiary;
        template.max_transactions = Some(block_txs.get());
        let mining::Built { blockchain, mined, .. } =
            mining::build(&parent, self.kind, &mut self.executor, snapshot, &template)?;
        let work = ChainWork::of(&mined.schedule);
        for cheat in cheats {
            if let Some((forgery, wire)) = cheat::forge(cheat, &parent, &mut self.executor, &mined)?
            {
                return Ok(Offer { wire: wire.into(), forgery: Some(forgery), blockchain, work });
            }
        }
        let wire = Wire::new(&mined.block, &mined.schedule, Format::Bin).into();
        Ok(Offer { wire, forgery: None, blockchain, work })
    }
}
