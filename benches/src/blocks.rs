//! Whole blocks of every workload, from recovered transactions to receipts and a bundle.

use block_stm_contracts::{Params, Workload, generate};
use chain_sim::{
    input,
    runner::{Mode, Runner, Sharing},
};
use criterion::{BatchSize, BenchmarkId, Criterion, Throughput};

const TRANSACTIONS: usize = 500;
const CONFLICT_PERCENT: u8 = 15;

pub(crate) fn bench(criterion: &mut Criterion) {
    let mut runner =
        Runner::new(crate::threads(), None, Sharing::WhenWorthwhile).expect("the threads start");
    let mut group = criterion.benchmark_group("blocks");
    group.throughput(Throughput::Elements(TRANSACTIONS as u64));
    let mut params = Params::new(TRANSACTIONS);
    params.conflict_percent = CONFLICT_PERCENT;
    for &workload in Workload::ALL {
        let generated = generate(workload, &params).expect("the parameters are in range");
        let blockchain = input::from_genesis(generated.genesis).expect("the genesis is sound");
        let mined = blockchain.clone().mine(runner.executor(), generated.transactions, None);
        let mined = mined.expect("the workload can be mined");
        let (chain, world, block) = (blockchain.chain(), blockchain.world(), &mined.block);
        for mode in [Mode::Sequential, Mode::BlockStm, Mode::Schedule] {
            let prepared = runner.prepare(mode, chain, world, block).expect("the block is valid");
            group.bench_function(BenchmarkId::new(workload.name(), mode), |bencher| {
                // The state and the output are made and dropped outside the timing.
                bencher.iter_batched_ref(
                    || world.state(),
                    |state| {
                        let run = runner.run(&prepared, chain, state, world, block);
                        (run.expect("the block is valid"), state.take_bundle())
                    },
                    BatchSize::PerIteration,
                );
            });
        }
    }
    group.finish();
}
