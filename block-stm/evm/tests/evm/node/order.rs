//! A node that does not execute what its hint said.

use super::driver::{Call, Path, commits};
use super::{TXS, busy};
use block_stm_evm::node::Fallback;
use revm::database::BundleState;

const UNEXPECTED: Option<Fallback> = Some(Fallback::UnexpectedTransaction);

#[test]
fn the_nodes_evm_takes_over_at_a_transaction_that_is_reordered_skipped_or_repeated() {
    let s = busy(1);
    for place in 1..TXS - 1 {
        let (before, after) = (|| commits(0..place), || (place + 2..TXS).map(Call::Try));
        for middle in [vec![place + 1, place], vec![place + 1], vec![place - 1, place, place + 1]] {
            let calls = before().chain(middle.into_iter().map(Call::Try)).chain(after());
            Path::live(&s).calls(calls).serves(place, UNEXPECTED);
        }
    }
}

#[test]
fn a_transaction_that_is_not_committed_is_not_seen_by_later_ones() {
    let s = busy(1);
    // Transaction 0 is left out, since its sender's next one would then be invalid.
    for place in 1..TXS {
        let calls = commits(0..place).chain([Call::Discard(place)]).chain(commits(place + 1..TXS));
        assert!(Path::live(&s).calls(calls).serves(TXS, None) > 0);
    }
    let calls = [Call::Discard(0)].into_iter().chain(commits(1..TXS));
    Path::live(&s).calls(calls).serves(6, Some(Fallback::Failed));
}

#[test]
fn a_transaction_that_is_tried_and_then_committed_is_unexpected_the_second_time() {
    let s = busy(1);
    let calls = commits(0..3).chain([Call::Discard(3)]).chain(commits(3..TXS));
    Path::live(&s).calls(calls).serves(4, UNEXPECTED);
}

#[test]
fn a_hint_may_be_shorter_or_longer_than_the_block() {
    let s = busy(1);
    for length in [0, 1, 5] {
        let mut short = s.blocks[0].clone();
        short.body.transactions.truncate(length);
        let path = Path::live(&s).hint(|_| Some(s.world.hint(&BundleState::default(), &short)));
        path.serves(length, UNEXPECTED);
        Path::live(&s).calls(commits(0..length)).serves(length, None);
    }
}
