//! Amsterdam's two gas budgets, state gas and transfer logs.

use crate::support::asm::*;
use crate::support::*;
use block_stm_evm::InvalidBlock;

#[test]
fn only_the_first_payment_to_a_new_account_pays_state_gas_and_each_is_logged() {
    let mut s = Scenario::new(Fork::Amsterdam);
    s.extend((0..3).map(|sender| Tx::call(user(sender), at(5)).value(10)));
    let report = s.check_racing();
    assert!(report.gas(0) > report.gas(1) && report.gas(1) == report.gas(2));
    assert!(report.results[0].receipts.iter().all(|receipt| receipt.logs().len() == 1));
}

#[test]
fn payments_among_existing_accounts_do_not_conflict() {
    let mut s = Scenario::new(Fork::Amsterdam);
    s.extend((0..12).map(|tx| Tx::call(user(tx % 2), user(2)).value(10)));
    s.check_conflict_free();
}

#[test]
fn a_creation_that_lacks_funds_only_on_stale_state_is_run_again() {
    let mut s = Scenario::new(Fork::Amsterdam);
    s.world.contract(
        at(0),
        on(1, op!(SSTORE, 0, op!(ISZERO, op!(ISZERO, create(&deploying(&op!(STOP)), 5))))),
    );
    s.push(Tx::call(user(0), at(0)).value(5));
    s.push(Tx::call(user(1), at(0)).argument(1));
    assert_eq!(s.check_racing().slot(at(0), 0), 1);
}

#[test]
fn the_state_budget_refuses_a_transaction_that_the_regular_one_would_take() {
    let mut s = Scenario::new(Fork::Amsterdam);
    s.block().header.gas_limit = 1_000_000;
    s.extend((0..4).map(|tx| Tx::call(user(tx), at(tx)).value(1).gas(700_000)));
    let (invalid, _) = s.check_invalid();
    assert!(
        matches!(invalid, InvalidBlock::GasLimit { index: 2, available, .. } if available < 700_000),
        "{invalid:?}"
    );
}
