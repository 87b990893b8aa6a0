//! Conflict abstractions, and the data types that come with the engine.

mod counter;
mod map;
mod priority;
mod queue;

use super::{Future, Place, Program, Shadow};
use crate::Abort;
pub use counter::Counter;
pub use map::Map;
pub use priority::PriorityQueue;
pub use queue::Queue;

type Replied<T, P> = Result<T, Abort<<P as Program>::Error>>;

/// A conflict abstraction: how a data type turns the operation `Op` into exact reads, conditions
/// and adds on its abstract keys, which are [`Place`]s.
///
/// The type keeps all its state in those places, so an operation that would reply otherwise after
/// an earlier transaction cannot miss the conflict. A poor abstraction costs only speed: the less
/// that it asks of the shadow, the more operations commute.
pub trait Abstraction<P: Program + ?Sized, Op> {
    /// What the operation returns.
    type Reply;

    /// Carries out `op` on the transaction's shadow, whose writes are replayed at commit.
    fn apply(&self, op: Op, shadow: &mut Shadow<'_, '_, P>)
    -> Result<Self::Reply, Abort<P::Error>>;
}

/// Returns what `place` held before.
fn add<P: Program + ?Sized>(
    shadow: &mut Shadow<P>,
    place: &Place<P::Key>,
    change: i64,
) -> Replied<Future, P> {
    let before = shadow.get(place)?;
    shadow.set(place, before + change.cast_unsigned())?;
    Ok(before)
}

fn is_non_zero<P: Program + ?Sized>(
    shadow: &mut Shadow<P>,
    place: &Place<P::Key>,
) -> Replied<bool, P> {
    let number = shadow.get(place)?;
    shadow.is_true(number.at_least(1))
}

impl<P: Program + ?Sized> Shadow<'_, '_, P> {
    /// Carries out `op` on a data type.
    pub fn apply<T: Abstraction<P, Op>, Op>(
        &mut self,
        object: &T,
        op: Op,
    ) -> Result<T::Reply, Abort<P::Error>> {
        object.apply(op, self)
    }
}
