//! Starts to load values into this core's cache, and does not wait for them.
//!
//! A value that another core has written, or that is in no cache, takes about 100 ns for each cache line.
//! Code that reads it field by field waits for one line after the other, while prefetched lines all
//! travel at once.

const LINE_BYTES: usize = 64;
/// Beyond this many bytes, the processor sees the pattern and goes on by itself.
const MOST_BYTES: usize = 4096;
/// How `branches` names the first-level cache.
const L1: i32 = 0;

/// For a value that will be read from its start on.
#[inline]
pub(crate) fn prefetch<T: ?Sized>(value: &T) {
    prefetch_first(size_of_val(value).min(MOST_BYTES), value);
}

/// For bytes that will be read in no particular order.
#[inline]
pub(crate) fn prefetch_whole(bytes: &[u8]) {
    prefetch_first(bytes.len(), bytes);
}

#[inline]
fn prefetch_first<T: ?Sized>(bytes: usize, value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    for offset in (0..bytes).step_by(LINE_BYTES).chain(bytes.checked_sub(1)) {
        branches::prefetch_read_data::<_, L1>(start.wrapping_add(offset));
    }
}
