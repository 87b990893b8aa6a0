//! EIP-7928 block access lists. revm's builder makes them from the commits. The `reader` lets a run
//! read from one, and `equality` and `difference` compare one with the list that the block really makes.
//!
//! A list holds every value written, so no transaction waits for another. It is trusted no more
//! than a schedule: what a run read from it is checked at commit like any other read.

mod difference;
mod equality;
mod reader;

use crate::state::NodeState;
use crate::{Error, Executed};
use alloy_eips::eip7928::AccountChanges;
pub(crate) use difference::compare;
pub(crate) use reader::{BalReader, IndexedList};
use revm::state::bal::Bal;
use std::borrow::Cow;

/// Runs a block while `state` builds its list, and returns that list. If it equals the `expected`
/// one, it is not written out a second time.
///
/// If the state had a builder, that holds the list afterwards, and otherwise it has none.
pub(crate) fn building<'a, S: NodeState>(
    state: &mut S,
    expected: Option<&'a [AccountChanges]>,
    run: impl FnOnce(&mut S) -> Result<Executed, Error>,
) -> Result<(Executed, Cow<'a, [AccountChanges]>), Error> {
    state.access_list().reset_bal_index();
    let had_builder = state.access_list().bal_builder.replace(Bal::new()).is_some();
    let (executed, lists) = (run(state), state.access_list());
    let built = if had_builder { lists.bal_builder.clone() } else { lists.take_built_bal() };
    let (executed, built) = (executed?, built.unwrap_or_default());
    let same = expected.filter(|expected| equality::is_list_of(expected, &built));
    Ok((executed, same.map_or_else(|| built.into_alloy_bal().into(), Cow::Borrowed)))
}
