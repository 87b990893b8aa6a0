//! Where a shadow gets what the earlier transactions left, and records what it needs of that.

use super::cell::{Cell, Held, Need};
use super::log::Seen;
use super::{Changes, Place};
use crate::host::{Interrupt, Read, View};
use crate::{access::Key, vm::Abort};
use dashmap::DashMap;

/// The committed writes that the multi-version memory lacks, since their place or their value was
/// not known before the commit. Speculation takes them for the state before the block. Like the
/// memory, this is only a hint.
pub(super) type Late<K, R> = DashMap<Place<K>, Cell<R>, foldhash::fast::RandomState>;

pub(super) enum Window<'t, 'a, K, R: Clone + PartialEq + Send + Sync> {
    Speculative { view: &'t mut View<'a, Place<K>, Held<R>>, late: &'t Late<K, R> },
    Committed(&'t Changes<K, R>),
}

impl<K: Key, R: Clone + PartialEq + Send + Sync> Window<'_, '_, K, R> {
    /// Looks at `place`, and needs nothing of it yet. `base` loads what it held before the block.
    pub(super) fn look<E>(
        &mut self,
        place: &Place<K>,
        base: impl Fn() -> Result<Cell<R>, E>,
    ) -> Result<Seen<R>, Abort<E>> {
        match self {
            Self::Committed(changes) => {
                Ok(Seen { cell: changes.get(place).cloned().map_or_else(base, Ok)?, read: 0 })
            }
            Self::Speculative { view, late } => {
                // An error counts only if it recurs on committed state, so it need not be kept.
                let base = || {
                    let written = late.get(place).map(|cell| cell.clone());
                    written.or_else(|| base().ok()).map(Held).ok_or(Interrupt)
                };
                let found = view.read(place.clone(), Some(Need::NOTHING), base);
                let cell = found.map_err(|_| Abort(None))?.0.clone();
                Ok(Seen { cell, read: view.reads_mut().len() - 1 })
            }
        }
    }

    /// Changes what the run needs of what it has seen. `None` is the exact content.
    pub(super) fn need(&mut self, seen: &Seen<R>, tighten: impl FnOnce(Need) -> Option<Need>) {
        if let Self::Speculative { view, .. } = self {
            let range = &mut view.reads_mut()[seen.read].range;
            *range = range.and_then(tighten);
        }
    }

    pub(super) fn poll<E>(&mut self) -> Result<(), Abort<E>> {
        match self {
            Self::Speculative { view, late } => {
                // The memory lacks the late writes, so its validation cannot find a run that has
                // missed one. Such a run is given up, and left to the committer.
                let is_doubtful = |read: &Read<Place<K>, Held<R>>| {
                    let written = late.get(&read.key);
                    written.is_some_and(|cell| !read.is_from_base() || *cell != read.value.0)
                };
                let goes_on = view.poll().is_ok() && !view.reads_mut().iter().any(is_doubtful);
                if goes_on { Ok(()) } else { Err(Abort(None)) }
            }
            Self::Committed(_) => Ok(()),
        }
    }
}
