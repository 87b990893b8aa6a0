//! The scheduler alone: empty transactions, which leave only claiming, waking and committing.

use crate::mock::{self, Mock};
use block_stm::Graph;
use criterion::{BenchmarkId, Criterion, Throughput};

pub(crate) fn bench(criterion: &mut Criterion) {
    let (mut group, mut engine) = (criterion.benchmark_group("scheduler"), mock::engine());
    for transactions in [100, 10_000] {
        let block = Mock { transactions, body: |_, _| Ok(()) };
        group.throughput(Throughput::Elements(transactions as u64));
        group.bench_function(BenchmarkId::new("block-stm", transactions), |bencher| {
            bencher.iter(|| engine.run(&block).expect("a mock cannot fail"));
        });

        let indices: Vec<u32> = (0..).take(transactions).collect();
        for (name, edges) in [("fork-join-independent", 0), ("fork-join-chain", 1)] {
            let predecessors = |tx: usize| &indices[tx.saturating_sub(edges)..tx];
            let graph = Graph::new(transactions, predecessors, |_| 1, 1).expect("edges point back");
            group.bench_function(BenchmarkId::new(name, transactions), |bencher| {
                bencher.iter(|| engine.run_graph(&block, &graph).expect("a mock cannot fail"));
            });
        }
    }
    group.finish();
}
