//! `--genesis`: the rules that a block folder runs under.

use crate::{chain::rules::Rules, error::Error, files::input::genesis};
use block_stm_evm::ChainSpec;
use std::path::PathBuf;

#[derive(Debug, clap::Args)]
pub(crate) struct RulesArgs {
    /// A geth genesis file with the chain id and forks for block folders [default: mainnet's]
    #[arg(long, value_name = "FILE")]
    genesis: Option<PathBuf>,
}

impl RulesArgs {
    pub(super) fn rules(&self) -> Result<Rules, Error> {
        Ok(self.genesis.as_deref().map_or(Ok(ChainSpec::mainnet().into()), genesis::read_rules)?)
    }
}
