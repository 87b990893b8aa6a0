//! revm writes "no code" in two ways: as `None`, and as empty code once that has been loaded. No
//! transaction can tell them apart, but a bundle lists the code of a new account only in the second
//! form. So a run reports what it did to the form, and the commit step does the same.

use revm::state::{AccountInfo, Bytecode};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EmptyCode {
    Kept,
    Loaded,
    /// By a creation that was then reverted.
    Dropped,
}

impl EmptyCode {
    /// What a run did, given that it found `None` in any account that existed without code.
    pub(super) fn after(info: &AccountInfo, creation_was_begun: bool) -> Self {
        match info.code {
            _ if !info.is_empty_code_hash() => Self::Kept,
            Some(_) => Self::Loaded,
            None if creation_was_begun => Self::Dropped,
            None => Self::Kept,
        }
    }

    /// What this and then `later` do together.
    pub(super) fn then(self, later: Self) -> Self {
        if later == Self::Kept { self } else { later }
    }

    #[inline]
    pub(crate) fn apply(self, code: &mut Option<Bytecode>) {
        match self {
            Self::Loaded if code.is_none() => *code = Some(Bytecode::default()),
            Self::Dropped => *code = None,
            Self::Loaded | Self::Kept => {}
        }
    }
}
