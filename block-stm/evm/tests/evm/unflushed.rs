//! Blocks on a `State` that holds earlier ones which its database has not seen.

use crate::destruction::{COPY, DESTROY, WRITE, phoenix};
use crate::support::asm::*;
use crate::support::*;
use block_stm_evm::stock;
use revm::database::BundleState;

/// Checks the blocks on one `State`, and on a new one for each with a preloaded bundle.
fn check_both_ways(mut s: Scenario, expect: impl Fn(&Report)) {
    for preloads_bundle in [false, true] {
        s.preloads_bundle = preloads_bundle;
        let report = s.check();
        assert_eq!(report.bundle.reverts.len(), s.blocks.len());
        expect(&report);
    }
}

#[test]
fn later_blocks_see_the_code_slots_and_funds_of_earlier_ones() {
    let (mut s, contract) = (Scenario::new(Fork::Osaka), user(0).create(0));
    s.world.code_access = CodeAccess::ByHashOnly;
    s.push(Tx::create(user(0), op!(SSTORE, 2, 50) + deploying(&increment(argument()))));
    s.push(Tx::transfer(user(1), at(0), FUNDS / 2));
    for slots in [[0, 1, 0], [0, 0, 0], [1, 2, 0]] {
        s.next_block();
        s.extend(slots.map(|slot| Tx::call(at(0), contract).argument(slot)));
    }
    check_both_ways(s, |report| {
        assert_eq!([0, 1, 2].map(|slot| report.slot(contract, slot)), [6, 2, 51]);
        assert!(report.stats.iter().all(|stats| stats.speculative_commits > 0));
    });
}

#[test]
fn storage_stays_wiped_wherever_the_blocks_divide_destruction_and_recreation() {
    for breaks in 0..16 {
        let mut s = Scenario::new(Fork::Shanghai);
        let (phoenix, factory) = phoenix(&mut s);
        let steps = [(phoenix, WRITE), (phoenix, COPY), (phoenix, DESTROY), (factory, 0)];
        for (step, (to, argument)) in (0..).zip(steps) {
            s.push(Tx::call(user(step), to).argument(argument));
            if breaks >> step & 1 == 1 {
                s.next_block();
            }
        }
        s.push(Tx::call(user(9), phoenix).argument(COPY));
        check_both_ways(s, |report| {
            assert_eq!([0, 1, 2].map(|slot| report.slot(phoenix, slot)), [0, 0, 100]);
        });
    }
}

#[test]
fn an_invalid_block_leaves_the_earlier_ones_in_the_state() {
    for preloads_bundle in [false, true] {
        let mut s = Scenario::new(Fork::Osaka);
        s.preloads_bundle = preloads_bundle;
        s.world.contract(at(0), increment(argument()));
        s.extend([0, 1].map(|slot| Tx::call(user(0), at(0)).argument(slot)));
        s.next_block();
        s.extend([Tx::call(user(0), at(0)), Tx::call(user(0), at(0)).nonce(0)]);
        let (_, report) = s.check_invalid();
        assert_eq!([0, 1].map(|slot| report.slot(at(0), slot)), [2, 1]);
    }
}

#[test]
fn a_touch_destroys_an_account_that_a_rebuilt_bundle_has_removed_as_in_revm() {
    let mut s = Scenario::new(Fork::Shanghai);
    s.world.fund(at(0), 9);
    s.extend((0..3).map(|sender| Tx::transfer(user(sender), at(0), 0)));
    let removed = (at(0), Some(s.world.account(at(0)).clone()), None, Default::default());
    let no_reverts = Vec::<Vec<(_, _, Vec<_>)>>::new();
    let bundle = BundleState::new([removed], no_reverts, []);
    let stock = s.observe(|state, _, block| {
        (state.bundle_state, state.use_preloaded_bundle) = (bundle.clone(), true);
        stock::execute(&s.chain, state, block)
    });
    assert!(stock.bundle.state[&at(0)].was_destroyed());
    for driver in Driver::all() {
        s.assert_gives(&stock, &format!("{driver:?}"), |state, _, block| {
            (state.bundle_state, state.use_preloaded_bundle) = (bundle.clone(), true);
            let open = || Ok(s.world.handle());
            Ok(driver.executor().execute(&s.chain, state, open, block)?.result)
        });
    }
}
