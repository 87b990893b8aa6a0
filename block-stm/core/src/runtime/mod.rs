//! Threads, and the primitives through which they meet. Nothing here knows of transactions.

pub(crate) mod background;
pub(crate) mod fork;
pub(crate) mod pool;
pub(crate) mod signal;
pub(crate) mod stack;
pub(crate) mod sync;

/// The worst payload that a job can panic with.
#[cfg(all(test, not(loom)))]
struct PanicsWhenDropped;

#[cfg(all(test, not(loom)))]
impl Drop for PanicsWhenDropped {
    fn drop(&mut self) {
        std::panic::resume_unwind(Box::new("dropped"));
    }
}
