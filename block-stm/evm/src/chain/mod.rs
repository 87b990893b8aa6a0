//! The rules of a chain: its forks, blob limits and precompiles.

mod precompiles;

use alloy_consensus::Header;
use alloy_eips::{
    eip6110::MAINNET_DEPOSIT_CONTRACT_ADDRESS, eip7840::BlobParams, eip7892::BlobScheduleBlobParams,
};
use alloy_evm::{EvmEnv, eth::spec::EthExecutorSpec, precompiles::DynPrecompile};
use alloy_hardforks::{EthereumChainHardforks, EthereumHardfork, EthereumHardforks, ForkCondition};
use alloy_primitives::{Address, U256};
pub(crate) use precompiles::CustomPrecompiles;
use std::sync::Arc;

/// The rules of a chain.
#[derive(Clone, Debug)]
pub struct ChainSpec {
    chain_id: u64,
    forks: EthereumChainHardforks,
    blobs: BlobScheduleBlobParams,
    deposit_contract: Address,
    /// `None` if EIP-155 comes with Spurious Dragon.
    eip155_block: Option<u64>,
    pub(crate) precompiles: CustomPrecompiles,
}

impl ChainSpec {
    /// A chain with the given forks, and mainnet's blob limits and deposit contract.
    pub fn new(
        chain_id: u64,
        forks: impl IntoIterator<Item = (EthereumHardfork, ForkCondition)>,
    ) -> Self {
        let forks = EthereumChainHardforks::new(forks);
        let blob_forks = [
            (EthereumHardfork::Bpo1, BlobParams::bpo1()),
            (EthereumHardfork::Bpo2, BlobParams::bpo2()),
        ];
        let scheduled = blob_forks.into_iter().filter_map(|(fork, params)| {
            Some((forks.ethereum_fork_activation(fork).as_timestamp()?, params))
        });
        Self {
            chain_id,
            blobs: BlobScheduleBlobParams::mainnet().with_scheduled(scheduled),
            forks,
            deposit_contract: MAINNET_DEPOSIT_CONTRACT_ADDRESS,
            eip155_block: None,
            precompiles: CustomPrecompiles::default(),
        }
    }

    /// Ethereum mainnet.
    pub fn mainnet() -> Self {
        Self::new(1, EthereumHardfork::mainnet())
    }

    /// A chain that has `fork` and all before it from genesis on, without the DAO transfer.
    pub fn at_fork(chain_id: u64, fork: EthereumHardfork) -> Self {
        let active = EthereumHardfork::VARIANTS
            .iter()
            .filter(|&&other| other <= fork && other != EthereumHardfork::Dao);
        let from_genesis = |fork: EthereumHardfork| match fork {
            EthereumHardfork::Paris => ForkCondition::TTD {
                activation_block_number: 0,
                fork_block: None,
                total_difficulty: U256::ZERO,
            },
            fork if fork > EthereumHardfork::Paris => ForkCondition::ZERO_TIMESTAMP,
            _ => ForkCondition::ZERO_BLOCK,
        };
        Self::new(chain_id, active.map(|&fork| (fork, from_genesis(fork))))
    }

    /// Replaces the start of `fork`. The merge needs this, since only the chain's total difficulty
    /// tells its block.
    #[must_use]
    pub fn with_fork(mut self, fork: EthereumHardfork, start: ForkCondition) -> Self {
        let start_of =
            |other| if other == fork { start } else { self.ethereum_fork_activation(other) };
        let all = EthereumHardfork::VARIANTS.iter().map(|&other| (other, start_of(other)));
        self.forks = EthereumChainHardforks::new(all.filter(|(_, it)| *it != ForkCondition::Never));
        self
    }

    /// Lets transactions be signed with the chain id from block `number` on, and not from Spurious
    /// Dragon on.
    #[must_use]
    pub fn with_eip155_block(mut self, number: u64) -> Self {
        self.eip155_block = Some(number);
        self
    }

    /// Whether a legacy transaction of block `number` may be signed with the chain id.
    pub fn is_eip155_active_at_block(&self, number: u64) -> bool {
        let with_fork = || self.is_spurious_dragon_active_at_block(number);
        self.eip155_block.map_or_else(with_fork, |first| number >= first)
    }

    /// Replaces the blob limits and prices.
    #[must_use]
    pub fn with_blob_schedule(mut self, blobs: BlobScheduleBlobParams) -> Self {
        self.blobs = blobs;
        self
    }

    /// Replaces the contract whose logs are EIP-6110 deposits.
    #[must_use]
    pub fn with_deposit_contract(mut self, address: Address) -> Self {
        self.deposit_contract = address;
        self
    }

    /// Adds a precompile, or replaces the one at `address`. Every thread calls `make` for its own.
    ///
    /// The precompile may read and change state through its input. It must have no other effect,
    /// because it also runs speculatively, on stale state and more than once.
    #[must_use]
    pub fn with_precompile(
        mut self,
        address: Address,
        make: impl Fn() -> DynPrecompile + Send + Sync + 'static,
    ) -> Self {
        self.precompiles.insert(address, Arc::new(make));
        self
    }

    /// The EIP-155 chain id.
    pub fn chain_id(&self) -> u64 {
        self.chain_id
    }

    /// The blob limits and prices at `timestamp`; `None` before Cancun.
    pub fn blob_params(&self, timestamp: u64) -> Option<BlobParams> {
        if !self.is_cancun_active_at_timestamp(timestamp) {
            None
        } else if let Some(params) = self.blobs.active_scheduled_params_at_timestamp(timestamp) {
            Some(*params)
        } else if self.is_osaka_active_at_timestamp(timestamp) {
            Some(self.blobs.osaka)
        } else if self.is_prague_active_at_timestamp(timestamp) {
            Some(self.blobs.prague)
        } else {
            Some(self.blobs.cancun)
        }
    }

    pub(crate) fn evm_env(&self, header: &Header) -> EvmEnv {
        EvmEnv::for_eth_block(header, self, self.chain_id, self.blob_params(header.timestamp))
    }
}

impl EthereumHardforks for ChainSpec {
    fn ethereum_fork_activation(&self, fork: EthereumHardfork) -> ForkCondition {
        self.forks.ethereum_fork_activation(fork)
    }
}

impl EthExecutorSpec for ChainSpec {
    fn deposit_contract_address(&self) -> Option<Address> {
        Some(self.deposit_contract)
    }
}
