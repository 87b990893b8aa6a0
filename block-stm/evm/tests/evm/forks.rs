//! The rules of each fork, and the steps before and after the transactions.

use crate::support::asm::*;
use crate::support::*;
use alloy_consensus::Header;
use alloy_eips::eip2930::AccessListItem;
use alloy_eips::{eip2935, eip4788, eip7002, eip7251};
use alloy_evm::eth::dao_fork::{DAO_HARDFORK_ACCOUNTS, DAO_HARDFORK_BENEFICIARY};
use alloy_hardforks::ForkCondition;
use block_stm_evm::{ChainSpec, InvalidBlock};

const ETHER: u64 = 1_000_000_000_000_000_000;

#[test]
fn every_fork_runs_creations_calls_and_logs_and_pays_its_reward() {
    for fork in FORKS {
        let (mut s, contract) = (Scenario::new(fork), user(0).create(0));
        s.push(Tx::create(user(0), deploying(&(increment(0) + op!(LOG1, 0, 0, op!(SLOAD, 0))))));
        s.extend((1..5).map(|sender| Tx::call(user(sender), contract).value(1)));
        let report = s.check_racing();
        assert_eq!([report.slot(contract, 0), report.balance(contract)], [4, 4]);
        let reward = match fork {
            _ if fork >= Fork::Paris => 0,
            _ if fork >= Fork::Constantinople => 2,
            Fork::Byzantium => 3,
            _ => 5,
        };
        assert_eq!(report.balance(MINER), reward * ETHER + report.results[0].gas_used * TIP);
    }
}

#[test]
fn all_five_types_of_transaction_run_side_by_side() {
    let (mut s, alice) = (Scenario::new(Fork::Osaka), Authority::new(0));
    s.world.contract(at(0), op!(SSTORE, argument(), op!(GASPRICE)));
    let listed = AccessListItem { address: at(0), storage_keys: vec![B256::with_last_byte(1)] };
    let kinds = [
        Kind::Legacy,
        Kind::AccessList(vec![listed].into()),
        Kind::DynamicFee,
        Kind::Blobs(2),
        Kind::SetCode(vec![alice.delegate(at(0), 0)]),
    ];
    s.extend(
        (0..).zip(kinds).map(|(n, kind)| Tx::call(user(0), at(0)).argument(n).tip(n).kind(kind)),
    );
    let report = s.check_conflict_free();
    let result = &report.results[0];
    for (n, receipt) in (0..).zip(&result.receipts) {
        assert_eq!(receipt.tx_type() as u64, n);
        assert_eq!(report.slot(at(0), n), BASE_FEE + n);
    }
    assert_eq!((result.blob_gas_used, report.nonce(alice.address)), (2 << 17, 1));
}

#[test]
fn a_type_of_transaction_is_invalid_before_its_fork() {
    let mut s = Scenario::new(Fork::Shanghai);
    s.extend([Kind::DynamicFee, Kind::Blobs(1)].map(|kind| Tx::call(user(0), at(0)).kind(kind)));
    assert!(matches!(s.check_invalid().0, InvalidBlock::Transaction { index: 1, .. }));
}

#[test]
fn transactions_see_what_the_opening_system_calls_wrote() {
    let mut s = Scenario::new(Fork::Prague);
    let contracts = [eip4788::BEACON_ROOTS_ADDRESS, eip2935::HISTORY_STORAGE_ADDRESS];
    for contract in contracts {
        let keep = op!(SSTORE, 0, argument());
        s.world.contract(contract, on(0, op!(SSTORE, 1, op!(SLOAD, 0))) + keep);
        s.push(Tx::call(user(0), contract));
    }
    assert_eq!(
        {
            let report = s.check_conflict_free();
            contracts.map(|at| report.slot(at, 1))
        },
        [0xbe, 1]
    );
}

#[test]
fn requests_hold_what_the_transactions_queued() {
    let mut s = Scenario::new(Fork::Prague);
    let queues = [
        eip7002::WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS,
        eip7251::CONSOLIDATION_REQUEST_PREDEPLOY_ADDRESS,
    ];
    // Its gas tells whether the precompiles are warm, as the stock executor leaves them.
    let gas = op!(POP, op!(BALANCE, 4)) + op!(SSTORE, 1, op!(GAS));
    let drain = gas + op!(MSTORE, 0, op!(SLOAD, 0)) + op!(SSTORE, 0, 0) + op!(RETURN, 31, 1);
    for (queue, calls) in queues.into_iter().zip([2, 3]) {
        s.world.contract(queue, on(1, increment(0)) + drain.clone());
        s.extend((0..calls).map(|sender| Tx::call(user(sender), queue).argument(1)));
    }
    s.next_block();
    let report = s.check_racing();
    assert_eq!(
        Vec::from_iter(report.results[0].requests.iter().map(|it| it.to_vec())),
        [[1, 2], [2, 3]]
    );
}

#[test]
fn a_closing_system_call_that_reverts_makes_the_block_invalid() {
    let mut s = Scenario::new(Fork::Prague);
    s.world.contract(eip7002::WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS, op!(REVERT, 0, 0));
    s.push(Tx::transfer(user(0), at(0), 1));
    assert!(matches!(s.check_invalid().0, InvalidBlock::SystemStep(_)));
}

#[test]
fn withdrawals_come_after_the_transactions() {
    let mut s = Scenario::new(Fork::Shanghai);
    s.world.contract(at(0), op!(SELFDESTRUCT, at(1)));
    s.extend([Tx::transfer(user(0), at(1), 5), Tx::call(user(1), at(0)).value(2)]);
    [(0, 3), (1, 1), (1, 1), (2, 0)].into_iter().for_each(|(to, gwei)| s.withdraw(at(to), gwei));
    let report = s.check();
    assert_eq!([0, 1].map(|n| report.balance(at(n))), [3_000_000_000_u64, 2_000_000_007]);
    assert_eq!(report.info(at(2)), None);
}

#[test]
fn ommers_and_their_nephew_are_rewarded() {
    let mut s = Scenario::new(Fork::Byzantium);
    s.block().header.number = 10;
    s.block().body.ommers = vec![Header { number: 8, beneficiary: at(0), ..Header::default() }];
    s.extend([0, 1].map(|sender| Tx::transfer(user(sender), at(0), 1).tip(0)));
    let report = s.check_conflict_free();
    assert_eq!(report.balance(at(0)), 3 * ETHER / 8 * 6 + 2);
    assert_eq!(report.balance(MINER), 3 * ETHER + 3 * ETHER / 32);
}

#[test]
fn the_dao_block_moves_the_listed_balances() {
    let mut s = Scenario::new(Fork::Homestead);
    let forks = [(Fork::Frontier, 0), (Fork::Homestead, 0), (Fork::Dao, 2)];
    s.chain = ChainSpec::new(1, forks.map(|(fork, number)| (fork, ForkCondition::Block(number))));
    let [first, second, ..] = DAO_HARDFORK_ACCOUNTS;
    s.world.fund(first, 100);
    s.extend([Tx::transfer(user(0), first, 20), Tx::transfer(user(1), second, 3)]);
    s.next_block();
    s.extend([0, 1].map(|sender| Tx::transfer(user(sender), at(0), 1)));
    let report = s.check();
    assert_eq!([first, second, DAO_HARDFORK_BENEFICIARY].map(|at| report.balance(at)), [0, 0, 123]);
}
