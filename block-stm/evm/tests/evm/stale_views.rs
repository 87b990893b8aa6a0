//! Runs that saw old or inconsistent state leave nothing behind.

use crate::support::asm::*;
use crate::support::*;
use alloy_primitives::keccak256;
use block_stm_evm::StateKey;

const SET: u64 = 1;

#[test]
fn a_read_of_the_parent_state_fails_when_a_lower_write_arrives() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world
        .contract(at(0), on(SET, op!(SSTORE, 0, 8)) + op!(SSTORE, 1, op!(MUL, op!(SLOAD, 0), 2)));
    s.world.store(at(0), 0, 3);
    s.extend([Tx::call(user(0), at(0)).argument(SET), Tx::call(user(1), at(0))]);
    let report = s.check_racing();
    assert_eq!(report.slot(at(0), 1), 16);
    for stats in &report.stats {
        let blamed = stats.conflicts[0].key;
        assert!(
            matches!(blamed, StateKey::Slot { address, slot, .. } if address == at(0) && slot == 0)
        );
    }
}

#[test]
fn code_and_its_hash_come_from_one_version() {
    let mut s = Scenario::new(Fork::Shanghai);
    let (factory, template, witness) = (at(0), at(1), at(2));
    // The same init code deploys whatever the template holds.
    let copy = |of| op!(EXTCODECOPY, of, 0, 0, op!(EXTCODESIZE, of));
    let init = copy(template) + op!(RETURN, 0, op!(EXTCODESIZE, template));
    let (child, new_code) = (created2(factory, &init), op!(SSTORE, 0, 2));
    s.world.contract(factory, op!(POP, create2(&init, 0)));
    s.world.contract(template, new_code.clone());
    s.world.contract(child, op!(SELFDESTRUCT, at(9)));
    let hash = copy(child) + op!(SSTORE, 0, op!(KECCAK256, 0, op!(EXTCODESIZE, child)));
    s.world.contract(witness, hash + op!(SSTORE, 1, op!(EXTCODEHASH, child)));
    s.extend(
        (0..).zip([witness, child, factory, witness, child]).map(|(n, to)| Tx::call(user(n), to)),
    );
    for access in [CodeAccess::WithAccountOnly, CodeAccess::ByHashOnly] {
        s.world.code_access = access;
        let report = s.check_racing();
        let hashes = [0, 1].map(|slot| B256::from(report.slot(witness, slot)));
        assert_eq!(hashes, [keccak256(&new_code.0); 2]);
        assert_eq!(report.slot(child, 0), 2);
    }
}

/// Loops until its gas is gone, unless slot 0 has been set.
fn trap(s: &mut Scenario, gas: u64) {
    let spin = repeat_while(op!(ISZERO, op!(SLOAD, 0)), Code::default());
    s.world.contract(at(0), on(SET, op!(SLOAD, 9) + op!(SSTORE, 0, 1)) + spin + op!(SSTORE, 1, 5));
    s.extend([Tx::call(user(0), at(0)).argument(SET), Tx::call(user(1), at(0)).gas(gas).tip(0)]);
}

#[test]
fn a_stale_run_that_burns_all_its_gas_is_discarded() {
    let mut s = Scenario::new(Fork::Cancun);
    trap(&mut s, 2_000_000);
    let report = s.check_racing();
    assert_eq!(report.slot(at(0), 1), 5);
    assert!(report.gas(1) < 50_000);
}

/// The loop has gas for years, so the block ends only if the run is cut short.
#[test]
fn a_stale_loop_is_ended_once_the_write_that_it_missed_arrives() {
    let mut s = Scenario::new(Fork::Berlin);
    s.block().header.gas_limit = u64::MAX >> 1;
    trap(&mut s, 1 << 62);
    let stock = s.stock();
    let looping = Gate::default();
    s.world.probe(move |query| {
        match query {
            Query::Slot(_, slot) if slot == 9 => looping.pass(),
            Query::Slot(..) => looping.open(),
            _ => {}
        }
        Ok(())
    });
    let (output, stats) = s.execute(&mut Driver::Threads(2).executor());
    output.assert_same(&stock, "two threads");
    assert_eq!(output.slot(at(0), 1), 5);
    assert!(stats[0].executions > 2);
}

/// Fees, spending and small payments are not in the multi-version memory, so no write ever arrives.
#[test]
fn a_stale_loop_that_waits_for_an_unpublished_add_is_given_up() {
    let has_not_spent = op!(EQ, op!(BALANCE, user(0)), FUNDS);
    let is_not_paid = op!(LT, op!(BALANCE, op!(COINBASE)), 3 * 21_000 * TIP);
    let has_not_received = op!(EQ, op!(BALANCE, user(9)), FUNDS);
    for condition in [has_not_spent, is_not_paid, has_not_received] {
        let mut s = Scenario::new(Fork::Berlin);
        s.block().header.gas_limit = u64::MAX >> 1;
        s.world.contract(at(0), repeat_while(condition, Code::default()) + op!(SSTORE, 1, 5));
        s.extend((0..3).map(|sender| Tx::transfer(user(sender), user(9), 1)));
        s.push(Tx::call(user(3), at(0)).gas(1 << 62).tip(0));
        let (output, stats) = s.execute(&mut Driver::Interleaved(0).executor());
        output.assert_same(&s.stock(), "interleaved");
        assert_eq!(output.slot(at(0), 1), 5);
        assert!(stats[0].executions > 4);
    }
}

/// Transaction 1 may see the balance that 0 destroys, and then takes its payment for a small one.
#[test]
fn a_stale_loop_that_waits_for_an_unpublished_payment_to_revive_an_account_is_given_up() {
    let mut s = Scenario::new(Fork::Berlin);
    s.block().header.gas_limit = u64::MAX >> 1;
    let (factory, waiter, init) = (at(0), at(1), op!(SELFDESTRUCT, at(9)));
    let revived = created2(factory, &init);
    s.world.contract(factory, op!(POP, create2(&init, 0)));
    s.world.fund(revived, 10);
    let wait = repeat_while(op!(ISZERO, op!(EXTCODEHASH, revived)), Code::default());
    s.world.contract(waiter, wait + op!(SSTORE, 1, 5));
    s.extend([Tx::call(user(0), factory), Tx::transfer(user(1), revived, 1)]);
    s.push(Tx::call(user(2), waiter).gas(1 << 62).tip(0));
    let stock = s.stock();
    assert_eq!((stock.balance(revived), stock.slot(waiter, 1)), (U256::ONE, U256::from(5)));
    let mut given_up = 0;
    for seed in 0..64 {
        let (output, stats) = s.execute(&mut Driver::Interleaved(seed).executor());
        output.assert_same(&stock, "interleaved");
        given_up += stats[0].fast_executions;
    }
    assert!(given_up > 0);
}

/// The calling thread runs 2 on a balance that lacks what 0 spent, and then 3, which loops on what
/// 2 wrote. Only the commit of 2 would find that out, and the same thread has to make it.
#[test]
fn the_committer_leaves_a_loop_that_only_its_own_commits_can_end() {
    let mut s = Scenario::new(Fork::Berlin);
    s.block().header.gas_limit = u64::MAX >> 1;
    let spin = repeat_while(op!(EQ, op!(SLOAD, 0), FUNDS), op!(POP, op!(SLOAD, 7)));
    s.world.contract(at(0), on(SET, op!(SSTORE, 0, op!(BALANCE, user(0)))) + spin);
    s.world.contract(at(1), op!(POP, op!(SLOAD, argument())));
    s.extend([0, 1].map(|n| Tx::call(user(n), at(1)).argument(8 + n)));
    s.push(Tx::call(user(2), at(0)).argument(SET));
    s.push(Tx::call(user(3), at(0)).gas(1 << 62).tip(0));
    let stock = s.stock();
    let (caller, worker_began, looping) =
        (std::thread::current().id(), Gate::default(), Gate::default());
    s.world.probe(move |query| {
        match (query, std::thread::current().id() == caller) {
            (Query::Slot(_, slot), true) if slot == 7 => looping.open(),
            (Query::Slot(_, slot), true) if slot == 8 || slot == 9 => worker_began.pass(),
            (Query::Slot(_, slot), false) if slot == 8 || slot == 9 => {
                worker_began.open();
                looping.pass();
            }
            _ => {}
        }
        Ok(())
    });
    let (output, stats) = s.execute(&mut Driver::Threads(2).executor());
    output.assert_same(&stock, "two threads");
    assert!(stats[0].executions > 5);
}

/// A stale run warms an account, sets transient storage, logs, and then fails in the database.
#[test]
fn nothing_carries_over_from_a_failed_run_to_the_next_on_its_machine() {
    let mut s = Scenario::new(Fork::Cancun);
    let litter = op!(TSTORE, 0, 1) + op!(POP, op!(BALANCE, at(8))) + op!(LOG0, 0, 0);
    let code = on(SET, op!(SSTORE, 0, 1))
        + op!(SSTORE, argument(), op!(ADD, 1, op!(TLOAD, 0)))
        + litter
        + when(op!(ISZERO, op!(SLOAD, 0)), op!(POP, op!(BALANCE, at(9))));
    s.world.contract(at(0), code);
    s.world.fail_on(Query::Account(at(9)));
    s.push(Tx::call(user(0), at(0)).argument(SET));
    s.extend((2..10).map(|n| Tx::call(user(n), at(0)).argument(n)));
    let report = s.check_racing();
    for tx in 1..9 {
        assert_eq!(report.slot(at(0), tx as u64 + 1), 1);
        assert_eq!(
            (report.gas(tx), report.results[0].receipts[tx].logs().len()),
            (report.gas(1), 1)
        );
    }
    assert!(report.stats.iter().any(|stats| stats.speculative_commits > 1));
}
