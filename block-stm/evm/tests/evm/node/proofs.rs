//! Chains of transactions that verify proofs, served to a node.

use super::driver::Path;
use crate::support::asm::{argument, op, when};
use crate::support::*;
use revm::database::BundleState;

const TXS: u64 = 4;

/// Each transaction has an input that looks like a proof, and a valid one moves slot 0 on by a
/// product. That of transaction `false_proof` is false.
fn chain(false_proof: u64) -> Scenario {
    let mut s = Scenario::new(Fork::Osaka);
    let move_on = op!(SSTORE, 0, op!(ADD, op!(MUL, op!(SLOAD, 0), 3), 1));
    s.world.contract(at(0), when(op!(EQ, verify_two_pairs(argument()), 2), move_on));
    s.extend((0..TXS).map(|tx| {
        let flaw = U256::from(false_proof == tx).to_be_bytes::<32>();
        let input = [&flaw[..], &[0x11; 4 + 8 * 32]].concat().into();
        Tx { input, ..Tx::call(user(tx), at(0)) }
    }));
    s.has_false_proofs = true;
    s
}

fn scheduled<'a>(s: &'a Scenario, path: Path<'a>) -> Path<'a> {
    let schedule = s.check().schedules.remove(0);
    path.hint(move |block| {
        Some(s.world.hint(&BundleState::default(), block).with_schedule(schedule.clone()))
    })
}

#[test]
fn a_false_proof_in_a_chain_is_never_served_as_valid() {
    let s = chain(1);
    for path in [Path::sync(&s), scheduled(&s, Path::sync(&s))] {
        let runs = path.compare();
        assert!(runs.iter().all(|run| run.output.slot(at(0), 0) == 13));
        assert!(runs.iter().any(|run| run.reports[0].stats.failed_checks > 0));
    }
}
