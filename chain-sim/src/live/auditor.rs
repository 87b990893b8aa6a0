//! Runs the settled chain on the stock executor. It shares no state with a miner or a validator, and
//! is told which branch won instead of choosing one.

use super::{
    Archive,
    actor::Role,
    books::{Books, Submission},
    wire::Wire,
};
use crate::{
    chain::{
        block,
        blockchain::{Blockchain, ImportError, Invalid},
    },
    files::output::OutputError,
};
use block_stm_evm::stock;
use std::sync::Arc;

pub(super) struct StockChecker {
    pub(super) blockchain: Blockchain,
    pub(super) books: Books,
    pub(super) archive: Option<Archive>,
}

pub(super) enum Event {
    Submitted(Vec<Submission>),
    /// The next block of the chain, which no rival can displace any more.
    Settled(Arc<Wire>),
}

pub(super) enum Finding {
    Refused(String),
    NotSaved(OutputError),
}

impl StockChecker {
    pub(super) fn new(genesis: Blockchain, archive: Option<Archive>) -> Self {
        Self { blockchain: genesis, books: Books::default(), archive }
    }

    fn import(&mut self, rlp: &[u8]) -> Result<(), ImportError> {
        let block = self.blockchain.admit(block::decode(rlp).map_err(Invalid::from)?)?;
        block.body.transactions.iter().for_each(|tx| self.books.include(Submission::of(tx)));
        let mut state = self.blockchain.world().state();
        let result = stock::execute(self.blockchain.chain(), &mut state, &block)?;
        let bundle = state.take_bundle();
        Ok(self.blockchain.accept(&block.header, &result, &bundle)?)
    }
}

impl Role for StockChecker {
    const NAME: &'static str = "auditor";
    type Message = Event;
    type Answer = Result<(), Finding>;

    fn answer(&mut self, event: Event) -> Self::Answer {
        match event {
            Event::Submitted(txs) => txs.into_iter().for_each(|tx| self.books.submit(tx)),
            Event::Settled(wire) => {
                let number = self.blockchain.head().number + 1;
                self.import(&wire.rlp).map_err(|error| {
                    Finding::Refused(format!("block {number}: the stock executor finds: {error}"))
                })?;
                if let Some(archive) = &mut self.archive {
                    archive.push(&wire).map_err(Finding::NotSaved)?;
                }
            }
        }
        Ok(())
    }
}
