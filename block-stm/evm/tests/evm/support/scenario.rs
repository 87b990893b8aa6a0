//! A world and the blocks to run on it.

use super::{Fork, Tx, World};
use alloy_consensus::{BlockBody, Header};
use alloy_eips::eip4895::Withdrawal;
use alloy_primitives::{Address, B256, map::AddressMap};
use block_stm_evm::{ChainSpec, FastPaths, RecoveredBlock, RecoveredTx, verify};

pub(crate) const MINER: Address = Address::repeat_byte(0xc0);
/// From London on.
pub(crate) const BASE_FEE: u64 = 7;

/// Every fork that changed execution.
pub(crate) const FORKS: [Fork; 15] = [
    Fork::Frontier,
    Fork::Homestead,
    Fork::Tangerine,
    Fork::SpuriousDragon,
    Fork::Byzantium,
    Fork::Constantinople,
    Fork::Petersburg,
    Fork::Istanbul,
    Fork::Berlin,
    Fork::London,
    Fork::Paris,
    Fork::Shanghai,
    Fork::Cancun,
    Fork::Prague,
    Fork::Osaka,
];

#[derive(Clone)]
pub(crate) struct Scenario {
    pub(crate) fork: Fork,
    pub(crate) chain: ChainSpec,
    pub(crate) world: World,
    pub(crate) blocks: Vec<RecoveredBlock>,
    /// Whether each block starts on a new `State` that has only the bundle of those before it.
    pub(crate) preloads_bundle: bool,
    /// Whether the first `State` is built `with_bundle_update`.
    pub(crate) keeps_bundle: bool,
    pub(crate) lazy_storage: bool,
    pub(crate) fast_paths: FastPaths,
    /// Whether the world holds what no chain can bring about: a balance near 2²²⁴ or above, or
    /// storage under an account with a key and no nonce, which revm's `State` forgets when the
    /// account changes. The output must be the same, but a replay may run a transaction twice.
    pub(crate) is_artificial: bool,
    /// Whether a run may assume a proof that is false, so that even a replay must run it again.
    pub(crate) has_false_proofs: bool,
    /// A tuner that holds writes back can cost a replay a second run too.
    pub(crate) is_tuned_at_random: bool,
    nonces: AddressMap<u64>,
}

impl Scenario {
    pub(crate) fn new(fork: Fork) -> Self {
        let mut scenario = Self {
            fork,
            chain: ChainSpec::at_fork(1, fork),
            world: World::default(),
            blocks: Vec::new(),
            preloads_bundle: false,
            keeps_bundle: true,
            lazy_storage: true,
            fast_paths: FastPaths::default(),
            is_artificial: false,
            has_false_proofs: false,
            is_tuned_at_random: false,
            nonces: AddressMap::default(),
        };
        for address in verify::request_contract_addresses(&scenario.chain, 0) {
            scenario.world.contract(address, super::asm::Code(vec![0]));
        }
        scenario.next_block();
        scenario
    }

    pub(crate) fn next_block(&mut self) {
        let (number, fork) = (self.blocks.len() as u64 + 1, self.fork);
        let header = Header {
            number,
            timestamp: 12 * number,
            parent_hash: B256::with_last_byte(number as u8),
            beneficiary: MINER,
            gas_limit: 1 << 40,
            base_fee_per_gas: (fork >= Fork::London).then_some(BASE_FEE),
            excess_blob_gas: (fork >= Fork::Cancun).then_some(0),
            blob_gas_used: (fork >= Fork::Cancun).then_some(0),
            parent_beacon_block_root: (fork >= Fork::Cancun).then_some(B256::with_last_byte(0xbe)),
            ..Header::default()
        };
        let withdrawals = (fork >= Fork::Shanghai).then(Default::default);
        let body = BlockBody { transactions: Vec::new(), ommers: Vec::new(), withdrawals };
        self.blocks.push(RecoveredBlock { header, body });
    }

    /// The last block.
    pub(crate) fn block(&mut self) -> &mut RecoveredBlock {
        self.blocks.last_mut().unwrap()
    }

    /// Gives `tx` its nonce and its price, without putting it into a block.
    pub(crate) fn prepare(&mut self, tx: Tx) -> RecoveredTx {
        let first = self.world.accounts.get(&tx.from).map_or(0, |account| account.nonce);
        let next = self.nonces.entry(tx.from).or_insert(first);
        let nonce = tx.nonce.unwrap_or(*next);
        *next = nonce.saturating_add(1);
        tx.build(nonce, if self.fork >= Fork::London { BASE_FEE } else { 0 })
    }

    pub(crate) fn push(&mut self, tx: Tx) {
        let tx = self.prepare(tx);
        self.block().body.transactions.push(tx);
    }

    pub(crate) fn extend(&mut self, txs: impl IntoIterator<Item = Tx>) {
        txs.into_iter().for_each(|tx| self.push(tx));
    }

    pub(crate) fn withdraw(&mut self, address: Address, gwei: u64) {
        let withdrawals = self.block().body.withdrawals.as_mut().expect("Shanghai");
        withdrawals.push(Withdrawal { address, amount: gwei, ..Withdrawal::default() });
    }
}
