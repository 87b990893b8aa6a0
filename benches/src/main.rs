//! Benchmarks of the engine's parts and of whole blocks. A name selects some of them:
//! `cargo bench -p block-stm-benches -- scheduler`.

mod blocks;
mod keccak;
mod memory;
mod mempool;
mod mock;
mod scheduler;
mod version_map;
mod world;

use criterion::Criterion;
use std::{num::NonZeroUsize, thread, time::Duration};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The cores available, but at least two, since one thread needs no scheduler and no versions.
fn threads() -> NonZeroUsize {
    let two = NonZeroUsize::MIN.saturating_add(1);
    thread::available_parallelism().map_or(two, |cores| cores.max(two))
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(30)
        .warm_up_time(Duration::from_secs(1))
        .measurement_time(Duration::from_secs(3))
        .configure_from_args();
    scheduler::bench(&mut criterion);
    memory::bench(&mut criterion);
    version_map::bench(&mut criterion);
    keccak::bench(&mut criterion);
    mempool::bench(&mut criterion);
    blocks::bench(&mut criterion);
    world::bench(&mut criterion);
    criterion.final_summary();
}
