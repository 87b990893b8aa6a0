//! The program's allocator, which every mode and the baseline share.

use libmimalloc_sys::{mi_option_set_default, mi_option_t};
use std::ffi::c_long;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay` in `mimalloc.h`, which the bindings leave out.
const PURGE_DELAY: mi_option_t = 15;
/// As long as jemalloc keeps freed pages in reth.
const KEPT_MS: c_long = 10_000;

/// By default mimalloc gives freed pages back to the system every second. Whichever run comes next
/// then faults them in again, which takes milliseconds on a virtual machine and spoils its timing.
/// `MIMALLOC_PURGE_DELAY` still overrides this.
///
/// Call it before any other thread starts.
pub(crate) fn keep_freed_pages() {
    #[expect(unsafe_code, reason = "mimalloc's options have no safe binding")]
    // SAFETY: the call stores an integer, and no other thread is there to read it.
    unsafe {
        mi_option_set_default(PURGE_DELAY, KEPT_MS);
    }
}
