//! Faster ways to do some of revm's work. Each handles only the ordinary case, and leaves the rest
//! to revm. `docs/performance.md` says what each is worth.

pub(super) mod hashes;
pub(super) mod inner_loop;
pub(super) mod intrinsic_gas;
pub(super) mod transfer;
