//! The one place that decides. Transactions become final here, in order, on the calling thread.
//!
//! | File | Job |
//! |---|---|
//! | `rule` | The commit rule |
//! | `committer` | Takes the next transaction, and commits its incarnation or executes it again |
//! | `stretch` | Has the shards apply the rule to many incarnations at once |
//! | `sequential` | Executes transactions on the ledger, with no speculation |
//! | `unpublished` | The committer's writes that the multi-version memory has not been given yet |
//!
//! The paper has no such step: its block ends when every incarnation has passed a validation. Here
//! the scheduler's validations only find stale incarnations early, and the result rests on the rule
//! alone.

mod committer;
mod rule;
mod sequential;
mod stretch;
mod unpublished;

pub(crate) use committer::{CommitStep, Committer, NextStep};
pub(crate) use rule::{Rejection, apply_rule};
pub(crate) use sequential::{execute_block, execute_in_order};
