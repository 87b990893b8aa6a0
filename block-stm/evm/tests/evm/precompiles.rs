//! Custom precompiles, which reach the state without any opcode.

use crate::support::*;
use alloy_evm::precompiles::{DynPrecompile, PrecompileInput};
use alloy_primitives::Bytes;
use block_stm_evm::Error;
use revm::Database;
use revm::precompile::{PrecompileError, PrecompileId, PrecompileOutput};
use std::panic::resume_unwind;

type Outcome = Result<(), Box<dyn std::error::Error>>;

/// Puts `body` at `at(0)`. Its errors are fatal.
pub(crate) fn install(
    s: &mut Scenario,
    body: impl Fn(&mut PrecompileInput<'_>) -> Outcome + Clone + Send + Sync + 'static,
) {
    s.world.account(at(0)).nonce = 1;
    s.chain = s.chain.clone().with_precompile(at(0), move || {
        let body = body.clone();
        DynPrecompile::new_stateful(PrecompileId::custom("test"), move |mut input| {
            body(&mut input).map_err(|error| PrecompileError::Fatal(error.to_string()))?;
            Ok(PrecompileOutput::new(100, Bytes::new(), input.reservoir))
        })
    });
}

/// Raises slot 0 of `at(0)`, and returns what it held.
pub(crate) fn count(input: &mut PrecompileInput<'_>) -> Result<U256, Box<dyn std::error::Error>> {
    let seen = input.internals.sload(at(0), U256::ZERO)?.data;
    input.internals.sstore(at(0), U256::ZERO, seen + U256::ONE)?;
    Ok(seen)
}

/// Each transaction's value is its index.
pub(crate) fn numbered_calls(s: &mut Scenario, transactions: u64) {
    s.extend((0..transactions).map(|tx| Tx::call(user(tx), at(0)).value(tx)));
}

#[test]
fn a_precompile_reads_and_writes_storage_in_order() {
    let mut s = Scenario::new(Fork::Osaka);
    install(&mut s, |input| count(input).map(drop));
    numbered_calls(&mut s, 8);
    assert_eq!(s.check_racing().slot(at(0), 0), 8);
}

#[test]
fn a_precompile_sees_exact_balances_and_nonces() {
    let mut s = Scenario::new(Fork::Osaka);
    install(&mut s, |input| {
        let info = input.internals.load_account(user(9))?.info.clone();
        input.internals.sstore(at(0), U256::ZERO, info.balance)?;
        input.internals.sstore(at(0), U256::ONE, U256::from(info.nonce))?;
        Ok(input.internals.balance_incr(at(1), U256::from(4))?)
    });
    s.extend([Tx::transfer(user(0), user(9), 6), Tx::transfer(user(9), at(1), 1).tip(0)]);
    s.push(Tx::call(user(1), at(0)));
    let report = s.check_racing();
    assert_eq!([0, 1].map(|slot| report.slot(at(0), slot)), [FUNDS + 5 - 21_000 * BASE_FEE, 1]);
    assert_eq!(report.balance(at(1)), 5);
}

/// revm's journal reads each key once. A precompile can go round it, and so see two values.
#[test]
fn a_run_that_reads_two_values_of_one_key_is_not_committed() {
    let mut s = Scenario::new(Fork::Osaka);
    let (first_read, written) = (Gate::default(), Gate::default());
    install(&mut s, move |input| {
        let mut read = || input.internals.db_mut().storage(at(0), U256::ZERO);
        match input.value.to::<u64>() {
            0 => {
                first_read.pass();
                count(input)?;
            }
            1 => {
                let first = read()?;
                first_read.open();
                written.pass();
                let second = read()?;
                input.internals.sstore(at(0), U256::ONE, first * U256::from(10) + second)?;
            }
            // Only the thread that has finished the writer is free to run this.
            _ => written.open(),
        }
        Ok(())
    });
    s.extend((0..3).map(|tx| Tx::call(user(tx), at(0)).value(tx)));
    let (output, stats) = s.execute(&mut Driver::Threads(2).executor());
    output.assert_same(&s.stock(), "two threads");
    assert_eq!(output.slot(at(0), 1), 11);
    assert!(stats[0].aborts > 0);
}

#[test]
fn a_precompile_may_read_the_sender_again_from_the_database() {
    let mut s = Scenario::new(Fork::Osaka);
    install(&mut s, |input| {
        let sender = input.internals.db_mut().basic(input.caller)?.unwrap_or_default();
        input.internals.sstore(at(0), U256::from(sender.nonce), sender.balance)?;
        Ok(())
    });
    s.extend([Tx::transfer(user(0), at(1), 1).tip(0), Tx::call(user(0), at(0))]);
    assert_eq!(s.check_racing().slot(at(0), 1), FUNDS - 1 - 21_000 * BASE_FEE);
}

#[test]
fn a_precompile_may_fail_or_panic_on_stale_state() {
    let mut s = Scenario::new(Fork::Osaka);
    install(&mut s, |input| match count(input)? {
        seen if seen == input.value => Ok(()),
        _ if input.value.bit(0) => Err("stale".into()),
        _ => resume_unwind(Box::new("stale")),
    });
    numbered_calls(&mut s, 8);
    assert_eq!(s.check_racing().slot(at(0), 0), 8);
}

#[test]
fn a_failed_read_that_a_precompile_swallows_does_not_reach_the_result() {
    let mut s = Scenario::new(Fork::Osaka);
    install(&mut s, |input| {
        drop(count(input));
        Ok(())
    });
    numbered_calls(&mut s, 12);
    let report = s.check_racing();
    assert_eq!(report.slot(at(0), 0), 12);
    assert!(report.total(|stats| stats.waits) > 0);
}

#[test]
fn a_fatal_error_of_a_precompile_is_no_verdict_on_the_block() {
    let mut s = Scenario::new(Fork::Osaka);
    install(&mut s, |input| if count(input)? == 3 { Err("broken".into()) } else { Ok(()) });
    numbered_calls(&mut s, 8);
    for driver in Driver::all() {
        let (output, _) = s.execute(&mut driver.executor());
        let error = output.error.as_ref().unwrap();
        assert!(
            matches!(error, Error::Fatal { index: Some(3), message } if message.contains("broken"))
        );
        assert_eq!(output.slot(at(0), 0), 3);
    }
}

#[test]
fn an_account_that_a_precompile_drains_to_empty_is_removed() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.fund(at(1), 5);
    install(&mut s, |input| Ok(input.internals.transfer(at(1), at(2), U256::from(5)).map(drop)?));
    s.push(Tx::call(user(0), at(0)));
    s.push(Tx::transfer(user(1), user(2), 1));
    let report = s.check();
    assert_eq!((report.info(at(1)), report.balance(at(2))), (None, U256::from(5)));
}
