//! What lazy storage makes of compiled contracts, in counts that timing cannot change.

use super::run::{block, load};
use crate::{Generated, Params, Workload, generate, genesis, intent, stage::Stage};
use alloy_primitives::{Address, B256, I256, U256, hex, keccak256};
use alloy_sol_types::{SolCall, SolValue, sol};
use block_stm_evm::{Executor, Schedule, block_stm::Engine, stock};
use revm::database::{State, WrapDatabaseRef};

sol! {
    function increment();
    function add(uint256 amount);
    function take(uint256 amount);
    function mint(uint256 amount, uint256 cap);
    function adjust(int256 amount);
    function addPacked(uint128 amount);
    function shift(address from, address to, uint256 amount);
}

macro_rules! builds {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../compiled/counters-", $name, ".hex")))),*]
    };
}

const BUILDS: [(&str, &str); 6] = builds!(
    "0.4-plain",
    "0.4-optimised",
    "0.8-plain",
    "0.8-optimised",
    "0.8-ir-plain",
    "0.8-ir-optimised"
);
const COUNTERS: Address = Address::repeat_byte(0xcc);
const HOLDERS: [Address; 2] = [Address::repeat_byte(1), Address::repeat_byte(2)];
const CALLS: usize = 24;

/// Schedules and replays the block. Both must give the stock output, and the replay run each
/// transaction once. Returns the schedule and how many transactions succeeded.
fn schedule(generated: &Generated, lazy_storage: bool) -> (Schedule, usize) {
    let (chain, block) = block(&generated.genesis, generated.transactions.clone());
    let db = load(&generated.genesis);
    let state = || State::builder().with_database_ref(&db).with_bundle_update().build();
    let open = || Ok(WrapDatabaseRef(&db));
    let (mut expected, mut scheduled, mut replayed) = (state(), state(), state());
    let result = stock::execute(&chain, &mut expected, &block).unwrap();

    let mut executor = Executor::from(Engine::interleaved(1));
    executor.set_lazy_storage(lazy_storage);
    let (first, schedule) = executor.schedule(&chain, &mut scheduled, open, &block).unwrap();
    let second = executor.replay(&chain, &mut replayed, open, &block, &schedule).unwrap();
    for (executed, state) in [(&first, scheduled), (&second, replayed)] {
        assert!(executed.result == result && state.bundle_state == expected.bundle_state);
    }
    assert_eq!(second.stats.executions, result.receipts.len() as u64);
    (schedule, result.receipts.iter().filter(|receipt| receipt.status()).count())
}

/// The block's gas over that of the schedule's heaviest path.
fn allowed_speed_up(schedule: &Schedule) -> f64 {
    let mut finishes: Vec<u64> = Vec::new();
    for (tx, gas) in schedule.gas().iter().enumerate() {
        let start = schedule.dependencies(tx).iter().map(|&on| finishes[on as usize]).max();
        finishes.push(start.unwrap_or(0) + gas);
    }
    schedule.gas().iter().sum::<u64>() as f64 / *finishes.iter().max().unwrap() as f64
}

/// A block of the same call from many senders, on counters that all start at 1,000.
fn repeated(code: &str, call: &(impl SolCall + Clone)) -> Generated {
    let mut stage = Stage::new(0);
    let call = |user| intent::Intent::call(user, COUNTERS, call.clone(), 100_000);
    let intents = stage.users(CALLS).into_iter().map(call).collect();
    let transactions = intent::sign_all(intents, &stage.sandbox).unwrap();
    let mut genesis = genesis::new(stage.sandbox.into_alloc(), 0);

    let start = U256::from(1_000);
    let packed = start | U256::from(7) << 128_usize;
    let plain = [start, start, packed].into_iter().zip(0..);
    let plain = plain.map(|(value, slot)| (B256::with_last_byte(slot), value.into()));
    let balances = HOLDERS.map(|at| (keccak256((at, U256::from(3)).abi_encode()), start.into()));
    let account = genesis.alloc.entry(COUNTERS).or_default();
    account.code = Some(hex::decode(code.trim()).unwrap().into());
    account.storage = Some(plain.chain(balances).collect());
    Generated { genesis, transactions }
}

/// The first call finds the slot unchanged, so it is exact and the others wait for it alone.
fn assert_lazy<C: SolCall + Clone>(call: C) {
    for (build, code) in BUILDS {
        let (generated, label) = (repeated(code, &call), format!("{build}, {}", C::SIGNATURE));
        let [(lazy, succeeded), (exact, _)] = [true, false].map(|on| schedule(&generated, on));
        assert_eq!(succeeded, CALLS, "{label}");
        for tx in 1..CALLS {
            assert_eq!(lazy.dependencies(tx), [0], "{label}");
            assert_eq!(exact.dependencies(tx), [tx as u32 - 1], "{label}");
        }
    }
}

#[test]
fn counters_stay_lazy_however_they_are_compiled() {
    let amount = U256::from(3);
    assert_lazy(incrementCall {});
    assert_lazy(addCall { amount });
    assert_lazy(takeCall { amount });
    assert_lazy(mintCall { amount, cap: U256::from(2_000) });
    assert_lazy(adjustCall { amount: I256::unchecked_from(3) });
    assert_lazy(adjustCall { amount: I256::unchecked_from(-3) });
    assert_lazy(addPackedCall { amount: 3 });
    assert_lazy(shiftCall { from: HOLDERS[0], to: HOLDERS[1], amount });
}

#[test]
fn compiled_counters_stop_at_their_bounds() {
    for (build, code) in BUILDS {
        let (amount, cap) = (U256::from(100), U256::from(1_750));
        let blocks = [
            (repeated(code, &takeCall { amount }), 10),
            (repeated(code, &mintCall { amount, cap }), 7),
            (repeated(code, &addCall { amount: U256::MAX >> 3 }), 7),
            (repeated(code, &adjustCall { amount: I256::MAX.asr(2) }), 3),
            (repeated(code, &addPackedCall { amount: u128::MAX >> 4 }), 15),
        ];
        for (generated, expected) in blocks {
            assert_eq!(schedule(&generated, true).1, expected, "{build}");
        }
    }
}

#[test]
fn the_schedules_of_a_ballot_and_an_airdrop_allow_fifty_times_the_speed() {
    for workload in [Workload::Ballot, Workload::Airdrop] {
        let generated = generate(workload, &Params::new(5_000)).unwrap();
        let [lazy, exact] = [true, false].map(|on| allowed_speed_up(&schedule(&generated, on).0));
        assert!(lazy >= 50.0, "{workload}: {lazy}");
        assert_eq!(exact, 1.0, "{workload}");
    }
}

#[test]
fn lazy_storage_frees_the_payments_of_a_warehouse() {
    let generated = generate(Workload::Orders, &Params::new(400)).unwrap();
    let [lazy, exact] = [true, false].map(|on| allowed_speed_up(&schedule(&generated, on).0));
    assert!(lazy > 1.25 * exact, "{lazy} against {exact}");
}
