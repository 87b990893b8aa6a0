//! Balances, nonces, contracts and paths at the limits of what the rules or the executor allow.

use crate::support::asm::{op, pay};
use crate::support::*;
use alloy_eips::eip4788::BEACON_ROOTS_ADDRESS;
use block_stm_evm::verify::{self, Violation};
use block_stm_evm::{Error, InvalidBlock, Proposal, Schedule, ScheduleError};

#[test]
fn a_payment_that_overflows_in_a_reverted_frame_is_lost_as_in_revm() {
    let mut s = Scenario::new(Fork::Cancun);
    s.is_artificial = true;
    s.world.account(at(9)).balance = U256::MAX;
    s.world.contract(at(0), asm::when(op!(ISZERO, op!(CALLVALUE)), pay(at(9), 7)));
    s.world.contract(at(1), pay(at(0), 0) + op!(REVERT, 0, 0));
    s.world.contract(at(2), pay(at(1), 0) + pay(at(0), 1));
    s.world.fund(at(0), 100);
    s.world.fund(at(2), 5);
    s.extend([Tx::call(user(0), at(2)), Tx::transfer(user(1), at(8), 1)]);
    assert_eq!(s.check().balance(at(0)), 94);

    // These runs read the payer from an earlier transaction, or from an access list.
    s.extend((2..6).map(|sender| Tx::call(user(sender), at(2))));
    assert_eq!(s.check().balance(at(0)), 70);
}

#[test]
fn a_payer_without_code_keeps_its_original_balance_after_a_payment_that_overflowed() {
    // `child` has funds before it is created. It loses 7 in a creation that is reverted, and is then
    // created again or paid.
    let init = op!(POP, op!(SLOAD, 0)) + pay(at(9), 7);
    let child = asm::created2(at(0), &init);
    for (sequel, balance) in [(pay(at(0), 1), 86), (pay(child, 1), 94)] {
        for caller in [at(1), BEACON_ROOTS_ADDRESS] {
            let mut s = Scenario::new(Fork::Cancun);
            s.is_artificial = true;
            s.world.account(at(9)).balance = U256::MAX;
            let revert = asm::when(op!(ISZERO, op!(CALLVALUE)), op!(REVERT, 0, 0));
            s.world.contract(at(0), op!(POP, asm::create2(&init, 0)) + revert);
            s.world.contract(caller, pay(at(0), 0) + sequel.clone());
            s.world.fund(caller, 5);
            s.world.fund(child, 100);
            s.extend([Tx::call(user(0), at(1)), Tx::transfer(user(1), at(8), 1)]);
            let report = s.check();
            let original = report.bundle.state[&child].original_info.as_ref().unwrap();
            assert_eq!([original.balance, report.balance(child)], [100, balance]);
        }
    }
}

#[test]
fn a_nonce_that_crosses_the_limit_within_a_block_gives_one_schedule_under_every_timing() {
    // The sender pays no fee, so a run that reads its balance too early is still right.
    let mut s = Scenario::new(Fork::Berlin);
    s.is_artificial = true;
    s.world.fund(user(0), FUNDS);
    s.world.account(user(0)).nonce = (1 << 63) - 1;
    s.world.contract(at(0), op!(POP, op!(BALANCE, op!(ORIGIN))) + pay(at(1), 0));
    s.world.contract(at(1), op!(STOP));
    s.push(Tx::call(user(0), at(9)).tip(0));
    s.push(Tx::transfer(user(1), at(1), 5).gas(30_000).tip(0));
    s.push(Tx::call(user(0), at(0)).tip(0));
    assert_eq!(s.check().schedules[0].dependencies(2), [0, 1]);
}

#[test]
fn a_block_is_neither_mined_nor_valid_if_a_request_contract_has_no_code() {
    for fork in [Fork::Prague, Fork::Amsterdam] {
        let mut s = Scenario::new(fork);
        s.push(Tx::call(user(0), at(9)));
        let (template, candidates) = crate::miner::offer(&s);
        let mut executor = Driver::Interleaved(0).executor();
        let open = || Ok(s.world.handle());
        let draft =
            executor.mine(&s.chain, &mut s.world.node(), open, &template, candidates.clone());
        let block = draft.unwrap().seal(B256::ZERO).block;
        let addresses = verify::request_contract_addresses(&s.chain, 12);
        assert_eq!(addresses.len(), if fork == Fork::Prague { 2 } else { 4 });
        for address in addresses {
            let mut world = s.world.clone();
            world.accounts.remove(&address);
            let (open, proposal) =
                (|| Ok(world.handle()), Proposal::new(&template.parent, &block, None));
            let mined =
                executor.mine(&s.chain, &mut world.node(), open, &template, candidates.clone());
            let judged =
                executor.validate(&s.chain, &mut world.node(), open, proposal, |_| Ok(B256::ZERO));
            let expected = InvalidBlock::from(Violation::NoRequestContract { address });
            for error in [mined.unwrap_err(), judged.unwrap_err()] {
                assert!(
                    matches!(error, Error::InvalidBlock(ref found) if *found == expected),
                    "{error}"
                );
            }
        }
    }
}

#[test]
fn long_paths_are_followed_up_to_a_limit_and_a_serial_schedule_has_none() {
    for (half, fits) in [(2_000, true), (34_000, false)] {
        // The first half funds the senders of the second.
        let mut s = Scenario::new(Fork::Cancun);
        s.extend((0..half).map(|tx| Tx::transfer(user(tx), at(tx), FUNDS / 2)));
        s.extend((0..half).map(|tx| Tx::transfer(at(tx), user(half + tx), 1)));
        let replay = |step: u32| {
            let rows =
                (0..2 * half as u32).map(|tx| (Vec::from_iter(tx.checked_sub(step)), 21_000));
            let schedule = Schedule::new(s.blocks[0].header.hash_slow(), rows).unwrap();
            let (open, mut executor) = (|| Ok(s.world.handle()), Driver::Default(1).executor());
            executor.replay(&s.chain, &mut s.world.node(), open, &s.blocks[0], &schedule).map(drop)
        };
        replay(1).unwrap();
        match replay(2) {
            Ok(()) => assert!(fits),
            Err(Error::BadSchedule(ScheduleError::Malformed(cause))) => {
                assert!(!fits && cause.contains("limit of 64 passes"));
            }
            Err(other) => panic!("{other}"),
        }
    }
}

#[test]
fn a_transaction_over_many_accounts_and_slots_has_its_edges() {
    let mut s = Scenario::new(Fork::Cancun);
    let all = (0..40).map(|key| pay(at(100 + key), 1) + asm::increment(key));
    s.world.contract(at(0), all.fold(asm::Code::default(), |code, next| code + next));
    s.world.fund(at(0), 1000);
    s.lazy_storage = false;
    s.extend((0..3).map(|tx| Tx::call(user(tx), at(0)).gas(5_000_000)));
    let report = s.check_racing();
    assert_eq!(
        (report.slot(at(0), 39), report.schedules[0].dependencies(2)),
        (U256::from(3), &[1][..])
    );
}
