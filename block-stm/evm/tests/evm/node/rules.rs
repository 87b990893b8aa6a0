//! A node whose EVM is not the stock one: an inspector, another environment, other precompiles.

use super::driver::{Call, Path, commits, context, env, stock};
use super::{TXS, busy};
use crate::precompiles::count;
use crate::support::asm::op;
use crate::support::*;
use alloy_evm::block::{BlockExecutor, BlockExecutorFactory};
use alloy_evm::eth::EthEvmContext;
use alloy_evm::precompiles::{DynPrecompile, Precompile, PrecompileInput, PrecompilesMap};
use alloy_evm::{Database, EthEvm, EthEvmFactory, Evm, EvmEnv, EvmFactory};
use block_stm_evm::node::{
    EthEvmSource, Fallback, ParallelCtx, ParallelEvmFactory, ParallelExecutorFactory,
};
use revm::Inspector;
use revm::context_interface::cfg::GasId;
use revm::database::BundleState;
use revm::precompile::{PrecompileError, PrecompileId, PrecompileOutput};

const SHA256: Address = Address::with_last_byte(2);

/// Every other transaction stores what `target` answers and the gas left. The last only looks at
/// it, with too little gas for a cold account.
fn calling(target: Address) -> Scenario {
    let mut s = Scenario::new(Fork::Osaka);
    let ask = op!(POP, op!(CALL, 100_000, target, 0, 0, 0, 0, 32));
    s.world.contract(
        at(1),
        ask + op!(SSTORE, op!(CALLVALUE), op!(MLOAD, 0)) + op!(SSTORE, op!(CALLER), op!(GAS)),
    );
    s.world.contract(at(2), op!(EXTCODESIZE, target));
    for tx in 0..3 {
        s.extend([Tx::call(user(tx), at(1)).value(tx), Tx::transfer(user(10 + tx), at(9), 1)]);
    }
    s.extend([Tx::call(user(20), target), Tx::call(user(21), at(2)).gas(21_500)]);
    s
}

fn seven(id: PrecompileId) -> DynPrecompile {
    DynPrecompile::new(id, |input: PrecompileInput<'_>| {
        Ok(PrecompileOutput::new(0, B256::with_last_byte(7).into(), input.reservoir))
    })
}

fn replace_sha256(precompiles: &mut PrecompilesMap) {
    precompiles.map_precompile(&SHA256, |stock| seven(stock.precompile_id().clone()));
}

/// Returns the answer that the third call stored.
#[track_caller]
fn answer(s: &Scenario, change: fn(&mut PrecompilesMap)) -> U256 {
    let path = Path { set_up: vec![Call::Precompiles(change)], ..Path::sync(s) };
    assert!(path.serves(8, None) > 0);
    path.compare()[0].output.slot(at(1), 2)
}

#[test]
fn an_inspector_sees_every_transaction_from_when_it_is_enabled() {
    let s = busy(1);
    for place in [0, 5] {
        let inspected = [
            Call::Inspect(true),
            Call::Commit(place),
            Call::Commit(place + 1),
            Call::Inspect(false),
        ];
        let calls = commits(0..place).chain(inspected).chain(commits(place + 2..TXS));
        Path::live(&s).calls(calls).serves(place, Some(Fallback::Inspector));
    }
}

#[test]
fn the_environment_is_the_evms_and_not_the_headers() {
    let mut s = busy(1);
    s.world.contract(at(3), op!(SSTORE, op!(NUMBER), op!(TIMESTAMP)));
    s.push(Tx::call(user(30), at(3)));
    let env = |env: &mut EvmEnv| {
        (env.block_env.timestamp, env.block_env.basefee) = (U256::from(77), 1);
        env.block_env.beneficiary = at(9);
        env.cfg_env.limit_contract_code_size = Some(1);
    };
    let path = Path { env, ..Path::live(&s) };
    assert!(path.serves(TXS + 1, None) > 0);
    assert_eq!(path.compare()[0].output.slot(at(3), 1), 77);
}

#[test]
fn a_configuration_with_other_rules_is_left_to_the_nodes_evm() {
    let mut s = busy(1);
    s.push(Tx::transfer(user(1), at(9), 1).nonce(40));
    let envs: [fn(&mut EvmEnv); 3] = [
        |env| env.cfg_env.disable_nonce_check = true,
        |env| env.cfg_env.gas_params.override_gas([(GasId::logtopic(), 1)]),
        |env| env.cfg_env.enable_amsterdam_eip8037 = true,
    ];
    for env in envs {
        Path { env, ..Path::live(&s) }.serves(0, Some(Fallback::Configuration));
    }
}

#[test]
fn a_precompile_in_a_cache_gives_its_stock_answer() {
    let s = calling(SHA256);
    let (untouched, cached) = (Path::sync(&s).serves(8, None), Path::live(&s).serves(8, None));
    assert!(untouched > cached && cached > 0);
}

#[test]
fn a_precompile_that_is_replaced_under_its_old_id_gives_the_new_answer() {
    assert_eq!(answer(&calling(SHA256), replace_sha256), 7);
}

#[test]
fn precompiles_that_are_added_removed_moved_or_looked_up_are_the_nodes() {
    let (stock, added) = (calling(SHA256), calling(at(0)));
    assert_eq!(answer(&stock, |all| all.apply_precompile(&SHA256, |_| None)), 0);
    assert_eq!(
        answer(&added, |all| all.extend_precompiles([(at(0), seven(PrecompileId::Identity))])),
        7
    );
    assert!(answer(&added, |all| all.move_precompiles([(SHA256, at(0))]).unwrap()) > 7);
    let look_up = |all: &mut PrecompilesMap| {
        all.set_precompile_lookup(|address: &Address| {
            (*address == at(0)).then(|| seven(PrecompileId::Identity))
        });
    };
    assert_eq!(answer(&added, look_up), 7);
}

#[test]
fn a_precompile_with_state_runs_once_for_each_call() {
    let mut s = calling(at(0));
    s.world.account(at(0)).nonce = 1;
    let counter = |all: &mut PrecompilesMap| {
        let calls = std::cell::Cell::new(0_u64);
        let counter =
            DynPrecompile::new_stateful(PrecompileId::custom("counter"), move |mut input| {
                let stored =
                    count(&mut input).map_err(|error| PrecompileError::Fatal(error.to_string()))?;
                let sum = stored + U256::from(10 * calls.replace(calls.get() + 1));
                Ok(PrecompileOutput::new(0, sum.to_be_bytes::<32>().into(), input.reservoir))
            });
        all.extend_precompiles([(at(0), counter)]);
    };
    assert_eq!(answer(&s, counter), 22);
}

#[test]
fn precompiles_that_change_within_a_block_stop_the_engine() {
    let s = calling(SHA256);
    let calls = commits(0..2).chain([Call::Precompiles(replace_sha256)]).chain(commits(2..8));
    let path = Path::sync(&s).calls(calls);
    path.serves(2, Some(Fallback::Precompiles));
    assert_eq!(path.compare()[0].output.slot(at(1), 2), 7);
}

#[test]
fn a_factory_of_the_nodes_own_brings_its_precompiles() {
    struct Custom;
    impl EthEvmSource for Custom {
        fn create_eth_evm<DB: Database, I: Inspector<EthEvmContext<DB>>>(
            &self,
            db: DB,
            env: EvmEnv,
            inspector: I,
        ) -> EthEvm<DB, I, PrecompilesMap> {
            let mut evm = EthEvmFactory::default().create_evm_with_inspector(db, env, inspector);
            replace_sha256(evm.precompiles_mut());
            evm
        }
    }
    let s = calling(SHA256);
    let (block, mut state) = (&s.blocks[0], s.world.node());
    let evms = ParallelEvmFactory::new(Custom, Driver::Interleaved(0).engine());
    let factory = ParallelExecutorFactory::new(stock(&s, evms));
    let evm = factory.evm_factory().create_evm(&mut state, env(&s, block));
    let hint = s.world.hint(&BundleState::default(), block);
    let mut executor = factory.create_executor(evm, ParallelCtx::new(context(block), Some(hint)));
    for tx in &block.body.transactions {
        executor.execute_transaction(tx).unwrap();
    }
    let report = executor.finish().unwrap().0.take_report();
    assert!(report.served == 8 && report.stats.speculative_commits > 0, "{report:?}");
    assert_eq!(revm::Database::storage(&mut state, at(1), U256::from(2)).unwrap(), 7);
}
