//! Failures while other threads hold locks and wait for them.

use super::{drivers, mine};
use crate::miner::{prepare, template};
use crate::support::asm::*;
use crate::support::*;
use block_stm_evm::{CancelToken, Error, RecoveredTx};
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Each transaction takes the counter, and reads its own slot while it holds that.
fn queue_at_a_counter() -> (Scenario, Vec<RecoveredTx>) {
    let mut s = Scenario::new(Fork::Osaka);
    let count = op!(SSTORE, 99, op!(ADD, op!(MUL, op!(SLOAD, 99), 2), 1));
    s.world.contract(at(0), count + op!(POP, op!(SLOAD, argument())));
    let candidates =
        prepare(&mut s, (0..40).map(|from| Tx::call(user(from), at(0)).argument(from)));
    (s, candidates)
}

/// The errors under each driver if `fault` is called whenever transaction 10 reads its slot.
fn errors(fault: fn(Query, &CancelToken) -> Result<(), Outage>) -> impl Iterator<Item = Error> {
    drivers().map(move |driver| {
        let (sound, candidates) = queue_at_a_counter();
        let (mut s, template) = (sound.clone(), template(&sound, 1 << 40));
        let (mut executor, token, _watchdog) =
            (driver.executor(), CancelToken::default(), Watchdog::start());
        executor.set_cancel_token(Some(token.clone()));
        let broken = Query::Slot(at(0), U256::from(10));
        s.world.probe(move |query| if query == broken { fault(query, &token) } else { Ok(()) });
        // A cancellation in the last run would come too late, so one more follows it.
        let mut all = candidates.clone();
        all.push(s.prepare(Tx::call(user(10), at(1))));
        let open = || Ok(s.world.handle());
        let failed = executor.mine_locking(&s.chain, &mut s.world.node(), open, &template, all);
        executor.set_cancel_token(None);
        assert!(mine(&sound, &mut executor, &template, &candidates, true).0.left_out.is_empty());
        failed.unwrap_err()
    })
}

#[test]
fn a_database_error_is_reported_with_its_candidate() {
    for error in errors(|query, _| Err(Outage(query))) {
        let is_it =
            matches!(&error, Error::Database { index: Some(10), source } if source.is::<Outage>());
        assert!(is_it, "{error}");
    }
}

#[test]
fn a_panic_frees_its_locks_and_is_reported_as_fatal() {
    for error in errors(|_, _| resume_unwind(Box::new("boom"))) {
        let is_it = matches!(&error, Error::Fatal { index: Some(10), message } if message.ends_with("boom"));
        assert!(is_it, "{error}");
    }
}

#[test]
fn a_cancellation_ends_every_wait() {
    let cancel = |_, token: &CancelToken| {
        token.cancel();
        Ok(())
    };
    assert!(errors(cancel).all(|error| matches!(error, Error::Cancelled)));
}

#[test]
fn a_failure_that_does_not_recur_leaves_no_trace() {
    for driver in drivers().filter(|driver| !matches!(driver, Driver::Threads(1))) {
        let ((mut s, candidates), reads) = (queue_at_a_counter(), AtomicUsize::new(0));
        s.world.probe(move |query| match query {
            Query::Slot(_, slot) if slot == 10 && reads.fetch_add(1, Relaxed) == 0 => {
                Err(Outage(query))
            }
            _ => Ok(()),
        });
        let (mined, _) =
            mine(&s, &mut driver.executor(), &template(&s, 1 << 40), &candidates, true);
        assert_eq!(mined.block.body.transactions.len(), 40);
    }
}

#[test]
fn threads_without_a_database_handle_sit_out() {
    let (s, candidates) = queue_at_a_counter();
    for (driver, handles) in drivers().flat_map(|driver| [(driver, 0), (driver, 1)]) {
        let (opened, _watchdog) = (AtomicUsize::new(0), Watchdog::start());
        let open = || {
            let handle = (opened.fetch_add(1, Relaxed) < handles).then(|| s.world.handle());
            handle.ok_or(Outage(Query::BlockHash(0)))
        };
        let (mut state, template) = (s.world.node(), template(&s, 1 << 40));
        let draft = driver.executor().mine_locking(
            &s.chain,
            &mut state,
            open,
            &template,
            candidates.clone(),
        );
        assert_eq!(draft.unwrap().executed.result.receipts.len(), 40);
        assert_eq!(
            revm::Database::storage(&mut state, at(0), U256::from(99)).unwrap(),
            (1_u64 << 40) - 1
        );
    }
}
