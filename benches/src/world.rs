//! The world state at two sizes: the root after a block, the whole step to the next snapshot, and
//! reads.

use block_stm_evm::{
    ChainSpec, RecoveredBlock, RecoveredTx,
    alloy_consensus::{SignableTransaction, TxLegacy},
    alloy_primitives::{Address, Signature, U256, map::AddressMap},
    revm::{DatabaseRef, database::BundleState},
    stock,
};
use chain_sim::world::{Allocation, World};
use criterion::{BenchmarkId, Criterion, Throughput};
use fastrand::Rng;
use std::{
    cell::LazyCell,
    hint::black_box,
    time::{Duration, Instant},
};

const ACCOUNTS: [usize; 2] = [10_000, 1_000_000];
const TRANSACTIONS: usize = 200;
const TRANSFER_GAS: u64 = 21_000;

/// A chain of payments. Each block has other accounts than the last, so it finds the cache as cold
/// as a real one would.
struct Chain {
    world: World,
    accounts: usize,
    rng: Rng,
}

impl Chain {
    fn new(accounts: usize) -> Self {
        let funded = Allocation { balance: U256::from(u64::MAX), ..Allocation::default() };
        let world = World::new((0..accounts).map(|number| (address(number), funded.clone())));
        Self { world, accounts, rng: Rng::with_seed(0) }
    }

    fn execute(&mut self) -> BundleState {
        let (mut block, mut senders) = (RecoveredBlock::default(), AddressMap::default());
        block.header.gas_limit = TRANSACTIONS as u64 * TRANSFER_GAS;
        while senders.len() < TRANSACTIONS {
            let [from, to] = [(); 2].map(|()| address(self.rng.usize(..self.accounts)));
            senders.insert(from, to);
        }
        for (from, to) in senders {
            let nonce = self.world.basic_ref(from).ok().flatten().expect("it is funded").nonce;
            let (gas_limit, to, value) = (TRANSFER_GAS, to.into(), U256::ONE);
            let tx = TxLegacy { nonce, gas_price: 1, gas_limit, to, value, ..TxLegacy::default() };
            let signed = tx.into_signed(Signature::new(U256::ONE, U256::ONE, false));
            block.body.transactions.push(RecoveredTx::new_unchecked(signed.into(), from));
        }
        let mut state = self.world.state();
        stock::execute(&ChainSpec::mainnet(), &mut state, &block).expect("the block is valid");
        state.take_bundle()
    }

    /// Adds a block while its parent is kept as a snapshot. Gives the time to the root, and to the
    /// end of the parent.
    fn grow(&mut self) -> (Duration, Duration) {
        self.world.state_root();
        let bundle = self.execute();
        let start = Instant::now();
        let update = self.world.stage(&bundle);
        black_box(self.world.state_root_after(&update));
        let root = start.elapsed();
        let parent = self.world.clone();
        self.world.apply(update);
        drop(parent);
        (root, start.elapsed())
    }
}

fn address(number: usize) -> Address {
    Address::left_padding_from(&(number + (1 << 24)).to_be_bytes())
}

pub(crate) fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("world");
    for accounts in ACCOUNTS {
        // Made only if one of its benchmarks is selected.
        let mut chain = LazyCell::new(|| Chain::new(accounts));
        group.throughput(Throughput::Elements(1));
        group.bench_function(BenchmarkId::new("read", accounts), |bencher| {
            let Chain { world, rng, .. } = &mut *chain;
            bencher.iter(|| world.basic_ref(address(rng.usize(..accounts))));
        });
        group.throughput(Throughput::Elements(TRANSACTIONS as u64));
        group.bench_function(BenchmarkId::new("root", accounts), |bencher| {
            chain.grow();
            bencher.iter_custom(|blocks| (0..blocks).map(|_| chain.grow().0).sum());
        });
        group.bench_function(BenchmarkId::new("advance", accounts), |bencher| {
            chain.grow();
            bencher.iter_custom(|blocks| (0..blocks).map(|_| chain.grow().1).sum());
        });
    }
    group.finish();
}
