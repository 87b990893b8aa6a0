//! `gen`.

use crate::support::Scratch;
use block_stm_contracts::{Params, Workload, generate};
use chain_sim::{chain_folder::ChainFolder, world::World};
use std::fs;

#[test]
fn every_workload_reads_back_as_it_was_generated() {
    let scratch = Scratch::new();
    let mut params = Params::new(12);
    (params.conflict_percent, params.seed) = (50, 3);
    for &workload in Workload::ALL {
        let arguments =
            format!("gen {workload} --txs 12 --conflict 50 --seed 3 --out a/{workload}");
        assert_eq!(scratch.run(&format!("{arguments} --json")).exits(0).json()["txs"], 12);

        let expected = generate(workload, &params).unwrap();
        let path = scratch.path().join("a").join(workload.name());
        let candidates = ChainFolder(&path).read_transactions().unwrap();
        assert!(candidates.iter().map(|candidate| &candidate.tx).eq(&expected.transactions));
        let blockchain = ChainFolder(&path).read_genesis().unwrap();
        let alloc = expected.genesis.alloc.into_iter().map(|(key, value)| (key, value.into()));
        assert_eq!(blockchain.world().first_difference(&World::new(alloc)), None);
        assert_eq!(fs::read_dir(path).unwrap().count(), 2, "a temporary file is left");
    }
}

#[test]
fn nothing_is_replaced_without_force() {
    for name in ["genesis.json", "genesis.json.gz", "txs.hex", "chain.rlp", "schedules/7.json.gz"] {
        let scratch = Scratch::new();
        scratch.write(name, "mine");
        scratch.run("gen p2p --txs 2 --out .").refuses(&[name, "--force"]);
        assert_eq!(scratch.read(name), "mine");
        assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 1);

        scratch.run("gen p2p --txs 2 --out . --force").exits(0);
        assert_eq!(scratch.read("txs.hex").lines().count(), 2);
        assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 2, "{name} is stale");
    }
}

#[test]
fn bad_parameters_are_refused_before_anything_is_written() {
    let scratch = Scratch::new();
    scratch.run("gen lottery --txs 1 --out a").refuses(&["lottery", "auction"]);
    scratch.run("gen p2p --txs 0 --out a").refuses(&["from 1 to 1000000"]);
    scratch.run("gen p2p --txs 1 --conflict 101 --out a").refuses(&["--conflict"]);
    scratch.run("gen p2p --txs 1 --accounts 1 --out a").refuses(&["number of accounts"]);
    scratch.run("gen ballot --txs 1 --pools 2 --out a").refuses(&["takes no number of pools"]);
    assert!(!scratch.path().join("a").exists());
    scratch.write("a", "a file");
    scratch.run("gen p2p --txs 1 --out a").refuses(&["cannot write"]);
}
