//! Threads, and the primitives through which they meet. Nothing here knows of transactions.

pub(crate) mod background;
pub(crate) mod fork;
pub(crate) mod pool;
pub(crate) mod signal;
pub(crate) mod stack;
pub(crate) mod sync;
