//! The node against the stock executor, which runs the same blocks in memory.

use crate::{
    BATCH, FORK_POINT, build_branches,
    chain::{self, DOOMED, WITNESS},
    node::{Hook, Node},
    root::Accounts,
};
use alloy_primitives::{Address, B256, U256, keccak256};
use block_stm_evm::{CancelToken, Error, RecoveredBlock, block_stm::Engine, stock};
use revm::{
    bytecode::Bytecode,
    database::State,
    state::{AccountInfo, EvmState},
};
use std::{
    collections::BTreeMap,
    env,
    io::{self, BufRead, BufReader},
    path::Path,
    process::{self, Command, Stdio},
    sync::{LazyLock, mpsc},
};
use tempfile::{TempDir, tempdir};

static BRANCHES: LazyLock<[Vec<RecoveredBlock>; 2]> =
    LazyLock::new(|| build_branches(tempdir().unwrap().path()).unwrap());

fn new_node() -> (Node, TempDir) {
    let folder = tempdir().unwrap();
    (Node::open(&folder.path().join("db")).unwrap(), folder)
}

fn stock_state(blocks: &[RecoveredBlock], hook: Hook) -> Accounts {
    let (_, genesis, codes) = chain::genesis().unwrap();
    let mut state = State::builder().with_bundle_update().build();
    state.set_state_hook(hook);
    for (address, it) in genesis.0 {
        let code = codes.iter().find(|code| keccak256(code) == it.code_hash);
        let code = Bytecode::new_legacy(code.cloned().unwrap_or_default());
        let info = AccountInfo::new(it.balance, it.nonce, it.code_hash, code);
        state.insert_account_with_storage(address, info, it.storage.into_iter().collect());
    }
    for block in blocks {
        stock::execute(&chain::spec(), &mut state, block).unwrap();
    }
    let mut accounts = Accounts::default();
    for (address, account) in state.cache.trie_account() {
        accounts.set(address, &account.info, account.storage.clone());
    }
    accounts
}

/// The node's head is the last of `blocks`, and its whole state is the stock executor's.
#[track_caller]
fn assert_at(node: &Node, blocks: &[RecoveredBlock]) -> Accounts {
    let head = blocks.last().map_or(chain::genesis().unwrap().0, |block| block.header.clone());
    assert_eq!(node.store.head().unwrap(), head);
    let accounts = node.store.reader().unwrap().all_accounts().unwrap();
    assert_eq!(accounts, stock_state(blocks, None));
    accounts
}

#[test]
fn the_walk_through_runs() {
    assert_eq!(crate::main().map_err(|error| error.to_string()), Ok(()));
}

#[test]
fn batches_of_any_size_give_the_stock_state() {
    for size in [1, BATCH, 6] {
        let (mut node, _folder) = new_node();
        for blocks in BRANCHES[0].chunks(size) {
            node.import(blocks, None).unwrap();
        }
        let mut accounts = assert_at(&node, &BRANCHES[0]);
        assert!(accounts.entry(WITNESS).storage.len() > 10, "the precompile's answers are stored");
    }
}

#[test]
fn the_hook_sees_the_stock_commits_even_when_runs_are_aborted() {
    type Seen = BTreeMap<Address, (u64, U256, BTreeMap<U256, U256>)>;
    let tap = || {
        let (sender, receiver) = mpsc::channel::<Seen>();
        let hook: Hook = Some(Box::new(move |commit: EvmState| {
            let seen = commit.into_iter().map(|(address, it)| {
                let slots = it.storage.iter().map(|(key, slot)| (*key, slot.present_value));
                (address, (it.info.nonce, it.info.balance, slots.collect()))
            });
            sender.send(seen.collect()).unwrap();
        }));
        (hook, receiver)
    };
    let ((hook, seen), (stock_hook, expected)) = (tap(), tap());
    let (mut node, _folder) = new_node();
    node.executor = Engine::interleaved(1).into();
    let stats = node.import(&BRANCHES[0], hook).unwrap();
    assert!(stats.iter().all(|stats| stats.speculative_commits > 0 && stats.aborts > 0));
    stock_state(&BRANCHES[0], stock_hook);
    assert_eq!(Vec::from_iter(seen), Vec::from_iter(expected));
}

#[test]
fn reverts_unwind_to_every_block_and_bring_wiped_storage_back() {
    let (mut node, _folder) = new_node();
    for blocks in BRANCHES[0].chunks(BATCH) {
        node.import(blocks, None).unwrap();
    }
    for number in (0..=6).rev() {
        node.store.unwind_to(number as u64).unwrap();
        let mut accounts = assert_at(&node, &BRANCHES[0][..number]);
        assert_eq!(accounts.entry(DOOMED).storage.len(), if number < 5 { 3 } else { 0 });
    }
}

#[test]
fn a_reorganisation_goes_there_and_back() {
    let (mut node, _folder) = new_node();
    node.import(&BRANCHES[0], None).unwrap();
    assert!(node.reorganise(&BRANCHES[1][FORK_POINT + 1..]).is_err());
    assert_at(&node, &BRANCHES[0]);
    for branch in [&BRANCHES[1], &BRANCHES[0]] {
        node.reorganise(&branch[FORK_POINT..]).unwrap();
        assert_at(&node, branch);
    }
}

#[test]
fn an_invalid_or_cancelled_batch_leaves_no_trace() {
    let (mut node, _folder) = new_node();
    let mut blocks = BRANCHES[0][..BATCH].to_vec();
    blocks[BATCH - 1].header.state_root = B256::ZERO;
    let error = node.import(&blocks, None).unwrap_err();
    assert!(matches!(error.downcast_ref(), Some(Error::InvalidBlock(_))), "{error}");

    let token = CancelToken::default();
    node.executor.set_cancel_token(Some(token.clone()));
    let error = node.import(&BRANCHES[0], Some(Box::new(move |_| token.cancel()))).unwrap_err();
    assert!(matches!(error.downcast_ref(), Some(Error::Cancelled)), "{error}");
    assert_at(&node, &[]);

    node.executor.set_cancel_token(None);
    node.import(&BRANCHES[0], None).unwrap();
    assert_at(&node, &BRANCHES[0]);
}

const VICTIM_FILE: &str = "NODE_VICTIM_FILE";
const VICTIM_MOMENT: &str = "NODE_VICTIM_MOMENT";
const READY: &str = "ready to be killed";

/// The test runs itself again as the process to kill.
#[test]
fn a_node_killed_mid_import_reopens_at_a_whole_block() {
    if let (Some(file), Ok(moment)) = (env::var_os(VICTIM_FILE), env::var(VICTIM_MOMENT)) {
        import_until(file.as_ref(), &moment);
    }
    for (moment, blocks) in [("executing", BATCH), ("writing", BATCH), ("written", 2 * BATCH)] {
        let folder = tempdir().unwrap();
        let file = folder.path().join("db");
        let mut victim = Command::new(env::current_exe().unwrap())
            .args(["a_node_killed_mid_import", "--nocapture"])
            .env(VICTIM_FILE, &file)
            .env(VICTIM_MOMENT, moment)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(victim.stdout.take().unwrap()).lines();
        let ready = lines.any(|line| line.unwrap().ends_with(READY));
        victim.kill().unwrap();
        victim.wait().unwrap();
        assert!(ready, "the node ended before it was {moment}");

        let mut node = Node::open(&file).unwrap();
        assert_at(&node, &BRANCHES[0][..blocks]);
        node.import(&BRANCHES[0][blocks..], None).unwrap();
        assert_at(&node, &BRANCHES[0]);
    }
}

/// Imports one batch, and halts at `moment` of the second.
fn import_until(file: &Path, moment: &str) -> ! {
    fn halt() -> ! {
        println!("{READY}");
        // The input ends only if the test has itself been killed.
        let _ = io::stdin().read_line(&mut String::new());
        process::abort()
    }
    let mut node = Node::open(file).unwrap();
    node.import(&BRANCHES[0][..BATCH], None).unwrap();
    let mut commits = 0;
    let in_second_block = move |_| {
        commits += 1;
        if commits == 70 {
            halt();
        }
    };
    let hook: Hook = if moment == "executing" { Some(Box::new(in_second_block)) } else { None };
    let batch = node.validate(&BRANCHES[0][BATCH..], hook).unwrap();
    let transaction = node.store.stage(&batch.headers, &batch.bundle).unwrap();
    if moment == "written" {
        transaction.commit().unwrap();
    }
    halt()
}
