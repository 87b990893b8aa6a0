//! The access lists that the engine builds, against those of published tests.

use alloy_eips::eip7928::compute_block_access_list_hash;
use alloy_genesis::GenesisAccount;
use alloy_hardforks::EthereumHardfork;
use alloy_primitives::{Address, Bytes};
use block_stm_evm::{ChainSpec, Executor, block_stm::Engine};
use chain_sim::{block, world::World};
use flate2::read::GzDecoder;
use revm::database::{State, WrapDatabaseRef};
use serde::Deserialize;
use std::{collections::BTreeMap, env, fs};

#[derive(Deserialize)]
struct Case {
    pre: BTreeMap<Address, GenesisAccount>,
    blocks: Vec<Block>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Block {
    rlp: Bytes,
    expect_exception: Option<String>,
}

/// These tests call Osaka with EIP-7928 "Amsterdam". The hash in each header is that of its list.
#[test]
#[ignore = "needs ACCESS_LIST_TESTS, a folder of gzipped blockchain tests for the draft of EIP-7928"]
fn access_lists_are_those_of_the_specification() {
    let chain = ChainSpec::at_fork(1, EthereumHardfork::Bpo2);
    let mut executor = Executor::from(Engine::interleaved(1));
    let mut compared = 0;
    for file in fs::read_dir(env::var_os("ACCESS_LIST_TESTS").unwrap()).unwrap() {
        let json = GzDecoder::new(fs::File::open(file.unwrap().path()).unwrap());
        let cases: BTreeMap<String, Case> =
            serde_json::from_str(&std::io::read_to_string(json).unwrap()).unwrap();
        for (name, case) in cases {
            let mut world = World::new(case.pre.into_iter().map(|(at, it)| (at, it.into())));
            for block in case.blocks.iter().filter(|block| block.expect_exception.is_none()) {
                let block = block::recover(&chain, block::decode(&block.rlp).unwrap()).unwrap();
                world.set_block_hash(block.header.number - 1, block.header.parent_hash);
                let open = || Ok(WrapDatabaseRef(&world));
                let builder = State::builder().with_database_ref(&world);
                let mut state = builder.with_bundle_update().with_bal_builder().build();
                executor.execute(&chain, &mut state, open, &block).unwrap();
                let list = state.take_built_alloy_bal().unwrap();
                let hash = compute_block_access_list_hash(&list);
                assert_eq!(Some(hash), block.header.block_access_list_hash, "{name}");

                let mut state = world.state();
                executor.replay_access_list(&chain, &mut state, open, &block, &list).unwrap();
                let update = world.stage(&state.take_bundle());
                assert_eq!(world.state_root_after(&update), block.header.state_root, "{name}");
                drop(state);
                world.apply(update);
                compared += 1;
            }
        }
    }
    assert!(compared > 0);
}
