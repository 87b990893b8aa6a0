//! Where a shadow gets what the earlier transactions left, and records what it needs of that.

use super::cell::{Cell, Held, Need};
use super::log::Seen;
use super::{Changes, Place, Program};
use crate::Abort;
use crate::host::{Interrupt, View};
use dashmap::DashMap;

pub(super) type ViewOf<'a, P> = View<'a, Place<<P as Program>::Key>, Held<<P as Program>::Record>>;

/// The committed writes that the multi-version memory lacks, since their place or their value was
/// not known before the commit. Speculation takes them for the state before the block. Like the
/// memory, this is only a hint.
pub(super) type Late<P> =
    DashMap<Place<<P as Program>::Key>, Cell<<P as Program>::Record>, foldhash::fast::RandomState>;

pub(super) enum Window<'t, 'a, P: Program + ?Sized> {
    Speculative { view: &'t mut ViewOf<'a, P>, late: &'t Late<P> },
    Committed(&'t Changes<P::Key, P::Record>),
}

impl<P: Program + ?Sized> Window<'_, '_, P> {
    /// Looks at `place`, and needs nothing of it yet.
    pub(super) fn look(
        &mut self,
        program: &P,
        place: &Place<P::Key>,
    ) -> Result<Seen<P::Record>, Abort<P::Error>> {
        match self {
            Self::Committed(changes) => {
                let cell = changes.get(place).cloned().map_or_else(|| program.base(place), Ok)?;
                Ok(Seen { cell, read: 0 })
            }
            Self::Speculative { view, late } => {
                // An error counts only if it recurs on committed state, so it need not be kept.
                let base = || {
                    let written = late.get(place).map(|cell| cell.clone());
                    written.or_else(|| program.base(place).ok()).map(Held).ok_or(Interrupt)
                };
                let found = view.read(place.clone(), Some(Need::NOTHING), base);
                let cell = found.map_err(|_| Abort(None))?.0.clone();
                Ok(Seen { cell, read: view.reads_mut().len() - 1 })
            }
        }
    }

    /// Changes what the run needs of what it has seen. `None` is the exact content.
    pub(super) fn need(
        &mut self,
        seen: &Seen<P::Record>,
        tighten: impl FnOnce(Need) -> Option<Need>,
    ) {
        if let Self::Speculative { view, .. } = self {
            let range = &mut view.reads_mut()[seen.read].range;
            *range = range.and_then(tighten);
        }
    }

    pub(super) fn poll(&mut self) -> Result<(), Abort<P::Error>> {
        match self {
            Self::Speculative { view, .. } => view.poll().map_err(|_| Abort(None)),
            Self::Committed(_) => Ok(()),
        }
    }
}
