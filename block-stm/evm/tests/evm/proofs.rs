//! Proofs that a speculative run assumes to be valid, and leaves to another thread.

use crate::support::asm::{self, Code, argument, increment, op, when};
use crate::support::*;
use crate::{locking, miner};
use alloy_evm::precompiles::{DynPrecompile, PrecompileInput};
use alloy_primitives::Bytes;
use block_stm_evm::{CancelToken, Error};
use revm::precompile::{PrecompileId, PrecompileOutput};

const VALID: u64 = 2;

/// `verdict` goes into a slot of `at(0)` that is the sender's own, and a valid one is counted in slot 0. Each of
/// the `arguments` has a transaction.
fn verifying(fork: Fork, verdict: Code, arguments: &[u64]) -> Scenario {
    let mut s = Scenario::new(fork);
    let own = || op!(ADD, op!(AND, op!(CALLER), 0xffff), 1);
    let is_valid = op!(EQ, op!(SLOAD, own()), VALID);
    s.world.contract(at(0), op!(SSTORE, own(), verdict) + when(is_valid, increment(0)));
    s.extend((0..).zip(arguments).map(|(tx, &it)| Tx::call(user(tx), at(0)).argument(it)));
    s
}

/// A replay runs a transaction again after a false assumption.
fn with_false_proofs(mut s: Scenario) -> Scenario {
    s.has_false_proofs = true;
    s
}

fn verdicts(output: &Output, transactions: u64) -> Vec<U256> {
    (0..transactions).map(|tx| output.slot(at(0), tx + 1)).collect()
}

fn mine_in_both_ways(s: &Scenario) {
    let (template, candidates) = miner::offer(s);
    miner::mine_under(Driver::all(), s, &template, &candidates);
    for driver in Driver::all() {
        locking::mine(s, &mut s.executor(driver), &template, &candidates, true);
    }
}

#[test]
fn valid_proofs_are_assumed_and_a_replay_still_runs_each_transaction_once() {
    for verifier in Verifier::ALL {
        let s = verifying(Fork::Osaka, verifier.verify(0, argument()), &[1, 2, 3, 1]);
        let report = s.check();
        assert_eq!(verdicts(&report, 4), [VALID; 4], "{verifier:?}");
        assert!(report.total(|stats| stats.deferred_checks) > 0, "{verifier:?}");
        assert_eq!(report.total(|stats| stats.failed_checks), 0, "{verifier:?}");
        mine_in_both_ways(&s);
    }
}

#[test]
fn the_assumed_price_is_right_at_every_fork_and_nothing_is_assumed_before_a_verifier_exists() {
    let since = [Fork::Cancun, Fork::Byzantium, Fork::Prague];
    for fork in FORKS.into_iter().chain([Fork::Amsterdam]) {
        for (verifier, since) in Verifier::ALL.into_iter().zip(since) {
            let s = verifying(fork, verifier.verify(0, 0), &[0, 0]);
            let report = s.compare((0..4).map(Driver::Interleaved), "");
            assert_eq!(report.total(|stats| stats.failed_checks), 0, "{verifier:?} at {fork}");
            let is_deferred = report.total(|stats| stats.deferred_checks) > 0;
            assert_eq!(is_deferred, fork >= since, "{verifier:?} at {fork}");
        }
    }
}

#[test]
fn a_pairing_is_checked_in_parts_only_while_threads_are_to_spare() {
    for fork in [Fork::Byzantium, Fork::Osaka] {
        let s = verifying(fork, verify_two_pairs(0), &[0]);
        assert_eq!(verdicts(&s.check(), 1), [VALID]);
        // These engines say that they have 2, 4 and 8 threads.
        let checks = [0, 1, 2].map(|seed| {
            let (output, stats) = s.execute(&mut Driver::Interleaved(seed).executor());
            output.assert_same(&s.stock(), "two pairs");
            (stats[0].deferred_checks, stats[0].failed_checks)
        });
        assert_eq!(checks, [(1, 0), (4, 0), (4, 0)], "{fork}");
        mine_in_both_ways(&s);
    }
}

#[test]
fn a_pairing_in_parts_is_refused_if_its_product_is_wrong_or_a_point_is_malformed() {
    for (flaws, expected) in [([1, 0, 1], [1, VALID, 1]), ([0, 2, 0], [VALID, 0, VALID])] {
        let s = with_false_proofs(verifying(Fork::Osaka, verify_two_pairs(argument()), &flaws));
        let report = s.check();
        assert_eq!(verdicts(&report, 3), expected);
        assert!(report.total(|stats| stats.failed_checks) > 0);
        mine_in_both_ways(&s);
    }
}

#[test]
fn a_curve_multiplication_has_the_stock_answer_and_price_at_every_fork() {
    for fork in FORKS.into_iter().chain([Fork::Amsterdam]) {
        let price = if fork >= Fork::Istanbul { 6_000 } else { 40_000 };
        for (flaw, gas) in [(0, price), (0, price - 1), (1, price)] {
            let s = verifying(fork, multiply_generator(flaw, argument(), gas), &[1, 0, 77]);
            let report = s.compare([Driver::Threads(1), Driver::Interleaved(1)], "");
            let succeeds = fork >= Fork::Byzantium && (flaw, gas) == (0, price);
            assert_eq!(verdicts(&report, 2), [u64::from(succeeds), 0], "{fork}, {flaw}, {gas}");
        }
    }
}

#[test]
fn a_replaced_curve_multiplication_gives_its_own_answer() {
    let mut s = verifying(Fork::Osaka, multiply_generator(0, 1, 10_000), &[0; 3]);
    s.chain = s.chain.clone().with_precompile(MULTIPLICATION, || {
        let says_nine = |call: PrecompileInput<'_>| {
            Ok(PrecompileOutput::new(100, U256::from(9).to_be_bytes::<32>().into(), call.reservoir))
        };
        DynPrecompile::new(PrecompileId::custom("test"), says_nine)
    });
    assert_eq!(verdicts(&s.check(), 3), [9; 3]);
}

#[test]
fn a_false_proof_and_all_that_read_its_writes_run_again() {
    for (verifier, refused) in Verifier::ALL.into_iter().zip([0, 1, 0]) {
        let verdict = verifier.verify(argument(), op!(SLOAD, 0));
        let s = with_false_proofs(verifying(Fork::Osaka, verdict, &[0, 1, 0, 2, 0]));
        let report = s.check();
        assert_eq!(verdicts(&report, 5), [VALID, refused, VALID, 0, VALID], "{verifier:?}");
        assert_eq!(report.slot(at(0), 0), 3);
        assert!(report.total(|stats| stats.failed_checks) > 0, "{verifier:?}");
        mine_in_both_ways(&s);
    }
}

#[test]
fn a_proof_that_is_valid_on_stale_state_alone_is_refused_and_the_reverse_is_accepted() {
    let counted = || op!(SLOAD, 0);
    let flaws = [(counted(), [VALID, 0, 0]), (op!(SUB, argument(), counted()), [VALID; 3])];
    for (flaw, expected) in flaws {
        let s = verifying(Fork::Osaka, Verifier::Kzg.verify(flaw, 0), &[0, 1, 2]);
        assert_eq!(verdicts(&with_false_proofs(s).check_racing(), 3), expected);
    }
}

#[test]
fn malformed_input_and_too_little_gas_fail_without_an_assumption() {
    for verifier in Verifier::ALL {
        let (gas, bytes) = (verifier.gas(), verifier.input_bytes());
        for (gas, bytes) in [(gas - 1, bytes), (gas, bytes - 1), (gas, bytes + 1), (gas, 0)] {
            let s =
                verifying(Fork::Osaka, verifier.input(0, 0) + verifier.call(gas, bytes), &[0; 2]);
            let report = s.check();
            // EIP-197 takes an empty product for one.
            let verdict = if (verifier, bytes) == (Verifier::Bn254, 0) { VALID } else { 0 };
            assert_eq!(verdicts(&report, 2), [verdict; 2], "{verifier:?}, {gas}, {bytes}");
            assert_eq!(report.total(|stats| stats.deferred_checks + stats.failed_checks), 0);
        }
    }
}

#[test]
fn a_proof_that_has_passed_still_needs_its_gas() {
    for verifier in Verifier::ALL {
        let call = |gas| verifier.call(gas, verifier.input_bytes());
        let (enough, short) = (call(verifier.gas()), call(verifier.gas() - 1));
        let verdict = verifier.input(0, 0) + op!(SUB, enough, short);
        assert_eq!(verdicts(&verifying(Fork::Osaka, verdict, &[0; 3]).check(), 3), [VALID; 3]);
    }
}

#[test]
fn a_check_inside_a_reverted_frame_still_counts() {
    let inner = op!(MSTORE, 0, Verifier::Bn254.verify(argument(), 0)) + op!(REVERT, 0, 32);
    let call = op!(MSTORE, 0, argument()) + op!(POP, op!(CALL, 500_000, at(1), 0, 0, 32, 0, 32));
    let mut s = with_false_proofs(verifying(Fork::Osaka, call + op!(MLOAD, 0), &[0, 1, 2, 0]));
    s.world.contract(at(1), inner);
    let report = s.check();
    assert_eq!(verdicts(&report, 4), [VALID, 1, 0, VALID]);
    assert!(report.total(|stats| stats.failed_checks) > 0);
}

#[test]
fn a_transaction_may_pay_a_verifier_directly() {
    let mut s = with_false_proofs(Scenario::new(Fork::Osaka));
    for (tx, byte) in (0..).zip([0, 1, 0]) {
        let call = Tx::call(user(tx), Verifier::Bn254.address()).value(5);
        s.push(Tx { input: vec![byte; 384].into(), ..call });
    }
    let report = s.check();
    assert_eq!(report.statuses(), [true, false, true]);
    assert_eq!(report.balance(Verifier::Bn254.address()), 10);
    assert!(report.total(|stats| stats.failed_checks) > 0);
}

#[test]
fn a_replaced_verifier_gives_its_own_answer() {
    for verifier in Verifier::ALL {
        let mut s = verifying(Fork::Osaka, verifier.verify(0, 0), &[0; 3]);
        s.chain = s.chain.clone().with_precompile(verifier.address(), || {
            let says_nothing = |call: PrecompileInput<'_>| {
                Ok(PrecompileOutput::new(100, Bytes::new(), call.reservoir))
            };
            DynPrecompile::new(PrecompileId::custom("test"), says_nothing)
        });
        let report = s.check();
        assert_eq!(verdicts(&report, 3), [1; 3]);
        assert_eq!(report.total(|stats| stats.deferred_checks + stats.failed_checks), 0);
    }
}

#[test]
fn what_only_a_false_assumption_reaches_is_never_seen() {
    // An endless loop, endless proofs, and a read that fails.
    let endless = |body| asm::repeat_while(1.into(), body);
    let more = op!(POP, Verifier::Bn254.call(200_000, 192));
    for trap in [endless(Code::default()), endless(more), op!(POP, op!(BALANCE, at(7)))] {
        let mut s = with_false_proofs(Scenario::new(Fork::Prague));
        s.world.contract(at(0), when(op!(EQ, Verifier::Bn254.verify(2, 0), VALID), trap));
        s.world.fail_on(Query::Account(at(7)));
        s.extend((0..4).map(|tx| Tx::call(user(tx), at(0)).argument(0).gas(1 << 37)));
        s.push(Tx::transfer(user(8), user(9), 1));
        assert_eq!(s.check().statuses(), [true; 5]);
    }
}

#[test]
fn after_one_false_proof_nothing_more_is_assumed() {
    let arguments = Vec::from_iter(2..202);
    let s = verifying(Fork::Osaka, Verifier::Bn254.verify(argument(), 0), &arguments);
    for driver in [Driver::Default(2), Driver::Simulated(8)] {
        let (output, stats) = s.execute(&mut driver.executor());
        output.assert_same(&s.stock(), "false proofs");
        // Only the runs that are under way at the first failure are lost, and a thread has one.
        assert!(stats[0].failed_checks <= 16, "{driver:?}: {:?}", stats[0]);
        assert!(stats[0].executions <= 216, "{driver:?}: {:?}", stats[0]);
    }
}

#[test]
fn a_false_proof_does_not_make_the_rest_of_a_replay_serial() {
    let mut s = with_false_proofs(verifying(Fork::Osaka, Verifier::Bn254.verify(2, 0), &[0]));
    s.world.contract(at(1), increment(op!(CALLER)));
    s.extend((1..20).map(|tx| Tx::call(user(tx), at(1)).argument(0)));
    let mut executor = Driver::Interleaved(0).executor();
    let stats = &s.compare_schedules(&s.stock(), &mut executor, &mut Vec::new(), "replay")[0];
    assert_eq!((stats.failed_checks, stats.speculative_commits, stats.executions), (1, 19, 21));
}

#[test]
fn a_block_that_is_cancelled_among_open_checks_holds_whole_transactions() {
    let mut s = verifying(Fork::Osaka, Verifier::Kzg.verify(0, argument()), &[1, 2, 3, 4, 5, 6]);
    let (_watchdog, block) = (Watchdog::start(), s.block().clone());
    for driver in Driver::all() {
        let (token, mut executor, mut state) =
            (CancelToken::default(), driver.executor(), s.world.node());
        executor.set_cancel_token(Some(token.clone()));
        state.set_state_hook(Some(Box::new(move |changes: revm::state::EvmState| {
            changes.contains_key(&user(1)).then(|| token.cancel());
        })));
        let outcome = executor.execute(&s.chain, &mut state, || Ok(s.world.handle()), &block);
        assert!(matches!(outcome, Err(Error::Cancelled)), "{driver:?}");
        assert_eq!(revm::Database::storage(&mut state, at(0), U256::ZERO).unwrap(), 2);
        executor.set_cancel_token(None);
        s.execute(&mut executor).0.assert_same(&s.stock(), "after a cancellation");
    }
}
