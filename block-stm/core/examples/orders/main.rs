//! Times a mix of new orders and payments in order, and in parallel with lazy state off and on.
//!
//! `cargo run --release -p block-stm --example orders -- [THREADS [TRANSACTIONS [WORK [RUNS]]]]`

mod warehouse;

use block_stm::{Engine, typed::Mode};
use std::time::{Duration, Instant};
use std::{env, error::Error, num::NonZeroUsize, str::FromStr, thread};
use warehouse::Warehouse;

fn argument<T: FromStr>(position: usize, default: T) -> Result<T, String> {
    env::args().nth(position).map_or(Ok(default), |text| {
        text.parse().map_err(|_| {
            format!("bad number `{text}`; usage: orders [THREADS [TRANSACTIONS [WORK [RUNS]]]]")
        })
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let threads = argument(1, thread::available_parallelism()?)?;
    let transactions = argument(2, NonZeroUsize::try_from(10_000)?)?.get();
    let work = argument(3, 1_000)?;
    let runs = argument(4, NonZeroUsize::try_from(11)?)?.get();

    let warehouse = Warehouse::new(transactions, work);
    // An engine of one thread is a plain loop.
    let mut lanes = [
        ("sequential", Engine::new(NonZeroUsize::MIN)?, Mode::Eager, Vec::new()),
        ("lazy off", Engine::new(threads)?, Mode::Eager, Vec::new()),
        ("lazy on", Engine::new(threads)?, Mode::Lazy, Vec::new()),
    ];
    let expected = lanes[0].1.run_typed(&warehouse, Mode::Eager)?;
    // The lanes take turns, so that a drift in the machine's speed falls on all alike.
    for _ in 0..runs {
        for (name, engine, mode, timings) in &mut lanes {
            let start = Instant::now();
            let outcome = engine.run_typed(&warehouse, *mode)?;
            timings.push((start.elapsed(), outcome.stats.executions));
            if (&outcome.outputs, &outcome.reports, &outcome.changes)
                != (&expected.outputs, &expected.reports, &expected.changes)
            {
                return Err(format!("{name} gave another result").into());
            }
        }
    }

    println!(
        "{transactions} transactions, {work} hashes each, {threads} threads, medians of {runs}"
    );
    println!("{:<12}{:>10}{:>10}{:>15}", "", "ms", "speed-up", "executions/tx");
    let mut baseline = None::<Duration>;
    for (name, _, _, mut timings) in lanes {
        timings.sort_unstable();
        let (time, executions) = timings[runs / 2];
        let speed_up = baseline.get_or_insert(time).div_duration_f64(time);
        let (ms, each) = (time.as_secs_f64() * 1e3, executions as f64 / transactions as f64);
        println!("{name:<12}{ms:>10.2}{speed_up:>9.2}x{each:>15.3}");
    }
    println!("Every run gave the sequential result.");
    Ok(())
}
