//! The assembly Keccak that the program turns on in alloy-primitives, against the sha3 crate, which
//! alloy-primitives uses otherwise.

use block_stm_evm::alloy_primitives::keccak256;
use criterion::Criterion;
use sha3::{Digest, Keccak256};
use std::hint::black_box;

pub(crate) fn bench(criterion: &mut Criterion) {
    // The key of an entry in a Solidity mapping.
    let input = [7_u8; 64];
    assert_eq!(keccak256(input)[..], Keccak256::digest(input)[..]);
    let mut group = criterion.benchmark_group("keccak");
    group.bench_function("assembly", |bencher| bencher.iter(|| keccak256(black_box(&input))));
    group.bench_function("sha3", |bencher| bencher.iter(|| Keccak256::digest(black_box(&input))));
    group.finish();
}
